package option

// Method names a numerical method. The empty value means Auto.
type Method string

// The methods.
const (
	Auto                  Method = "auto"
	ClosedForm            Method = "closed-form"
	BinomialCRR           Method = "binomial-crr"
	BinomialJR            Method = "binomial-jr"
	BinomialMoment        Method = "binomial-moment"
	BinomialBoyleLau      Method = "binomial-boyle-lau"
	TrinomialHaug         Method = "trinomial-haug"
	TrinomialHull         Method = "trinomial-hull"
	TrinomialInterpolated Method = "trinomial-interpolated"
	TrinomialStretch      Method = "trinomial-stretch"
	FDExplicit            Method = "fd-explicit"
	FDImplicit            Method = "fd-implicit"
	FDCrankNicolson       Method = "fd-crank-nicolson"
	FDHeat                Method = "fd-heat"
	FDTracking            Method = "fd-tracking"
	MonteCarlo            Method = "monte-carlo"
	IntegralEquation      Method = "integral-equation"
	Quadrature            Method = "quadrature"
)

// Methods lists every method but Auto.
func Methods() []Method {
	return []Method{
		ClosedForm, BinomialCRR, BinomialJR, BinomialMoment, BinomialBoyleLau,
		TrinomialHaug, TrinomialHull, TrinomialInterpolated, TrinomialStretch,
		FDExplicit, FDImplicit, FDCrankNicolson, FDHeat, MonteCarlo, IntegralEquation, Quadrature, FDTracking, Fourier, FDADI,
	}
}

// Solver is how an implicit grid imposes early exercise. The empty value lets the grid choose.
type Solver string

// The solvers.
const (
	BrennanSchwartz Solver = "brennan-schwartz"
	PolicyIteration Solver = "policy-iteration"
	PSOR            Solver = "psor"
)

// Sampling is how Monte Carlo draws its paths. The empty value lets the method choose.
type Sampling string

// The samplings.
const (
	Plain          Sampling = "plain"
	Antithetic     Sampling = "antithetic"
	ControlVariate Sampling = "control-variate"
	Sobol          Sampling = "sobol"
)

// Sizes are the dimensions of a tree, a grid or a simulation. Zero means not given, or not used.
type Sizes struct {
	Steps  int     `json:"steps,omitzero"  yaml:"steps"  doc:"Time steps"`
	Points int     `json:"points,omitzero" yaml:"points" doc:"Intervals in space"`
	SMax   float64 `json:"s_max,omitzero"  yaml:"s_max"  doc:"Upper end of a uniform grid"`
	Paths  int     `json:"paths,omitzero"  yaml:"paths"  doc:"Monte Carlo paths"`
}

// Settings choose a method and its accuracy. Given sizes, a method is the plain textbook one;
// without them it refines itself to the tolerance.
type Settings struct {
	Method    Method  `json:"method,omitzero"    yaml:"method"`
	Tolerance float64 `json:"tolerance,omitzero" yaml:"tolerance" doc:"Wanted accuracy, in price units"`
	Sizes     `yaml:",inline"`
	Seed      uint64   `json:"seed,omitzero"     yaml:"seed"`
	Solver    Solver   `json:"solver,omitzero"   yaml:"solver"`
	Sampling  Sampling `json:"sampling,omitzero" yaml:"sampling"`
}

// DefaultTolerance is the tolerance, as a share of the spot, where none is set.
const DefaultTolerance = 1e-5

// Request is one option to price.
type Request struct {
	Contract
	Market
	Settings
	NoGreeks bool
	// CheckGreeks asks for GreekErrors from every method, at the cost of a second and finer calculation.
	CheckGreeks bool
	// Owner, unless it is 0, says that requests much like this one will follow at other spots and moments, as they do
	// for a position. The answer may then be read from a solution that they share, which is kept under this number. It
	// meets the same tolerance with other last digits, and is the same for any owner.
	Owner uint64
}

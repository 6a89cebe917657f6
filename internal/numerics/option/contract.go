// Package option is the vocabulary that every pricing method shares: a contract, its market, the settings of a
// method and the result. Time is in years from the moment of valuation.
package option

// Type is the side of the strike on which an option pays.
type Type string

// The option types.
const (
	Call Type = "call"
	Put  Type = "put"
)

// Sign is φ in the formulas: +1 for a call and −1 for a put.
func (t Type) Sign() float64 {
	if t == Put {
		return -1
	}
	return 1
}

// Opposite returns the put for a call, and the call for a put.
func (t Type) Opposite() Type {
	if t == Put {
		return Call
	}
	return Put
}

// Exercise says when the holder may exercise.
type Exercise string

// The exercise styles.
const (
	European Exercise = "european"
	American Exercise = "american"
	Bermudan Exercise = "bermudan"
)

// Payoff is what an option pays on exercise.
type Payoff string

// The payoffs.
const (
	Vanilla          Payoff = "vanilla"
	LookbackFixed    Payoff = "lookback-fixed"
	LookbackFloating Payoff = "lookback-floating"
	AsianArithmetic  Payoff = "asian-arithmetic"
	AsianGeometric   Payoff = "asian-geometric"
	CashDigital      Payoff = "cash-digital"
	AssetDigital     Payoff = "asset-digital"
)

// IsLookback reports whether the payoff depends on the path's extreme.
func (p Payoff) IsLookback() bool { return p == LookbackFixed || p == LookbackFloating }

// IsAsian reports whether the payoff depends on the path's average.
func (p Payoff) IsAsian() bool { return p == AsianArithmetic || p == AsianGeometric }

// IsDigital reports whether the payoff jumps at the strike.
func (p Payoff) IsDigital() bool { return p == CashDigital || p == AssetDigital }

// Contract is what remains of an option, seen from the moment of valuation. Its defaults are filled in:
// Type, Exercise and Payoff are never empty.
type Contract struct {
	Type     Type
	Exercise Exercise
	Payoff   Payoff
	Strike   float64 // 0 for a floating lookback
	Years    float64 // to expiry; 0 means that it expires now
	Barrier  Barrier

	// Discrete says that the barrier, Bermudan exercise, average or extreme is observed on Dates only.
	// The spot itself is then no observation: it may lie beyond a barrier or an extreme without effect.
	Discrete bool
	// Dates are the observations still to come, ascending in (0, Years]. The last need not be the expiry,
	// and none may be left. A Bermudan can always be exercised at expiry.
	Dates []float64

	// Extreme is a lookback's highest or lowest price so far (see TracksMaximum). It is always set for a lookback.
	Extreme float64
	// Cash is what a cash digital pays.
	Cash float64

	// FixedWeight is the share of an Asian's average that is already fixed, in [0, 1], and FixedAverage the
	// mean of that share: arithmetic or geometric, as the payoff is.
	FixedWeight, FixedAverage float64
}

// TracksMaximum reports whether a lookback pays on the highest price, not the lowest.
func TracksMaximum(p Payoff, t Type) bool { return (p == LookbackFixed) == (t == Call) }

// EvenDates returns n evenly spaced dates, the start excluded and the last exactly at years.
func EvenDates(n int, years float64) []float64 {
	dates := make([]float64, n)
	for i := range dates {
		dates[i] = years * (float64(i+1) / float64(n))
	}
	return dates
}

// Pays returns the payoff at x: the price at exercise, or the average for an Asian, or the extreme for a fixed
// lookback. A digital pays only strictly in the money. A floating lookback needs two prices, so it is not covered.
func (c *Contract) Pays(x float64) float64 {
	gain := c.Type.Sign() * (x - c.Strike)
	switch {
	case gain <= 0:
		return 0
	case c.Payoff == CashDigital:
		return c.Cash
	case c.Payoff == AssetDigital:
		return x
	}
	return gain
}

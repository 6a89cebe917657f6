package option

// Heston is the model in which the variance follows dv = κ(θ − v)dt + σ√v dW.
const Heston Model = "heston"

// The methods that are for Heston alone.
const (
	Fourier Method = "fourier"
	FDADI   Method = "fd-adi"
)

// HestonParameters are those of Heston (1993). Rho is the correlation of the variance with the price.
type HestonParameters struct {
	V0    float64 `json:"heston_v0"`
	Kappa float64 `json:"heston_kappa"`
	Theta float64 `json:"heston_theta"`
	Sigma float64 `json:"heston_sigma"`
	Rho   float64 `json:"heston_rho"`
}

// HestonModel is Heston's model of one underlying.
type HestonModel struct {
	HestonParameters
	// Response is nil for parameters that were given. The Greeks then hold them still, except that vega shifts √V0
	// and √Theta together.
	Response *HestonResponse
}

// HestonResponse holds the derivatives of calibrated parameters while the quoted surface stays still by strike.
type HestonResponse struct {
	LogSpot, LogSpot2 HestonParameters // the first and the second, in the logarithm of the spot
	Vol               HestonParameters // in a parallel shift of the surface
	Rate              HestonParameters
	Age               HestonParameters // in the years that pass
}

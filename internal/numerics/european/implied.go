package european

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// halleySteps take the starting bound to machine precision for any price and strike, since each triples the digits.
const halleySteps = 3

// ImpliedVol returns the vol at which o is worth price; o.Vol is ignored. A price on the lower no-arbitrage
// bound gives 0. One outside the bounds gives an *option.Error (NoSolution) that states the bound.
func ImpliedVol(o Option, price float64) (float64, error) {
	var vol [1]float64
	invert(vol[:], []float64{price}, []float64{o.Spot}, []float64{o.Strike}, []float64{o.Years},
		[]float64{o.Rate}, []float64{o.Yield}, []float64{o.Sign}, halleySteps)
	if !math.IsNaN(vol[0]) {
		return vol[0], nil
	}
	switch lower, upper := bounds(o.Spot, o.Strike, o.Years, o.Rate, o.Yield, o.Sign); {
	case price < lower:
		return 0, option.Errorf(option.NoSolution,
			"market_price %v is below the no-arbitrage lower bound %v, which is the option's value at zero vol", price, lower)
	case price >= upper:
		return 0, option.Errorf(option.NoSolution,
			"market_price %v is not below the no-arbitrage upper bound %v, which is the option's value at infinite vol", price, upper)
	}
	return 0, option.Errorf(option.NoSolution, "no finite vol gives market_price %v", price)
}

// ImpliedVols sets vols[i] to the implied vol of prices[i], or to NaN where ImpliedVol gives an error.
// in.Vol is ignored. It allocates nothing.
func ImpliedVols(in *Inputs, prices, vols []float64) {
	invert(vols, prices, in.Spot, in.Strike, in.Years, in.Rate, in.Yield, in.Sign, halleySteps)
}

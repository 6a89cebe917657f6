package european

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// ImpliedVol returns the vol at which o is worth price; o.Vol is ignored. A price on the lower no-arbitrage
// bound gives 0. One outside the bounds gives an *option.Error (NoSolution) that states the bound.
func ImpliedVol(o Option, price float64) (float64, error) {
	F, K := o.Spot*vec.Exp(-o.Yield*o.Years), o.Strike*vec.Exp(-o.Rate*o.Years)
	lower, upper := max(o.Sign*(F-K), 0), F
	if o.Sign < 0 {
		upper = K
	}
	if !(price >= lower && price < upper) {
		return 0, option.Errorf(option.NoSolution, "market_price %g is outside the no-arbitrage bounds %g and %g", price, lower, upper)
	}
	lo, hi := 0.0, 1e3
	for range 70 {
		o.Vol = (lo + hi) / 2
		if p, _ := Price(o); p < price {
			lo = o.Vol
		} else {
			hi = o.Vol
		}
	}
	return lo, nil
}

// ImpliedVols sets vols[i] to the implied vol of prices[i], or to NaN where ImpliedVol gives an error.
// in.Vol is ignored.
func ImpliedVols(in *Inputs, prices, vols []float64) {
	for i := range vols {
		v, err := ImpliedVol(Option{in.Spot[i], in.Strike[i], in.Years[i], 0, in.Rate[i], in.Yield[i], in.Sign[i]}, prices[i])
		if err != nil {
			v = math.NaN()
		}
		vols[i] = v
	}
}

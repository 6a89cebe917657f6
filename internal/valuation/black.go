package valuation

import (
	"context"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// OnFuture makes a market that of a futures price, which has no drift: Black's (1976) model is Black-Scholes with a
// yield equal to the rate.
func OnFuture(m *option.Market) { m.Yield, m.Dividends = m.Rate, nil }

func (v *Valuer) onFuture() bool { return v.Market.UnderlyingType == domain.FutureUnderlying }

// BlackRho gives a result the rho of an option on a future. Numerics holds the yield still while the rate moves, which
// moves the forward. A futures price stays where it is, so only the discounting changes.
func BlackRho(ctx context.Context, r *option.Request, res *option.Result) error {
	if r.NoGreeks {
		return nil
	}
	paysEarly := r.Exercise != option.European || r.Barrier.Type.KnocksOut() && r.Barrier.Rebate != 0 && r.Barrier.RebateAt != option.AtExpiry
	if !paysEarly {
		res.Rho = 0 - r.Years*res.Price
		return nil
	}
	const bump = 1e-3 // large beside the prices' errors, while the truncation error is only (bump·T)²/6 of rho
	var prices [2]float64
	for i, shift := range [...]float64{-bump, bump} {
		moved := *r
		if moved.NoGreeks, moved.Owner = true, aside(r.Owner); !numerics.Patched(moved) {
			moved.Method = res.Method
		}
		moved.Rate.Level += shift
		moved.Yield.Level += shift
		if numerics.Supports(moved) != nil { // as where the contract has become a simpler one
			moved.Method = r.Method
		}
		priced, err := numerics.Price(ctx, moved)
		if err != nil {
			return err
		}
		prices[i] = priced.Price
	}
	res.Rho = (prices[1] - prices[0]) / (2 * bump)
	return nil
}

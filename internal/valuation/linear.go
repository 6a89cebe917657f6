package valuation

import (
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// PriceLinear prices one unit of stock, a forward or a future, none of which depends on a vol. A forward is worth
// (F − strike), discounted, and a future the same, not discounted. onFuture says that the underlying is itself a
// futures price, which is its own forward.
func PriceLinear(instrument domain.Instrument, strike, years float64, m *option.Market, onFuture bool) option.Result {
	res := option.Result{Price: m.Spot, Greeks: option.Greeks{Delta: 1}, Method: option.ClosedForm}
	if instrument == domain.Stock {
		return res
	}
	if !onFuture {
		carry := func(t float64) float64 { return (m.Rate.Zero(t) - m.Yield.Zero(t)) * t }
		res.Delta = vec.Exp(carry(years))
		res.Price = m.Spot * res.Delta
		res.Rho, res.Theta = years*res.Price, (m.Yield.Zero(0)-m.Rate.Zero(0))*res.Price
		for _, d := range m.Dividends {
			if d.Years <= years {
				grown := d.Amount * vec.Exp(carry(years)-carry(d.Years))
				res.Price, res.Rho = res.Price-grown, res.Rho-(years-d.Years)*grown
			}
		}
	}
	if res.Price -= strike; instrument == domain.Forward {
		discount := vec.Exp(-m.Rate.Zero(years) * years)
		res.Price, res.Delta = discount*res.Price, discount*res.Delta
		res.Rho, res.Theta = discount*res.Rho-years*res.Price, discount*res.Theta+m.Rate.Zero(0)*res.Price
	}
	return res
}

// linear values stock, a forward or a future.
func (v *Valuer) linear(h *Holding, out *Valuation) Note {
	t, m := h.Trade, v.market
	needsRate := t.Instrument == domain.Forward || t.Instrument == domain.Future && !v.onFuture()
	switch {
	case h.Standing.Fault.Code != "":
		return Note{Standing: h.Standing, Reason: h.Standing.Fault}
	case v.Snapshot.Spot.IsZero():
		return v.lacks(h, "spot (publish a tick)")
	case m.Spot <= 0:
		return v.lacks(h, "spot (dividends have taken all of its last tick)")
	case needsRate && !v.hasRate():
		return v.lacks(h, "rate")
	}
	strike, years := t.Strike, 0.0
	if t.Instrument != domain.Stock {
		years = max(v.Clock.YearsUntil(h.Expiry), 0)
		special := v.specialsUntil(h.Expiry)
		strike, m.Dividends = strike-total(special), withDividends(m.Dividends, special)
	}
	if needsRate {
		out.Rate = m.Rate.Zero(years)
	}
	out.Figures = figuresOf(new(PriceLinear(t.Instrument, strike, years, &m, v.onFuture())))
	return Note{Standing: h.Standing, Method: option.ClosedForm, Warning: v.spotWarning}
}

// undelivered values a contract that has expired into stock which is not booked yet: the stock, less the strike.
func (v *Valuer) undelivered(h *Holding, out *Valuation) Note {
	out.Delta = h.Trade.Type.Sign()
	out.Price = out.Delta * (v.market.Spot - h.Trade.Strike)
	return Note{Standing: h.Standing, Method: option.ClosedForm}
}

func (v *Valuer) hasRate() bool { return v.Market.Rate != nil || v.Market.RateCurve != nil }

func (v *Valuer) lacks(h *Holding, part string) Note {
	return Note{Standing: h.Standing, Reason: *domain.Refuse(domain.MissingMarket, "", "%s has no %s", v.Underlying, part)}
}

package calculator

import (
	"cmp"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

func (r *Row) onFuture() bool { return r.UnderlyingType == domain.FutureUnderlying }

func (r *Row) checkUnderlyingType() *domain.Reason {
	return cmp.Or(
		refuseIf(!slices.Contains([]domain.UnderlyingType{"", domain.SpotUnderlying, domain.FutureUnderlying}, r.UnderlyingType), "underlying_type", "must be spot or future"),
		refuseIf(r.onFuture() && (orZero(r.Yield) != 0 || len(r.YieldCurve)+len(r.Dividends) > 0),
			"underlying_type", "is future, whose price already allows for any yield and dividends; leave those out"),
	)
}

// priceLinear prices a normalized row of stock, a forward or a future. It needs only a part of the market, and takes
// the rest in silence, so that one market can serve a file of options and their hedges.
func (r *Row) priceLinear() Result {
	stock := r.Instrument == domain.Stock
	needsRate := r.Instrument == domain.Forward || r.Instrument == domain.Future && !r.onFuture()
	if reason := cmp.Or(
		r.Check(len(r.Dates)), r.checkPast(), r.checkUnderlyingType(),
		refuseIf(r.Spot == nil, "spot", "is missing"),
		refuseIf(r.Years == nil && !stock, "years", "is missing"),
		refuseIf(r.MarketPrice != nil, "market_price", "applies only to an option: nothing else has an implied vol"),
		r.checkRates(needsRate),
	); reason != nil {
		return Failure(r.ID, reason)
	}
	// Numerics checks the values, as those of a call on the same market.
	req := option.Request{
		Contract: option.Contract{Type: option.Call, Exercise: option.European, Payoff: option.Vanilla, Strike: cmp.Or(r.Strike, 1), Years: orZero(r.Years)},
	}
	m := r.market()
	req.Spot, req.Rate, req.Yield, req.Dividends = m.Spot, m.Rate, m.Yield, m.Dividends
	if err := numerics.Supports(req); err != nil {
		return Failure(r.ID, domain.ReasonOf(err))
	}
	priced := valuation.PriceLinear(r.Instrument, r.Strike, req.Years, &req.Market, r.onFuture())
	if math.IsInf(priced.Price+priced.Rho+priced.Theta, 0) || math.IsNaN(priced.Price+priced.Rho+priced.Theta) {
		return Failure(r.ID, domain.Refuse(option.LimitExceeded, "years", "years and rate carry the forward past any number that can be held"))
	}
	return r.result(&req, &priced)
}

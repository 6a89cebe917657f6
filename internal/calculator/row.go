// Package calculator prices one option from its terms and a market, with no trade, clock or server. Time is in years
// from now. The command line and the HTTP API both go through it.
package calculator

import (
	"cmp"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Row is one option and its market.
type Row struct {
	ID string `json:"id,omitzero" doc:"Any label; it comes back with the result"`
	domain.Terms
	Dates     Numbers `json:"dates,omitzero"      doc:"The observations still to come, in years"`
	Fixings   Numbers `json:"fixings,omitzero"    doc:"An Asian's past prices; observations or dates count those still to come"`
	KnockedIn bool    `json:"knocked_in,omitzero" doc:"The knock-in barrier has been touched"`

	Spot       *float64  `json:"spot,omitzero"`
	Years      *float64  `json:"years,omitzero" doc:"Time to expiry"`
	Vol        *float64  `json:"vol,omitzero"`
	Rate       *float64  `json:"rate,omitzero"`
	Yield      *float64  `json:"yield,omitzero"`
	Dividends  Dividends `json:"dividends,omitzero"   doc:"Cash dividends; as text, years:amount;years:amount"`
	RateCurve  Curve     `json:"rate_curve,omitzero"  doc:"Zero rates in place of rate; as text, years:rate;years:rate"`
	YieldCurve Curve     `json:"yield_curve,omitzero" doc:"Zero yields in place of yield; as text, years:rate;years:rate"`
	Surface    Surface   `json:"surface,omitzero"     doc:"Implied vols in place of vol; as text, years:strike:vol;years:strike:vol"`
	FXSmile    FXSmile   `json:"fx_smile,omitzero"    doc:"Quotes by delta in place of vol; as text, years:atm:rr25:bf25, and then :rr10:bf10 if there are any"`
	domain.FXConventions

	UnderlyingType domain.UnderlyingType `json:"underlying_type,omitzero" enum:"spot,future" doc:"With future, spot is a futures price, and the model is Black's"`

	Model   option.Model `json:"model,omitzero"`
	VGNu    *float64     `json:"vg_nu,omitzero"`
	VGTheta *float64     `json:"vg_theta,omitzero"`
	domain.HestonFields
	MarketPrice *float64 `json:"market_price,omitzero" doc:"In place of vol, to get implied_vol"`

	option.Settings
	NoGreeks    bool `json:"no_greeks,omitzero" doc:"Leave out the Greeks, which is faster"`
	GreekErrors bool `json:"greek_errors,omitzero" doc:"Also estimate the error of each Greek, which is slower"`

	vols *valuation.Smile // read from Surface or FXSmile by request
}

// request checks the row and returns what numerics needs. With a market price, the vol is still to be found.
func (r *Row) request() (option.Request, *domain.Reason) {
	r.Normalize()
	if reason := cmp.Or(r.Check(len(r.Dates)), r.checkPast(), r.checkUnderlyingType(), r.checkMarket(), r.checkSurface(), r.checkFXSmile()); reason != nil {
		return option.Request{}, reason
	}
	req := option.Request{Contract: r.contract(), Market: r.market(), Settings: r.Settings, NoGreeks: r.NoGreeks, CheckGreeks: r.GreekErrors}
	var reason *domain.Reason
	if r.vols, reason = r.smile(&req.Market); reason != nil {
		return option.Request{}, reason
	}
	if r.KnockedIn {
		req.Barrier = option.Barrier{}
		if req.Exercise != option.Bermudan {
			req.Discrete, req.Dates = false, nil
		}
	}
	if r.vols != nil && numerics.CheckContract(&req.Contract) != nil {
		return req, domain.ReasonOf(numerics.CheckContract(&req.Contract))
	}
	if req.Model == option.Heston {
		req.Heston = r.Heston()
	}
	if reason := r.vols.Apply(&req); reason != nil {
		return req, reason
	}
	if r.KnockedIn && numerics.CheckSettings(req.Settings) == nil && numerics.Supports(req) != nil {
		req.Settings = option.Settings{Tolerance: req.Tolerance} // the method was for the barrier, which is gone
	}
	return req, nil
}

func (r *Row) contract() option.Contract {
	c := r.Contract()
	c.Years, c.Dates = *r.Years, r.Dates
	if r.Observations > 0 {
		c.Dates = option.EvenDates(r.Observations, c.Years)
	}
	c.Discrete = len(c.Dates)+len(r.Fixings) > 0
	if past := float64(len(r.Fixings)); past > 0 {
		c.FixedWeight, c.FixedAverage = past/(past+float64(len(c.Dates))), mean(c.Payoff, r.Fixings)
	}
	return c
}

func mean(payoff option.Payoff, prices []float64) float64 {
	geometric, sum := payoff == option.AsianGeometric, 0.0
	for _, price := range prices {
		if geometric {
			price = vec.Log(price)
		}
		sum += price
	}
	if geometric {
		return vec.Exp(sum / float64(len(prices)))
	}
	return sum / float64(len(prices))
}

func (r *Row) market() option.Market {
	m := option.Market{
		Spot: *r.Spot, Vol: orZero(r.Vol), Rate: r.RateCurve.or(r.Rate), Yield: r.YieldCurve.or(r.Yield),
		Model: r.Model, VGNu: orZero(r.VGNu), VGTheta: orZero(r.VGTheta),
	}
	for _, d := range r.Dividends {
		m.Dividends = append(m.Dividends, option.Dividend(d))
	}
	slices.SortStableFunc(m.Dividends, func(a, b option.Dividend) int { return cmp.Compare(a.Years, b.Years) })
	if r.onFuture() {
		valuation.OnFuture(&m)
	}
	return m
}

// or returns the curve, or the flat rate if it has no pillars.
func (c Curve) or(flat *float64) option.Curve {
	curve := option.Flat(orZero(flat))
	for _, p := range c {
		curve.Pillars = append(curve.Pillars, option.Pillar(p))
	}
	slices.SortStableFunc(curve.Pillars, func(a, b option.Pillar) int { return cmp.Compare(a.Years, b.Years) })
	return curve
}

func orZero(x *float64) float64 {
	if x == nil {
		return 0
	}
	return *x
}

// checkMarket refuses what is missing, given twice or would be ignored. Numerics checks the values.
func (r *Row) checkMarket() *domain.Reason {
	hasVol, varianceGamma := r.Vol != nil || r.hasSmile(), r.Model == option.VarianceGamma
	otherModel := !varianceGamma && (r.VGNu != nil || r.VGTheta != nil) && domain.CheckModel(r.Model) == nil
	return cmp.Or(
		refuseIf(r.Spot == nil, "spot", "is missing"),
		refuseIf(r.NoGreeks && r.GreekErrors, "greek_errors", "needs the Greeks; leave out no_greeks"),
		refuseIf(r.Years == nil, "years", "is missing"),
		r.CheckHeston(),
		refuseIf(r.Model == "" && r.GivesHeston(), "model", "is missing, though Heston's parameters are given; write heston to use them"),
		refuseIf(r.Model == option.Heston && !r.GivesHeston() && !r.hasSmile(), "heston_v0", "and the other four parameters are missing; give them, or a surface to calibrate to"),
		refuseIf(!hasVol && r.MarketPrice == nil && r.Model != option.Heston, "vol", "is missing; give vol, or market_price to get the implied vol"),
		refuseIf(hasVol && r.MarketPrice != nil, "market_price", "stands in place of vol; give one"),
		refuseIf(r.Vol != nil && len(r.Surface) > 0, "vol", "and surface replace each other; give one"),
		r.checkRates(true),
		refuseIf(varianceGamma && r.VGNu == nil, "vg_nu", "is missing; variance-gamma needs it"),
		refuseIf(varianceGamma && r.VGTheta == nil, "vg_theta", "is missing; variance-gamma needs it"),
		refuseIf(otherModel && orZero(r.VGNu) != 0, "vg_nu", "applies only with model variance-gamma"),
		refuseIf(otherModel && orZero(r.VGTheta) != 0, "vg_theta", "applies only with model variance-gamma"),
	)
}

func (r *Row) checkRates(needed bool) *domain.Reason {
	return cmp.Or(
		refuseIf(needed && r.Rate == nil && len(r.RateCurve) == 0, "rate", "is missing; write 0 for none"),
		refuseIf(r.Rate != nil && len(r.RateCurve) > 0, "rate", "and rate_curve replace each other; give one"),
		refuseIf(r.Yield != nil && len(r.YieldCurve) > 0, "yield", "and yield_curve replace each other; give one"),
	)
}

func (r *Row) checkPast() *domain.Reason {
	return cmp.Or(
		refuseIf(len(r.Fixings) > 0 && !r.Payoff.IsAsian(), "fixings", "apply only to an asian; a lookback takes extreme, and a knock-in knocked_in"),
		refuseIf(slices.ContainsFunc(r.Fixings, func(x float64) bool { return !isPositive(x) }), "fixings", "must all be positive prices"),
		checkCount("fixings", len(r.Fixings), domain.MaxDates),
		refuseIf(r.KnockedIn && !r.BarrierType.KnocksIn(), "knocked_in", "applies only to a knock-in"),
	)
}

func isPositive(x float64) bool { return x > 0 && !math.IsInf(x, 0) }

func checkCount(field string, n, limit int) *domain.Reason {
	if n <= limit {
		return nil
	}
	return domain.Refuse(option.LimitExceeded, field, "%s has %d entries; the limit is %d", field, n, limit)
}

func refuseIf(condition bool, field, message string) *domain.Reason {
	if !condition {
		return nil
	}
	return domain.Refuse(option.InvalidInput, field, "%s %s", field, message)
}

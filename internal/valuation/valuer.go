// Package valuation turns a position, its market and the method configuration into a numerics request, and the
// answer into a valuation. Live runs, end of day, scenarios and replay all go through here, which is why they agree.
package valuation

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Snapshot is what all positions of a run share.
type Snapshot struct {
	Underlying string
	Purpose    Purpose
	Clock      domain.Instant // zero before the first tick or market message
	Spot       domain.Print
	Market     *domain.Market
	Config     *Config
}

// Valuer builds requests against one snapshot.
type Valuer struct {
	*Snapshot
	market  option.Market // but for the vol, which each contract reads for itself
	smile   *Smile        // nil for a flat vol
	missing *domain.Reason
	warning string // for every position that is priced
	move    *Move  // nil but in a scenario

	expiries    map[float64]domain.When // of the smile, by their years
	spotWarning string                  // the part of warning that holds for stock too
	specials    []special
	lowered     map[domain.Adjustment]*Smile // by those that a contract will see
	session     session                      // filled in when first needed
}

// NewValuer reads the snapshot's curves, surface and dividends at its clock.
func NewValuer(s *Snapshot) *Valuer {
	m := s.Market
	v := &Valuer{Snapshot: s}
	v.market = option.Market{
		Spot: s.Spot.Price,
		Rate: v.curve(m.Rate, m.RateCurve), Yield: v.curve(m.Yield, m.YieldCurve), Dividends: v.dividends(),
	}
	if v.specials = specialsAhead(m.Splits, s.Clock); v.onFuture() {
		OnFuture(&v.market)
	}
	if paid := m.PaidBetween(s.Spot.Time, s.Clock); paid > 0 { // it has dropped out of the future, so it must leave the price
		v.market.Spot -= paid
		v.spotWarning = fmt.Sprintf("the last tick is from before an ex-date, so %.10g has been taken off the spot", paid)
		v.warning = v.spotWarning
	}
	if m.Vol == nil && (m.FXSmile == nil || v.market.Spot > 0 && v.hasRate()) {
		if v.missing = v.readSmile(); v.missing != nil {
			return v
		}
	}
	var missing []string
	need := func(absent bool, name string) {
		if absent {
			missing = append(missing, name)
		}
	}
	need(s.Spot.IsZero(), "spot (publish a tick)")
	need(!s.Spot.IsZero() && v.market.Spot <= 0, "spot (dividends have taken all of its last tick)")
	if missing != nil || !v.hasRate() { // otherwise it is for each position's model to say what it lacks
		missing = append(missing, v.lackedFor(m.Model)...)
	}
	need(!v.hasRate(), "rate")
	if missing != nil {
		v.missing = domain.Refuse(domain.MissingMarket, "", "%s has no %s", s.Underlying, strings.Join(missing, ", no "))
	}
	return v
}

func (v *Valuer) curve(flat *float64, pillars []domain.Pillar) option.Curve {
	if flat != nil {
		return option.Flat(*flat)
	}
	if len(pillars) == 0 {
		return option.Curve{}
	}
	all := make([]option.Pillar, len(pillars))
	for i, p := range pillars {
		all[i] = option.Pillar{Years: p.Years, Rate: *p.Rate}
		if !p.Date.IsZero() {
			all[i].Years = v.Clock.YearsUntil(v.Market.Calendar.AtClose(p.Date))
		}
	}
	slices.SortStableFunc(all, func(a, b option.Pillar) int { return cmp.Compare(a.Years, b.Years) })
	all = slices.CompactFunc(all, func(a, b option.Pillar) bool { return a.Years == b.Years })
	if i := slices.IndexFunc(all, func(p option.Pillar) bool { return p.Years > 0 }); i >= 0 {
		return option.Curve{Pillars: all[i:], Dated: !slices.ContainsFunc(pillars, func(p domain.Pillar) bool { return p.Date.IsZero() })}
	}
	return option.Flat(all[len(all)-1].Rate) // as beyond the last pillar of any curve
}

func (v *Valuer) dividends() []option.Dividend {
	var ahead []option.Dividend
	for _, d := range v.Market.Dividends {
		if years := v.Clock.YearsUntil(v.Market.Calendar.AtOpen(d.ExDate)); years > 0 {
			ahead = append(ahead, option.Dividend{Years: years, Amount: d.Amount})
		}
	}
	slices.SortStableFunc(ahead, func(a, b option.Dividend) int { return cmp.Compare(a.Years, b.Years) })
	var merged []option.Dividend // a special dividend often shares its date with the regular one
	for _, d := range ahead {
		if n := len(merged); n > 0 && merged[n-1].Years == d.Years {
			merged[n-1].Amount += d.Amount
		} else {
			merged = append(merged, d)
		}
	}
	return merged
}

// Request fills in what is left of an option that is not final, or says why it cannot be priced.
func (v *Valuer) Request(h *Holding, r *option.Request) *domain.Reason {
	if h.Standing.Fault.Code != "" {
		return &h.Standing.Fault
	}
	if v.missing != nil {
		return v.missing
	}
	*r = option.Request{Contract: v.contract(h), Market: v.market}
	if v.Market.Vol != nil {
		r.Vol = *v.Market.Vol
	}
	r.Settings, r.Model = v.Config.settings(h.Trade, ProductOf(&r.Contract), v.Purpose, r.Spot)
	if reason := v.applyModel(r); reason != nil {
		return reason
	}
	if len(v.specials) > 0 {
		if reason := v.allowForSpecials(h, r); reason != nil {
			return reason
		}
	}
	if h.Standing.State == domain.KnockedIn && numerics.Supports(*r) != nil {
		r.Settings = option.Settings{Tolerance: r.Tolerance} // the trade's method was for the barrier, which is gone
	}
	if v.move != nil {
		return v.applyMove(r)
	}
	if v.Purpose == Live {
		r.Owner = h.owner()
	}
	return nil
}

func (v *Valuer) contract(h *Holding) option.Contract {
	c := h.Trade.Contract()
	c.Years, c.Discrete = max(v.Clock.YearsUntil(h.Expiry), 0), h.Trade.Discrete()
	if h.Standing.State == domain.KnockedIn {
		c.Barrier, c.Discrete = option.Barrier{}, c.Exercise == option.Bermudan
	}
	if c.Discrete {
		passed, _ := slices.BinarySearch(h.Dates, v.Clock+1)
		c.Dates = make([]float64, len(h.Dates)-passed)
		for i, date := range h.Dates[passed:] {
			c.Dates[i] = v.Clock.YearsUntil(date)
		}
	}
	c.FixedWeight, c.FixedAverage = h.Standing.FixedWeight, h.Standing.FixedAverage
	if c.Payoff.IsLookback() {
		spot := v.market.Spot
		c.Extreme = cmp.Or(h.Standing.Extreme, spot)
		if !c.Discrete && (spot > c.Extreme) == option.TracksMaximum(c.Payoff, c.Type) {
			c.Extreme = spot // an official close or a scenario can lie beyond the ticks
		}
	}
	return c
}

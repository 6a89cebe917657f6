package risk

import (
	"cmp"
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Half of each bump. They are large beside the errors of a grid, and small beside the curvature of a price.
const (
	rateBump     = 0.001
	dividendBump = 0.001 // of the spot
	spotBump     = 0.002 // of the spot
	volBump      = 0.002
)

// changed returns a Valuer, of prices alone, on a copy of the market that has been edited.
func (b *bucketing) changed(edit func(*domain.Market)) *valuation.Valuer {
	s := *b.Snapshot
	s.Market = new(*s.Market)
	edit(s.Market)
	return valuation.NewValuer(&s).Moved(valuation.Move{})
}

// bumped returns a copy of a curve with the chosen pillars raised.
func bumped(curve []domain.Pillar, by float64, chosen func(domain.Pillar) bool) []domain.Pillar {
	curve = slices.Clone(curve)
	for i, p := range curve {
		if chosen(p) {
			curve[i].Rate = new(*p.Rate + by)
		}
	}
	return curve
}

// byPillar bumps the zero rate at each pillar of the curve.
func (b *bucketing) byPillar(ctx context.Context) (lines []Bucket, err error) {
	yearsOf := func(p domain.Pillar) float64 {
		if p.Date.IsZero() {
			return p.Years
		}
		return b.Clock.YearsUntil(b.Market.Calendar.AtClose(p.Date))
	}
	var pillars []float64
	for _, p := range b.Market.RateCurve {
		if years := yearsOf(p); years > 0 {
			pillars = append(pillars, years)
		}
	}
	slices.Sort(pillars)
	if pillars = slices.Compact(pillars); len(pillars) == 0 {
		return []Bucket{{Rho: new(*b.total.Rho)}}, nil
	}
	var (
		rhos   []*float64
		before float64
	)
	for _, years := range pillars {
		at := func(by float64) *valuation.Valuer {
			return b.changed(func(m *domain.Market) {
				m.RateCurve = bumped(m.RateCurve, by, func(p domain.Pillar) bool { return yearsOf(p) == years })
			})
		}
		rho, failed, err := b.slope(ctx, b.outliving(before), at(-rateBump), at(rateBump), 2*rateBump, nil)
		if err != nil {
			return nil, err
		}
		lines, rhos, before = append(lines, Bucket{Pillar: years, Rho: &rho, Failed: failed}), append(rhos, &rho), years
	}
	b.total.Residual = spread(rhos, *b.total.Rho)
	return lines, nil
}

// byDividend bumps the yield, and each dividend that is still to come.
func (b *bucketing) byDividend(ctx context.Context) ([]Bucket, error) {
	yield := func(by float64) *valuation.Valuer {
		return b.changed(func(m *domain.Market) {
			if m.YieldCurve == nil {
				m.Yield = new(orDefault(m.Yield, 0) + by)
			} else {
				m.YieldCurve = bumped(m.YieldCurve, by, func(domain.Pillar) bool { return true })
			}
		})
	}
	slope, failed, err := b.slope(ctx, b.outliving(0), yield(-rateBump), yield(rateBump), 2*rateBump, nil)
	lines := []Bucket{{DividendRisk: &slope, Failed: failed}}
	for i, d := range b.Market.Dividends {
		ex, bump := b.Market.Calendar.AtOpen(d.ExDate), min(dividendBump*b.Spot(), d.Amount/2)
		if err != nil || ex <= b.Clock || bump == 0 {
			continue
		}
		at := func(by float64) *valuation.Valuer {
			return b.changed(func(m *domain.Market) {
				m.Dividends = slices.Clone(m.Dividends)
				m.Dividends[i].Amount += by
			})
		}
		line := Bucket{ExDate: b.Market.Calendar.DateOf(ex), Amount: d.Amount, DividendRisk: new(0.0)}
		*line.DividendRisk, line.Failed, err = b.slope(ctx, b.outliving(b.Clock.YearsUntil(ex-1)), at(-bump), at(bump), 2*bump, nil)
		lines = append(lines, line)
	}
	slices.SortStableFunc(lines, func(a, b Bucket) int { return cmp.Compare(a.ExDate, b.ExDate) })
	return lines, err
}

// after values the holdings, with their Greeks, after a move.
func (b *bucketing) after(ctx context.Context, m valuation.Move) (*selection, error) {
	s := &selection{from: b.holdings, places: make([]int, len(b.holdings))}
	for i := range s.places {
		s.places[i] = i
	}
	m.Greeks = true
	return s, s.value(ctx, b.Valuer, m)
}

// bySpot gives the P&L and the Greeks after each jump of the spot.
func (b *bucketing) bySpot(ctx context.Context, ladder []float64) (lines []Bucket, err error) {
	for _, shift := range ladder {
		s, err := b.after(ctx, valuation.Move{Spot: shift})
		if err != nil {
			return nil, err
		}
		line := Bucket{SpotShift: &shift, Spot: b.Spot() * (1 + shift), PnL: new(0.0), Failed: b.total.Failed}
		line.addGreeks(&domain.Trade{}, &valuation.Valuation{}, true)
		for i, h := range b.holdings {
			if v := &s.valuations[i]; v.Note.Failed() {
				line.Failed++
			} else {
				line.addGreeks(h.Trade, v, true)
				add(&line.PnL, h.Trade.Scale(v.Price-b.base[i].Price+s.paid[i]))
			}
		}
		lines = append(lines, line)
	}
	return lines, nil
}

// secondOrder adds vanna, volga and charm to the totals. Vanna and charm are taken as the slopes of vega and theta
// in the spot, which are the same derivatives, and need no time to pass.
func (b *bucketing) secondOrder(ctx context.Context) ([]Bucket, error) {
	var sides [4]*selection
	for n, m := range [...]valuation.Move{{Spot: -spotBump}, {Spot: spotBump}, {Vol: -volBump}, {Vol: volBump}} {
		var err error
		if sides[n], err = b.after(ctx, m); err != nil {
			return nil, err
		}
	}
	line := Bucket{Spot: b.Spot(), Vanna: new(0.0), Volga: new(0.0), Charm: new(0.0), Failed: b.total.Failed}
	line.addGreeks(&domain.Trade{}, &valuation.Valuation{}, true)
	for i, h := range b.holdings {
		// A side on which the position fails, or has crossed its barrier, gives way to the middle.
		ends := func(down, up *selection, bump float64) (low, high *valuation.Valuation, width float64) {
			pick := func(s *selection) *valuation.Valuation {
				if s.valuations[i].Note.Failed() || s.after[i].Standing.State != h.Standing.State {
					return &b.base[i]
				}
				width += bump
				return &s.valuations[i]
			}
			low, high = pick(down), pick(up)
			return low, high, width
		}
		below, above, dS := ends(sides[0], sides[1], spotBump*b.Spot())
		calm, wild, dVol := ends(sides[2], sides[3], volBump)
		if line.addGreeks(h.Trade, &b.base[i], true); dS == 0 || dVol == 0 {
			line.Failed++
			continue
		}
		add(&line.Vanna, h.Trade.Scale((above.Vega-below.Vega)/dS))
		add(&line.Charm, h.Trade.Scale((above.Theta-below.Theta)/dS))
		add(&line.Volga, h.Trade.Scale((wild.Vega-calm.Vega)/dVol))
	}
	return []Bucket{line}, nil
}

package valuation

import (
	"cmp"
	"slices"
	"sync"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
)

// A special dividend lowers the price, and every strike and barrier with it. One that is still to come is therefore
// no loss to a call, as an ordinary dividend is.

// special is a special dividend that has yet to go ex, for one of today's shares.
type special struct {
	ex     domain.Instant
	amount float64
}

func specialsAhead(splits domain.Splits, clock domain.Instant) (ahead []special) {
	for _, split := range splits.Within(clock, domain.Never) {
		if split.SpecialDividend != 0 {
			ahead = append(ahead, special{split.Ex, splits.Between(clock, split.Ex-1).Quantity(split.SpecialDividend)})
		}
	}
	return ahead
}

// specialsUntil returns those that a contract will see. A scenario's clock may have passed some: it stays in today's
// shares, so for it they are always about to go ex.
func (v *Valuer) specialsUntil(expiry domain.Instant) (list []option.Dividend) {
	for _, s := range v.specials {
		if s.ex <= expiry {
			list = append(list, option.Dividend{Years: max(v.Clock.YearsUntil(s.ex), 0), Amount: s.amount})
		}
	}
	return list
}

func total(dividends []option.Dividend) (sum float64) {
	for _, d := range dividends {
		sum += d.Amount
	}
	return sum
}

func withDividends(dividends, more []option.Dividend) []option.Dividend {
	if len(more) == 0 {
		return dividends
	}
	all := slices.Concat(dividends, more)
	slices.SortStableFunc(all, func(a, b option.Dividend) int { return cmp.Compare(a.Years, b.Years) })
	return all
}

// allowForSpecials lowers a contract's levels by the special dividends that it will see. If only the price at expiry
// matters, they are then ordinary dividends. Otherwise the levels, or the surface, would have to step down on the way,
// which no method can do, so the dividends are taken as paid now. That is exact on the ex-date, and approximate before.
func (v *Valuer) allowForSpecials(h *Holding, r *option.Request) *domain.Reason {
	special := v.specialsUntil(h.Expiry)
	if special == nil {
		return nil
	}
	lower := domain.Adjustment{Ratio: 1, SpecialDividend: total(special)}
	if r.Strike = lower.Price(r.Strike); onlyExpiryMatters(h, r) && special[0].Years > 0 {
		r.Dividends = withDividends(r.Dividends, special)
	} else {
		r.Spot, r.Barrier, r.Extreme, r.FixedAverage = lower.Price(r.Spot), lower.Barrier(r.Barrier), lower.Price(r.Extreme), lower.Price(r.FixedAverage)
	}
	if v.smile == nil {
		return nil
	}
	if r.Surface != nil {
		r.Heston = nil // if it was calibrated, it must be so again
	}
	return v.loweredSmile(lower).Apply(r)
}

// loweredSmile returns the smile as it will be once special dividends have lowered the spot and its strikes.
func (v *Valuer) loweredSmile(lower domain.Adjustment) *Smile {
	if s := v.lowered[lower]; s != nil {
		return s
	}
	lowered := func(of *surface.Surface) (nodes []surface.Node) {
		for _, n := range of.Nodes() {
			if n.Strike = lower.Price(n.Strike); n.Strike > domain.MinAmount {
				nodes = append(nodes, n)
			}
		}
		return nodes
	}
	nodes, market := lowered(v.smile.quoted), v.market
	if nodes == nil {
		return v.smile
	}
	market.Spot = lower.Price(market.Spot)
	s := NewSmile(nodes, &market, v.ExpiryName)
	if v.move != nil {
		s.modelled = sync.OnceValue(func() *surface.Surface { return surface.New(lowered(v.smile.modelled()), market.Carry()) })
	}
	if v.lowered == nil {
		v.lowered = make(map[domain.Adjustment]*Smile)
	}
	v.lowered[lower] = s
	return s
}

func onlyExpiryMatters(h *Holding, r *option.Request) bool {
	return r.Surface == nil && h.Trade.Exercise == option.European && (!h.Trade.PathDependent() || h.Standing.State == domain.KnockedIn)
}

func (v *Valuer) specialWarning(h *Holding, r *option.Request) string {
	if len(v.specials) == 0 || v.specials[0].ex > h.Expiry || onlyExpiryMatters(h, r) {
		return ""
	}
	return "a special dividend that is still to come is taken as paid now, which the error estimate does not allow for"
}

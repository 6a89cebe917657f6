package valuation

import (
	"fmt"
	"slices"
	"sync"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
)

// readSmile reads the points whose expiry is still to come. The Valuer has no smile if there are none.
func (v *Valuer) readSmile() *domain.Reason {
	m := v.Market
	v.expiries = map[float64]domain.When{}
	nodes := make([]surface.Node, 0, len(m.Surface))
	var (
		expiry domain.When
		years  float64
	)
	for _, p := range m.Surface {
		if p.Expiry != expiry {
			expiry, years = p.Expiry, v.yearsTo(p.Expiry)
		}
		if years > 0 {
			nodes = append(nodes, surface.Node{Years: years, Strike: p.Strike, Vol: p.Vol})
		}
	}
	for _, p := range m.FXSmile {
		if years := v.yearsTo(p.Expiry); years > 0 {
			more, err := FXNodes(&p.FXVols, years, &m.FXConventions, &v.market)
			if err != nil {
				return domain.Refuse(option.NoSolution, "fx_smile", "the fx_smile of %s cannot be read at %s: %v", v.Underlying, p.Expiry, err)
			}
			nodes = append(nodes, more...)
		}
	}
	if len(nodes) > 0 {
		v.smile = NewSmile(nodes, &v.market, v.ExpiryName)
	}
	return nil
}

// Surface returns the market's surface at the clock, or nil if the vol is flat or any input is missing.
func (v *Valuer) Surface() *surface.Surface {
	if v.smile == nil || v.missing != nil {
		return nil
	}
	return v.smile.modelled()
}

// yearsTo reads an expiry of the surface, and notes it for ExpiryName.
func (v *Valuer) yearsTo(expiry domain.When) float64 {
	years := v.Clock.YearsUntil(v.Market.Calendar.AtClose(expiry))
	v.expiries[years] = expiry
	return years
}

// ExpiryName gives an expiry of the surface as it was published.
func (v *Valuer) ExpiryName(years float64) string {
	if expiry, published := v.expiries[years]; published {
		return expiry.String()
	}
	return fmt.Sprintf("%.3g years", years)
}

// movedSmile returns the smile of a Valuer that has been moved from v. Each point keeps its strike and, but for the
// move's own changes, its vol.
func (v *Valuer) movedSmile(moved *Valuer, m *Move) *Smile {
	s := *v.smile
	nodes := s.quoted.Nodes()
	if m.Days != 0 {
		nodes = v.agedNodes(moved)
	}
	if m.Reshape != nil {
		nodes = slices.Clone(nodes)
		for i, n := range nodes {
			nodes[i].Vol = m.Reshape(n)
		}
	}
	if m.Days != 0 || m.Reshape != nil {
		s.quoted = surface.New(slices.Clone(nodes), v.market.Carry())
	}
	s.lowest = nodes[0].Vol
	for _, n := range nodes {
		s.lowest = min(s.lowest, n.Vol)
	}
	s.modelled = sync.OnceValue(func() *surface.Surface {
		shifted := slices.Clone(nodes)
		for i := range shifted {
			shifted[i].Vol = m.shifted(shifted[i].Vol)
		}
		return surface.New(shifted, moved.market.Carry())
	})
	s.calibrateOn(moved.market)
	return &s
}

// agedNodes returns v's points as a later Valuer sees them. The last smile holds beyond its expiry, as it did before.
func (v *Valuer) agedNodes(later *Valuer) (aged []surface.Node) {
	if later.smile != nil && v.Market.FXSmile == nil { // quotes by delta would have moved to other strikes
		return later.smile.quoted.Nodes()
	}
	nodes, passed := v.smile.quoted.Nodes(), v.Clock.YearsUntil(later.Clock)
	for _, n := range nodes {
		if n.Years -= passed; n.Years > 0 {
			aged = append(aged, n)
		}
	}
	if aged == nil {
		return nodes[slices.IndexFunc(nodes, func(n surface.Node) bool { return n.Years == nodes[len(nodes)-1].Years }):]
	}
	return aged
}

package calculator

import (
	"cmp"
	"fmt"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
	"github.com/tickmark/tickmark/internal/valuation"
)

// FXSmile is a smile as currency desks quote it, for one or more expiries.
type FXSmile []FXPoint

// FXPoint is the quotes of one expiry.
type FXPoint struct {
	Years float64 `json:"years"`
	domain.FXVols
}

// UnmarshalJSON reads an array or a cell. The entries all have the 10-delta quotes, or none has.
func (l *FXSmile) UnmarshalJSON(data []byte) (err error) {
	build := func(x []float64) FXPoint {
		p := FXPoint{x[0], domain.FXVols{ATM: x[1], RR25: &x[2], BF25: &x[3]}}
		if len(x) > 4 {
			p.RR10, p.BF10 = &x[4], &x[5]
		}
		return p
	}
	parts := []string{"years", "atm", "rr25", "bf25", "rr10", "bf10"}
	if *l, err = readList(data, parts, build); err != nil {
		*l, err = readList(data, parts[:4], build)
	}
	return err
}

func (r *Row) hasSmile() bool { return len(r.Surface)+len(r.FXSmile) > 0 }

func (r *Row) checkFXSmile() *domain.Reason {
	seen := make(map[float64]bool)
	for _, p := range r.FXSmile {
		if reason := cmp.Or(
			refuseIf(!isPositive(p.Years), "fx_smile", "needs a positive years in each entry"),
			refuseIf(seen[p.Years], "fx_smile", "has two entries at one expiry"),
			p.Check(),
		); reason != nil {
			return reason
		}
		seen[p.Years] = true
	}
	return cmp.Or(
		refuseIf(len(r.FXSmile) > 0 && (r.Vol != nil || len(r.Surface) > 0), "fx_smile", "stands in place of vol and surface; give one"),
		r.CheckFor(len(r.FXSmile)),
	)
}

// smile returns the row's surface on the forwards of its market, or nil if it has none.
func (r *Row) smile(m *option.Market) (*valuation.Smile, *domain.Reason) {
	if !r.hasSmile() {
		return nil, nil
	}
	if reason := domain.ReasonOf(numerics.CheckCarry(*m)); reason != nil {
		return nil, reason
	}
	nodes := make([]surface.Node, len(r.Surface))
	for i, p := range r.Surface {
		nodes[i] = surface.Node(p)
	}
	for _, p := range r.FXSmile {
		more, err := valuation.FXNodes(&p.FXVols, p.Years, &r.FXConventions, m)
		if err != nil {
			return nil, domain.Refuse(option.NoSolution, "fx_smile", "fx_smile cannot be read at %g years: %v", p.Years, err)
		}
		nodes = append(nodes, more...)
	}
	return valuation.NewSmile(nodes, m, func(years float64) string { return fmt.Sprintf("%.6g years", years) }), nil
}

func (r *Row) checkSurface() *domain.Reason {
	if len(r.Surface) == 0 {
		return nil
	}
	seen := make(map[[2]float64]bool)
	for _, p := range r.Surface {
		node := [2]float64{p.Years, p.Strike}
		if reason := cmp.Or(
			refuseIf(!isPositive(p.Years) || !isPositive(p.Strike) || !isPositive(p.Vol), "surface", "needs a positive years, strike and vol at each point"),
			refuseIf(p.Vol > domain.MaxVol, "surface", "has a vol that looks like a percentage; write 0.25 for 25%"),
			refuseIf(seen[node], "surface", "has two points at one expiry and strike"),
		); reason != nil {
			return reason
		}
		seen[node] = true
	}
	return checkCount("surface", len(r.Surface), domain.MaxSurfacePoints)
}

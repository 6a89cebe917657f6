package valuation

import (
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
)

// What risk asks of a market without pricing anything.

// Nodes returns the quoted points of the surface that have not expired. A flat vol has none.
func (v *Valuer) Nodes() (nodes []surface.Node) {
	v.Moved(Move{Reshape: func(n surface.Node) float64 {
		nodes = append(nodes, n)
		return n.Vol
	}})
	return nodes
}

// OneVol returns the vol that a holding reads, if it is an option whose price depends on no other.
func (v *Valuer) OneVol(h *Holding) (vol float64, ok bool) {
	var r option.Request
	if _, done := v.prepare(h, &r, new(Valuation)); done {
		return 0, false
	}
	return r.Vol, r.Surface == nil && r.Model != option.Heston
}

// AtTheMoneyVol returns the vol of a European that is struck at the spot, or 0 if the market does not give one.
func (v *Valuer) AtTheMoneyVol(years float64) float64 {
	trade := &domain.Trade{Quantity: 1, Terms: domain.Terms{Type: option.Call, Exercise: option.European, Payoff: option.Vanilla, Strike: v.Spot()}}
	expiry := v.Clock.Add(time.Duration(years * float64(365*24*time.Hour)))
	vol, _ := v.OneVol(&Holding{Position: &domain.Position{Trade: trade, Start: v.Clock, Expiry: expiry}, Standing: domain.Standing{State: domain.Live}})
	return vol
}

// ReadsVols reports whether the price of any of the holdings depends on a vol.
func ReadsVols(holdings []Holding) bool {
	return slices.ContainsFunc(holdings, func(h Holding) bool { return !h.Standing.Final && !h.Trade.Linear() })
}

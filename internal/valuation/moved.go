package valuation

import (
	"cmp"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
)

// Move is a change that a scenario or a bump makes to a snapshot's market. The zero Move changes nothing.
type Move struct {
	Spot float64 // a fraction of the spot
	Rate float64 // added to the whole rate curve
	Days float64 // calendar days that pass

	// Reshape, if it is not nil, gives the new vol of each node of the surface. Where the vol is flat, each
	// contract's strike and expiry stand for a node.
	Reshape func(surface.Node) float64
	// Vol is then added to every vol. It stops at VolFloor, if that is set; otherwise a vol below zero is a failure.
	Vol, VolFloor float64

	// Model, if it is set, prices every option in place of its own model, by whichever method suits it.
	Model option.Model

	// Greeks asks for them. Without it, only prices are worked out.
	Greeks bool
}

// Spot returns the price that contracts are valued at: the last tick, less any dividend that has gone ex since.
func (v *Valuer) Spot() float64 { return v.market.Spot }

// Moved returns a Valuer on the market after a move.
func (v *Valuer) Moved(m Move) *Valuer {
	s := *v.Snapshot
	if v.market.Spot > 0 {
		s.Spot = domain.Print{Time: v.Clock, Price: v.market.Spot * (1 + m.Spot)}
	}
	s.Clock = v.Clock.Add(time.Duration(m.Days * float64(24*time.Hour)))
	moved := NewValuer(&s)
	moved.move, moved.specials = &m, v.specials
	if moved.market.Rate.Level += m.Rate; v.onFuture() {
		OnFuture(&moved.market)
	}
	if v.smile != nil && v.missing == nil && moved.market.Spot > 0 {
		moved.smile, moved.missing = v.movedSmile(moved, &m), nil
	}
	return moved
}

// shifted returns a vol after the parallel shift.
func (m *Move) shifted(vol float64) float64 {
	if m.VolFloor > 0 {
		return max(vol+m.Vol, min(vol, m.VolFloor))
	}
	return vol + m.Vol
}

// reshaped returns a contract's flat vol after Reshape.
func (m *Move) reshaped(r *option.Request, vol float64) float64 {
	if m.Reshape == nil {
		return vol
	}
	return m.Reshape(surface.Node{Years: r.Years, Strike: cmp.Or(r.Strike, r.Spot), Vol: vol})
}

// change returns what the whole move adds to a contract's flat vol.
func (m *Move) change(r *option.Request, vol float64) float64 {
	if m.Reshape == nil && m.VolFloor == 0 {
		return m.Vol
	}
	return m.shifted(m.reshaped(r, vol)) - vol
}

// applyMove finishes the request of a Valuer that has been moved.
func (v *Valuer) applyMove(r *option.Request) *domain.Reason {
	m := v.move
	if r.Model == option.Heston && r.Surface == nil { // its parameters have been shifted
		return nil
	}
	if v.Market.Vol != nil {
		r.Vol = m.reshaped(r, r.Vol)
	}
	if r.Surface != nil && m.shifted(v.smile.lowest) <= 0 {
		return domain.Refuse(option.InvalidInput, "vol_shift", "vol_shift %v takes the surface's lowest vol of %.4g below zero", m.Vol, v.smile.lowest)
	}
	vol := m.shifted(r.Vol)
	if vol < 0 {
		return domain.Refuse(option.InvalidInput, "vol_shift", "vol_shift %v takes the contract's vol of %.4g below zero", m.Vol, r.Vol)
	}
	r.Vol = vol
	return nil
}

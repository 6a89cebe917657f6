package valuation

import "github.com/tickmark/tickmark/internal/domain"

// Holding is a position as a run sees it. Its Trade is as it stands: what is left of it, in the shares of the clock.
type Holding struct {
	*domain.Position
	Slot        int32  // its fixed place among the underlying's positions
	Fingerprint uint64 // of the trade as it was booked
	Standing    domain.Standing
}

// NewHolding restates a position as its standing has it.
func NewHolding(p *domain.Position, slot int32, fingerprint uint64, s domain.Standing) Holding {
	return Holding{p.As(&s), slot, fingerprint, s}
}

// CashPaid returns all the position's cash flows so far, its premium and fees included.
func (h *Holding) CashPaid() float64 { return h.Standing.AllCash(h.AsBooked()) }

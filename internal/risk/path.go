package risk

import (
	"cmp"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
	"github.com/tickmark/tickmark/internal/valuation"
)

// heldPath is the future that a scenario assumes: just after from, the price jumps from origin to spot, and it stays
// there until to. It applies the lifecycle's rules to a Standing, which is all that a run keeps of a position's past.
type heldPath struct {
	from, to     domain.Instant
	origin, spot float64
	dividend     float64 // that the jump is due to, if it is
}

// cutAtDividends returns the path as stretches between ex-dates, at each of which the price drops. It ends early if
// nothing is left of the price.
func (p heldPath) cutAtDividends(m *domain.Market) (stretches []heldPath) {
	var cuts []domain.Instant
	for _, d := range m.Dividends {
		if ex := m.Calendar.AtOpen(d.ExDate); p.from < ex && ex <= p.to {
			cuts = append(cuts, ex)
		}
	}
	slices.Sort(cuts)
	rest := p
	for _, ex := range slices.Compact(cuts) {
		stretches = append(stretches, heldPath{rest.from, ex - 1, rest.origin, rest.spot, rest.dividend})
		if rest = (heldPath{ex - 1, p.to, rest.spot, p.spot - m.PaidBetween(p.from, ex), m.PaidBetween(ex-1, ex)}); rest.spot <= 0 {
			return stretches
		}
	}
	return append(stretches, rest)
}

// follow brings the holding's standing to the end of the path, and returns what one unit is paid on the way.
func (p heldPath) follow(h *valuation.Holding) (paid float64) {
	t, s := h.Trade, &h.Standing
	if s.Final || p.from == p.to && p.origin == p.spot {
		return 0
	}
	switch {
	case t.Instrument == domain.Stock:
		if h.Start <= p.from {
			return p.dividend
		}
	case t.Payoff.IsAsian():
		p.average(h)
	case t.Payoff.IsLookback():
		p.stretch(h)
	case s.State == domain.Live && t.BarrierTerms().Touched(p.spot) && t.BarrierType != option.NoBarrier && p.observed(h):
		if s.State = domain.KnockedIn; t.BarrierType.KnocksOut() {
			s.State = domain.KnockedOut
		}
		if s.State == domain.KnockedOut && (t.RebateAt != option.AtExpiry || t.BarrierTerms().Rebate == 0) {
			s.Final = true
			return t.BarrierTerms().Rebate
		}
	}
	if p.to < h.Expiry {
		return 0
	}
	s.Final = true
	return p.payout(h)
}

// datesPassed counts the holding's observations along the path.
func (p heldPath) datesPassed(h *valuation.Holding) int {
	first, _ := slices.BinarySearch(h.Dates, p.from+1)
	end, _ := slices.BinarySearch(h.Dates, p.to+1)
	return end - first
}

// observed reports whether the contract sees the shifted price.
func (p heldPath) observed(h *valuation.Holding) bool {
	if h.Trade.Discrete() {
		return p.datesPassed(h) > 0
	}
	return h.Start <= p.to
}

func (p heldPath) stretch(h *valuation.Holding) {
	s := &h.Standing
	if !s.NotStarted { // with no extreme yet, the run took the spot for it; the jump does not undo that
		s.Extreme = cmp.Or(s.Extreme, p.origin)
	}
	if p.observed(h) && (s.Extreme == 0 || (p.spot > s.Extreme) == option.TracksMaximum(h.Trade.Payoff, h.Trade.Type)) {
		s.Extreme = p.spot
	}
}

func (p heldPath) average(h *valuation.Holding) {
	s := &h.Standing
	var added float64
	if h.Trade.Discrete() {
		added = float64(p.datesPassed(h)) / float64(len(h.Dates))
	} else if from, to := max(p.from, h.Start), min(p.to, h.Expiry); from < to {
		added = (1 - s.FixedWeight) * float64(to-from) / float64(h.Expiry-from)
	}
	if added == 0 {
		return
	}
	share := added / (s.FixedWeight + added)
	switch {
	case s.FixedWeight == 0:
		s.FixedAverage = p.spot
	case h.Trade.Payoff == option.AsianGeometric:
		s.FixedAverage *= vec.Pow(p.spot/s.FixedAverage, share)
	default:
		s.FixedAverage += (p.spot - s.FixedAverage) * share
	}
	s.FixedWeight = min(s.FixedWeight+added, 1)
	if n := len(h.Dates); n > 0 && h.Dates[n-1] <= p.to {
		s.FixedWeight = 1 // exactly, whatever the rounding of the shares
	}
}

func (p heldPath) payout(h *valuation.Holding) float64 {
	t, s := h.Trade, &h.Standing
	switch {
	case s.State == domain.KnockedOut || s.State == domain.Live && t.BarrierType.KnocksIn():
		return t.BarrierTerms().Rebate
	case t.Payoff.IsAsian():
		return t.Pays(cmp.Or(s.FixedAverage, p.spot))
	case t.Payoff == option.LookbackFixed:
		return t.Pays(s.Extreme)
	case t.Payoff == option.LookbackFloating:
		return max(t.Type.Sign()*(p.spot-s.Extreme), 0)
	}
	return t.Pays(p.spot)
}

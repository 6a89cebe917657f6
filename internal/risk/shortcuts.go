package risk

import (
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/valuation"
)

// Two kinds of position need not be valued afresh on each moved market.

// europeans holds, beside their columns, what it takes to add them up without looking at a holding.
type europeans struct {
	*valuation.Europeans
	size, base []float64
	ends       []int // of each stretch that is in one group
}

func (e *evaluation) sortOut(plain *valuation.Europeans) *europeans {
	p := &europeans{Europeans: plain}
	for j, i := range plain.Places {
		p.size, p.base = append(p.size, e.Run.Holdings[i].Trade.Scale(1)), append(p.base, e.base[i].Price)
		if j+1 == len(plain.Places) || e.groups[plain.Places[j+1]] != e.groups[i] {
			p.ends = append(p.ends, j+1)
		}
	}
	return p
}

func (p *europeans) add(e *evaluation, k int, prices []float64) {
	j := 0
	for _, end := range p.ends {
		o, weight := e.outcome(e.groups[p.Places[j]], k)
		var value, pnl float64
		for ; j < end; j++ {
			value += prices[j] * p.size[j]
			pnl += (prices[j] - p.base[j]) * p.size[j]
		}
		o.Value += value
		o.PnL += weight * pnl
	}
}

// quoted are the positions that valuation prices at many spots at once, for the shifts that move nothing else.
type quoted struct {
	places []int
	quotes [][]valuation.Quote // for each of those, and each such shift
	spotOf map[int]int         // the place of each such shift among them
	room   []valuation.Valuation
}

func (e *evaluation) quoteSpots(ctx context.Context, pause func()) (*quoted, error) {
	const (
		worthwhile = 10 // spots: for fewer, the solves that they would share cost more than their own
		atOnce     = 32 // positions between two pauses
	)
	var (
		spots      []float64
		candidates []int
		q          = &quoted{spotOf: make(map[int]int)}
	)
	for k, shift := range e.Shifts {
		if shift.Spot != 0 && shift == (Shift{Spot: shift.Spot, VolFloor: shift.VolFloor}) {
			q.spotOf[k], spots = len(spots), append(spots, e.unmoved.Spot()*(1+shift.Spot))
		}
	}
	for i, h := range e.Run.Holdings {
		if len(spots) >= worthwhile && workOf(&e.base[i]) > 1 && !h.Trade.PathDependent() { // a jump changes a past
			candidates = append(candidates, i)
		}
	}
	for places := range slices.Chunk(candidates, atOnce) {
		pause()
		holdings := make([]valuation.Holding, len(places))
		for j, i := range places {
			holdings[j] = e.Run.Holdings[i]
		}
		quotes, err := e.unmoved.AtSpots(ctx, holdings, spots)
		if err != nil {
			return nil, err
		}
		for j, i := range places {
			if quotes[j] != nil {
				q.places, q.quotes, q.room = append(q.places, i), append(q.quotes, quotes[j]), append(q.room, e.base[i])
			}
		}
	}
	return q, nil
}

func (q *quoted) covers(k int) bool {
	_, found := q.spotOf[k]
	return found && len(q.places) > 0
}

func (q *quoted) add(e *evaluation, k int) {
	n := q.spotOf[k]
	for j, quotes := range q.quotes {
		q.room[j].Price, q.room[j].ErrorEstimate = quotes[n].Price, quotes[n].ErrorEstimate
	}
	e.add(k, q.places, q.room, nil)
}

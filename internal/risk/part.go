package risk

import (
	"context"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Grouping says which positions are summed together.
type Grouping string

// The groupings.
const (
	Together Grouping = ""
	ByBook   Grouping = "book"
	ByTrade  Grouping = "trade"
)

// Task is what is to be done with some positions of one underlying.
type Task struct {
	Shifts []Shift  `json:"shifts"`
	By     Grouping `json:"by,omitzero"`
	// Weights, if given, has one for each shift. Each group then has a single outcome: the weighted sum of its P&L.
	Weights []float64 `json:"weights,omitzero"`
}

// Part is a task and its positions: a run, cut down to those that are asked for.
type Part struct {
	Run *valuation.Run
	Task
}

// Result is what came of a part.
type Result struct {
	Groups []Group
	// Failures has the first failure of each position, up to MaxFailures.
	Failures []Failure
}

// Group is positions that are summed together. It has a book or a trade if they are grouped by that.
type Group struct {
	Book, Trade string
	// Held is their value and the cash that they have been paid, with no shift.
	Held     float64
	Outcomes []Outcome // for each shift
}

// MaxFailures bounds the failures that are named. All are counted.
const MaxFailures = 100

// Failure is a position that has no value under a shift.
type Failure struct {
	Trade  string
	Shift  int
	Reason domain.Reason
}

// Evaluate prices the part's positions in full under each shift. The zero shift is the very calculation of a run.
// pause is called between steps. The error is that of ctx.
func (p *Part) Evaluate(ctx context.Context, pause func()) (*Result, error) {
	holdings, unmoved := p.Run.Holdings, valuation.NewValuer(&p.Run.Snapshot)
	base, err := unmoved.Value(ctx, holdings, nil)
	if err != nil {
		return nil, err
	}
	e := &evaluation{Part: p, unmoved: unmoved, base: base, reported: make([]bool, len(holdings))}
	e.group()
	plain := e.sortOut(unmoved.Europeans(holdings, base))
	quoted, err := e.quoteSpots(ctx, pause)
	if err != nil {
		return nil, err
	}
	selections := make(map[[2]bool]*selection) // by which of the two short cuts a shift takes
	for k, shift := range p.Shifts {
		pause()
		if shift == (Shift{}) {
			e.add(k, e.choose(nil).places, base, nil)
			continue
		}
		var prices []float64
		if !shift.twists() {
			prices = plain.Prices(new(shift.plainMove()), shift.VolScale)
		}
		var taken []int
		key := [2]bool{prices != nil, quoted.covers(k)}
		if key[0] {
			plain.add(e, k, prices)
			taken = plain.Places
		}
		if key[1] {
			quoted.add(e, k)
		}
		if selections[key] == nil {
			if key[1] {
				taken = slices.Sorted(slices.Values(slices.Concat(taken, quoted.places)))
			}
			selections[key] = e.choose(taken)
		}
		if rest := selections[key]; len(rest.places) > 0 {
			if err := rest.value(ctx, unmoved, shift.move(unmoved.Spot())); err != nil {
				return nil, err
			}
			e.add(k, rest.places, rest.valuations, rest.paid)
		}
	}
	return &e.result, ctx.Err()
}

// evaluation is the working state of one part.
type evaluation struct {
	*Part
	unmoved  *valuation.Valuer
	base     []valuation.Valuation
	groups   []int // of each holding
	reported []bool
	result   Result
}

func (e *evaluation) group() {
	width := len(e.Shifts)
	if e.Weights != nil {
		width = 1
	}
	index := make(map[[2]string]int)
	for i := range e.Run.Holdings {
		h := &e.Run.Holdings[i]
		var key [2]string
		switch e.By {
		case ByBook:
			key[0] = h.Trade.Book
		case ByTrade:
			key = [2]string{h.Trade.Book, h.Trade.ID}
		}
		n, known := index[key]
		if !known {
			n, index[key] = len(index), len(index)
			e.result.Groups = append(e.result.Groups, Group{Book: key[0], Trade: key[1], Outcomes: make([]Outcome, width)})
		}
		e.groups = append(e.groups, n)
		g := &e.result.Groups[n]
		g.Held += h.CashPaid()
		if !e.base[i].Note.Failed() {
			g.Held += h.Trade.Scale(e.base[i].Price)
		}
		g.Outcomes[0].Positions++
	}
	for _, g := range e.result.Groups {
		for k := range g.Outcomes {
			g.Outcomes[k].Positions = g.Outcomes[0].Positions
		}
	}
}

// outcome returns where a group's sums under the k-th shift go, and the weight of its P&L there.
func (e *evaluation) outcome(group, k int) (*Outcome, float64) {
	if e.Weights != nil {
		return &e.result.Groups[group].Outcomes[0], e.Weights[k]
	}
	return &e.result.Groups[group].Outcomes[k], 1
}

// add counts the holdings at some places, by their valuations under the k-th shift and what one unit is paid.
func (e *evaluation) add(k int, places []int, valuations []valuation.Valuation, paid []float64) {
	for j, i := range places {
		t, v, base := e.Run.Holdings[i].Trade, &valuations[j], &e.base[i]
		o, weight := e.outcome(e.groups[i], k)
		if base.Note.Failed() {
			v = base
		}
		if v.Note.Failed() {
			o.Failed++
			if !e.reported[i] && len(e.result.Failures) < MaxFailures {
				e.reported[i], e.result.Failures = true, append(e.result.Failures, Failure{t.ID, k, v.Note.Reason})
			}
			continue
		}
		var cash float64
		if paid != nil {
			cash = paid[j]
		}
		o.Value += t.Scale(v.Price)
		o.CashFlows += t.Scale(cash)
		o.PnL += weight * t.Scale(v.Price-base.Price+cash)
		o.ErrorEstimate += math.Abs(t.Scale(v.ErrorEstimate))
	}
}

// selection is some of a run's holdings, and room to value them after a move.
type selection struct {
	from       []valuation.Holding
	places     []int
	after      []valuation.Holding
	valuations []valuation.Valuation
	paid       []float64 // to one unit, on the way
}

// choose returns all the holdings but those at some places, which ascend.
func (e *evaluation) choose(but []int) *selection {
	s := &selection{from: e.Run.Holdings}
	for i := range s.from {
		if len(but) > 0 && but[0] == i {
			but = but[1:]
		} else {
			s.places = append(s.places, i)
		}
	}
	return s
}

// value takes the holdings along the path of a move, and values what is left of them at its end.
func (s *selection) value(ctx context.Context, unmoved *valuation.Valuer, m valuation.Move) (err error) {
	moved := unmoved.Moved(m)
	path := heldPath{from: unmoved.Clock, to: moved.Clock, origin: unmoved.Spot(), spot: moved.Snapshot.Spot.Price}.cutAtDividends(unmoved.Market)
	s.after, s.paid = slices.Grow(s.after[:0], len(s.places)), slices.Grow(s.paid[:0], len(s.places))
	for j, i := range s.places {
		s.after, s.paid = append(s.after, s.from[i]), append(s.paid, 0)
		for _, stretch := range path {
			s.paid[j] += stretch.follow(&s.after[j])
		}
	}
	s.valuations, err = moved.Value(ctx, s.after, s.valuations)
	return err
}

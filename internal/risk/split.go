package risk

import (
	"cmp"
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Evaluator works out parts, in this process or in others, and returns their results in order.
type Evaluator func(context.Context, []Part) ([]*Result, error)

// InProcess is the Evaluator that works out one part after another.
func InProcess(ctx context.Context, parts []Part) (results []*Result, err error) {
	results = make([]*Result, len(parts))
	for i := range parts {
		if results[i], err = parts[i].Evaluate(ctx, func() {}); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// Work is counted in prices by a formula. These only size the parts, so they need be right only roughly.
const (
	integralWork = 20
	slowWork     = 400  // a tree, a grid, a quadrature or a simulation
	smileWork    = 2000 // any of those under local vol or Heston
	// partWork is up to a second. Less would spend the time on storing parts, and more would share out badly.
	partWork = 1 << 20
	// partHoldings keeps a part's columns within the processor's cache.
	partHoldings = 2048
	// Each part builds the moved market again for each shift, so shifts are divided before holdings become fewer than this.
	fewHoldings = 8
)

func workOf(v *valuation.Valuation) int {
	switch v.Note.Method {
	case "", option.ClosedForm:
		return 1
	case option.IntegralEquation:
		return integralWork
	}
	if v.Note.Model == option.LocalVol || v.Note.Model == option.Heston {
		return smileWork
	}
	return slowWork
}

// Work estimates what the parts cost, in prices by a formula. It judges each position by the method that last valued it.
func Work(parts ...Part) (work int) {
	for _, p := range parts {
		for i := range p.Run.Valuations {
			work += workOf(&p.Run.Valuations[i]) * len(p.Shifts)
		}
	}
	return work
}

// piece is where a part lies within the larger one that it was cut from.
type piece struct {
	whole, firstShift int
}

// cut divides a part. The cuts depend on nothing but the part, and so do the bits of the sums.
func (p *Part) cut(add func(part Part, firstShift int)) {
	run := p.Run
	for from, to := 0, 0; from < len(run.Holdings); from = to {
		work := 0
		for to < len(run.Holdings) && to-from < partHoldings && (to-from < fewHoldings || work*len(p.Shifts) < partWork) {
			work += workOf(&run.Valuations[to])
			to++
		}
		some := &valuation.Run{ID: run.ID, Snapshot: run.Snapshot, Holdings: run.Holdings[from:to], Valuations: run.Valuations[from:to]}
		pieces := max(1, work*len(p.Shifts)/partWork)
		for n := range pieces {
			first, end := n*len(p.Shifts)/pieces, (n+1)*len(p.Shifts)/pieces
			task := Task{Shifts: p.Shifts[first:end], By: p.By}
			if p.Weights != nil {
				task.Weights = p.Weights[first:end]
			}
			add(Part{some, task}, first)
		}
	}
}

// evaluate cuts each of some large parts up, has the pieces worked out, and adds them together in order.
func (e Evaluator) evaluate(ctx context.Context, wholes []Part) ([]Result, error) {
	var (
		parts  []Part
		pieces []piece
	)
	for i := range wholes {
		wholes[i].cut(func(p Part, firstShift int) { parts, pieces = append(parts, p), append(pieces, piece{i, firstShift}) })
	}
	results, err := e(ctx, parts)
	if err != nil {
		return nil, err
	}
	sums, index := make([]Result, len(wholes)), make(map[[2]string]int)
	for n, r := range results {
		at := pieces[n]
		if n > 0 && at.whole != pieces[n-1].whole {
			clear(index)
		}
		sums[at.whole].merge(&wholes[at.whole].Task, r, at.firstShift, index)
	}
	return sums, nil
}

func (sum *Result) merge(whole *Task, r *Result, firstShift int, index map[[2]string]int) {
	width, offset := len(whole.Shifts), firstShift
	if whole.Weights != nil {
		width, offset = 1, 0
	}
	for _, g := range r.Groups {
		key := [2]string{g.Book, g.Trade}
		n, known := index[key]
		if !known {
			n, index[key] = len(index), len(index)
			sum.Groups = append(sum.Groups, Group{Book: g.Book, Trade: g.Trade, Outcomes: make([]Outcome, width)})
		}
		if firstShift == 0 {
			sum.Groups[n].Held += g.Held
		}
		for k := range g.Outcomes {
			sum.Groups[n].Outcomes[offset+k].Add(&g.Outcomes[k])
		}
	}
	for _, f := range r.Failures {
		if len(sum.Failures) < MaxFailures && !slices.ContainsFunc(sum.Failures, func(o Failure) bool { return o.Trade == f.Trade }) {
			f.Shift += firstShift
			sum.Failures = append(sum.Failures, f)
		}
	}
	slices.SortStableFunc(sum.Failures, func(a, b Failure) int { return cmp.Compare(a.Shift, b.Shift) })
}

package pricer

import (
	"cmp"
	"context"
	"slices"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// demand is what an underlying's next run must do. Inputs that come before it starts are conflated into it.
type demand struct {
	all     bool        // the spot, the clock or the market has moved
	changed []*position // or only these have
	apart   bool        // a slow position's run waits to be stored

	trigger  valuation.Trigger
	seq      int64 // of the trigger, in the journal
	trace    trace.SpanContext
	received domain.Instant // of the oldest input that waits
	since    uint64         // the log sequence up to which the underlying had been valued
}

func (d *demand) any() bool { return d.trigger.Inputs > 0 }

// ask notes that the entry calls for a run: of all positions, or of those that it has marked stale.
func (s *step) ask(all bool) {
	d, e := &s.u.demand, s.entry
	if len(s.u.positions) == 0 {
		return
	}
	if !d.any() {
		d.received, d.since = e.Received, s.p.progress.Checkpoint
		s.p.owed[s.u] = true
	}
	if d.all = d.all || all; d.seq != s.arrival.Seq {
		d.trigger = valuation.Trigger{Kind: valuation.TriggerKind(e.Kind), Source: e.Source, Sequence: e.Sequence, Inputs: d.trigger.Inputs + 1}
		d.seq, d.trace = s.arrival.Seq, e.Trace
	}
}

// nextRun returns the earliest time for an underlying's next run. A lack of room never holds up one that a trade or an
// event has called for.
func (p *partition) nextRun(u *underlying) time.Time {
	if len(u.demand.changed) > 0 {
		return u.lastRun.Add(p.MinInterval)
	}
	return u.lastRun.Add(p.tickInterval())
}

// quick is how long a commit waits for the runs that its inputs started, so that the two are usually stored
// together. A slower run goes on by itself and joins a later commit: it holds back no tick and no other underlying.
const quick = 50 * time.Millisecond

// revalue starts the runs that are due, and collects those that finish quickly.
func (p *partition) revalue(ctx context.Context) {
	defer p.launchApart(ctx)
	awaited, now := make(map[*job]bool), time.Now()
	for u := range p.owed {
		if u.flight != nil || u.behind() || now.Before(p.nextRun(u)) {
			continue
		}
		j := p.prepare(u)
		if j == nil {
			delete(p.owed, u)
			continue
		}
		if u.flight, u.lastRun = j, now; u.lastCost < quick {
			awaited[j] = true
		}
		p.running.Go(func() { j.work(ctx, p.finished) })
	}
	if len(awaited) == 0 {
		return
	}
	patience := time.NewTimer(quick)
	defer patience.Stop()
	for len(awaited) > 0 {
		select {
		case j := <-p.finished:
			delete(awaited, j)
			p.collect(j)
		case <-patience.C:
			return
		}
	}
}

func (p *partition) newJob(u *underlying, d demand) *job {
	spot, market, document := u.present()
	return &job{
		underlying: u, demand: d, budget: p.Budget, cautions: u.cautions(), documents: store.RunDocuments{Market: document, Config: p.methods},
		run: &valuation.Run{
			Snapshot: valuation.Snapshot{Underlying: u.Symbol, Purpose: valuation.Live, Clock: u.clock(), Spot: spot, Market: market, Config: p.Methods},
			Trigger:  d.trigger, JournalSeq: p.marks.JournalSeq,
		},
	}
}

// prepare turns the underlying's demand into a job, or into nothing if no position needs valuing.
func (p *partition) prepare(u *underlying) *job {
	d := u.demand
	if u.demand = (demand{}); !d.all && !d.apart && len(d.changed) == 0 {
		return nil // a late tick has turned out to change nothing
	}
	j := p.newJob(u, d)
	j.run.Full = j.all || !u.primed
	u.tally = append(u.tally, make([]tally, len(u.positions)-len(u.tally))...)
	chosen := u.positions
	if !j.run.Full {
		chosen = slices.SortedFunc(slices.Values(j.changed), func(a, b *position) int { return cmp.Compare(a.slot, b.slot) })
	}
	j.members = slices.Grow(u.members[:0], len(chosen)) // the run before has done with them
	for _, pos := range chosen {
		switch apart, fault := p.keptApart(u, pos, j); {
		case apart:
		case pos.Trade.Cancelled:
			u.tally[pos.slot] = tally{}
		case pos.stale || !pos.final:
			j.members = append(j.members, pos.member())
			j.members[len(j.members)-1].fault = fault
		case !u.primed:
			h := j.hold(new(pos.member()))
			u.tally[pos.slot] = tallyOf(&h, &valuation.Valuation{Note: new(valuation.Note)}, nil)
		}
		pos.stale = false
	}
	p.takeDone(u, j)
	if u.members, u.primed = j.members, true; len(j.members) == 0 && len(j.changed) == 0 && len(j.apart) == 0 {
		return nil
	}
	return j
}

// collect hands a finished run to the Writer, after the slow positions' runs that it has brought along.
func (p *partition) collect(j *job) {
	u := j.underlying
	for _, a := range j.apart {
		p.store(&a.job)
	}
	p.store(j)
	for _, found := range j.found {
		p.setApart(u, found, j.demand)
	}
	if u.flight, u.lastCost = nil, j.run.Duration; !u.demand.any() {
		delete(p.owed, u)
	}
}

func (p *partition) store(j *job) {
	for _, pin := range j.pins {
		pos := j.underlying.positions[pin.Slot]
		pos.pinned, pos.final = pin.Holds, j.underlying.tally[pin.Slot].final
	}
	p.writer.AddRun(j.packed)
	p.jobs = append(p.jobs, j)
}

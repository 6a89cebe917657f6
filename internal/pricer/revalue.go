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

// valuedThrough returns the log sequence up to which an underlying that is owed a run has been valued.
func (u *underlying) valuedThrough() uint64 {
	if u.flight != nil {
		return u.flight.since
	}
	return u.demand.since
}

// quick is how long a commit waits for the runs that its inputs started, so that the two are usually stored
// together. A slower run goes on by itself and joins a later commit: it holds back no tick and no other underlying.
const quick = 50 * time.Millisecond

// revalue starts the runs that are due, and collects those that finish quickly.
func (p *partition) revalue(ctx context.Context) {
	awaited, now := make(map[*job]bool), time.Now()
	for u := range p.owed {
		if u.flight != nil || u.behind() || now.Sub(u.lastRun) < p.MinInterval {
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

// prepare turns the underlying's demand into a job, or into nothing if no position needs valuing.
func (p *partition) prepare(u *underlying) *job {
	if !u.demand.all && len(u.demand.changed) == 0 { // a late tick turned out to change nothing
		u.demand = demand{}
		return nil
	}
	j := &job{underlying: u, demand: u.demand, documents: store.RunDocuments{Market: u.document, Config: p.methods}}
	j.run = &valuation.Run{
		Snapshot: valuation.Snapshot{Underlying: u.Symbol, Purpose: valuation.Live, Clock: u.clock(), Spot: u.spot, Market: u.market, Config: p.Methods},
		Full:     j.all || !u.primed, Trigger: j.trigger, JournalSeq: p.marks.JournalSeq,
	}
	u.demand = demand{}
	u.tally = append(u.tally, make([]tally, len(u.positions)-len(u.tally))...)
	chosen := u.positions
	if !j.run.Full {
		chosen = slices.SortedFunc(slices.Values(j.changed), func(a, b *position) int { return cmp.Compare(a.slot, b.slot) })
	}
	j.members = slices.Grow(u.members[:0], len(chosen)) // the run before has done with them
	for _, pos := range chosen {
		switch {
		case pos.Trade.Cancelled:
			u.tally[pos.slot] = tally{}
		case pos.stale || !pos.final:
			j.members = append(j.members, member{pos.Position, pos.fingerprint, pos.slot, pos.final})
		case !u.primed:
			u.tally[pos.slot] = tally{trade: pos.Trade, cashPaid: pos.Standing(j.run.Clock).CashPaid}
		}
		pos.stale = false
	}
	if u.members, u.primed = j.members, true; len(j.members) == 0 && len(j.changed) == 0 {
		return nil
	}
	return j
}

// collect hands a finished run to the Writer.
func (p *partition) collect(j *job) {
	u := j.underlying
	for _, pin := range j.pins {
		u.positions[pin.Slot].final = pin.Final
	}
	p.writer.AddRun(j.packed)
	p.jobs, u.flight, u.lastCost = append(p.jobs, j), nil, j.run.Duration
	if !u.demand.any() {
		delete(p.owed, u)
	}
}

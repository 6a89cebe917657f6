package pricer

import (
	"context"
	"errors"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// A position that takes longer than the budget would hold up all the others of its underlying. It is left out of their
// runs and valued apart, in runs of its own at whatever the spot is when its turn comes. Its last valuation is pinned,
// and stays in the totals, until then.

// The defaults of Config.
const (
	DefaultBudget    = 250 * time.Millisecond
	DefaultTimeLimit = 20 * time.Second
)

const (
	// apartFlights is how many slow positions a partition values at once. With one, the slowest would hold up the rest.
	apartFlights = 2
	// receiptPatience is how long a receipt waits for a slow position.
	receiptPatience = 5 * time.Second
)

// awaitedApart is the fault of a slow position that has no valuation yet.
var awaitedApart = domain.Refuse(domain.Pending, "", "the position is slow, so it is valued apart from the others; its first run is under way")

// slow is the state of a position that is valued apart. It holds for one version in one state.
type slow struct {
	fingerprint uint64
	outline     domain.Standing

	owed    *debt // since its last run began
	flight  *apartJob
	done    *apartJob // to be stored with the underlying's next run
	cost    time.Duration
	overran bool // it has passed the time limit, and fails until it is amended
}

// debt is a demand that a slow position has yet to meet.
type debt struct {
	demand
	at time.Time
}

// apartJob is the run of one slow position.
type apartJob struct {
	job
	slow     *slow
	debt     *debt
	launched time.Time
	abort    context.CancelFunc
	outcome  error // nil, or that of the context that stopped it
}

// outline is what is left of a standing without that which moves from tick to tick.
func outline(s domain.Standing) domain.Standing {
	s.Extreme, s.FixedWeight, s.FixedAverage, s.Cautions = 0, 0, 0, domain.Cautions{}
	return s
}

// quick leaves a margin, so that a position does not come and go.
func (s *slow) quick(budget time.Duration) bool { return s.cost < budget/2 }

func (s *slow) owe(d demand) {
	if d.changed = nil; s.owed == nil {
		s.owed = &debt{d, time.Now()}
	}
}

// setApart takes note of a position that a run found slow.
func (p *partition) setApart(u *underlying, found slowMember, d demand) {
	if u.slow == nil {
		u.slow = make(map[*position]*slow)
	}
	s := &slow{fingerprint: found.fingerprint, outline: found.outline}
	s.owe(d)
	u.slow[u.positions[found.slot]], p.slowed[u] = s, true
}

// rejoin returns a position to its underlying's runs, and aborts its own.
func (p *partition) rejoin(u *underlying, pos *position) {
	if s := u.slow[pos]; s.flight != nil {
		s.flight.abort()
	} else if s.done != nil {
		s.done.drop()
	}
	if delete(u.slow, pos); len(u.slow) == 0 {
		delete(p.slowed, u)
	}
}

// keptApart reports whether a position that a job would value is left to a run of its own. If it is not, the fault is
// what it must fail with, if anything.
func (p *partition) keptApart(u *underlying, pos *position, j *job) (apart bool, fault *domain.Reason) {
	s := u.slow[pos]
	switch {
	case s == nil:
		return false, nil
	case pos.Trade.Cancelled || pos.fingerprint != s.fingerprint || outline(pos.Standing(j.run.Clock)) != s.outline:
		p.rejoin(u, pos)
		return false, nil
	case s.overran:
		return false, valuation.TooSlow(p.TimeLimit)
	case s.done != nil && s.quick(p.Budget):
		j.apart, s.done = append(j.apart, s.done), nil
		p.rejoin(u, pos)
		return false, nil
	}
	if f := s.flight; f != nil && (f.run.Clock > j.run.Clock || u.busted[domain.Print{Time: f.run.Spot.Time, Price: f.run.Spot.Price}]) {
		f.abort()
	}
	if j.all || pos.stale {
		s.owe(j.demand)
	}
	return true, nil
}

// takeDone gives a job the slow positions' runs that have finished. One that turned out quick rejoins the others.
func (p *partition) takeDone(u *underlying, j *job) {
	for pos, s := range u.slow {
		if s.done == nil {
			continue
		}
		j.apart, s.done = append(j.apart, s.done), nil
		if s.quick(p.Budget) && s.owed == nil {
			p.rejoin(u, pos)
		}
	}
}

// launchApart starts the runs of the slow positions that have waited longest.
func (p *partition) launchApart(ctx context.Context) {
	for p.apartFlying < apartFlights {
		var (
			u    *underlying
			pos  *position
			next *slow
		)
		for candidate := range p.slowed {
			for member, s := range candidate.slow {
				if s.owed != nil && s.flight == nil && s.done == nil && !member.queued && (next == nil || s.owed.at.Before(next.owed.at)) &&
					member.fingerprint == s.fingerprint {
					u, pos, next = candidate, member, s
				}
			}
		}
		if next == nil {
			return
		}
		j := &apartJob{job: *p.newJob(u, next.owed.demand), slow: next, debt: next.owed, launched: time.Now()}
		j.received = 0 // the latency is that of the underlying's own runs
		j.members = []member{pos.member()}
		j.run.Trigger = valuation.Trigger{Kind: valuation.Apart, Source: j.trigger.Source, Sequence: j.trigger.Sequence, Inputs: 1}
		work, abort := context.WithCancel(ctx)
		j.abort, next.flight, next.owed = abort, j, nil
		p.apartFlying++
		p.running.Go(func() {
			defer abort()
			j.outcome = p.valueApart(work, j)
			select {
			case p.finishedApart <- j:
			case <-ctx.Done():
			}
		})
	}
}

func (s *service) valueApart(ctx context.Context, j *apartJob) error {
	if err := s.slowWork.Acquire(ctx, 1); err != nil {
		return err
	}
	defer s.slowWork.Release(1)
	ctx, cancel := context.WithTimeout(trace.ContextWithSpanContext(ctx, j.trace), s.TimeLimit)
	defer cancel()
	run := j.run
	run.Holdings = []valuation.Holding{j.hold(&j.members[0])}
	run.Holdings[0].Standing.ValuedApart = true
	var err error
	j.span, err = value(ctx, run, func(ctx context.Context, v *valuation.Valuer) (err error) {
		run.Valuations, err = v.Value(ctx, run.Holdings, nil)
		return err
	})
	return err
}

// collectApart has a slow position's result stored by the next run of its underlying, which alone may add up the totals.
func (p *partition) collectApart(j *apartJob) {
	u, s := j.underlying, j.slow
	pos := u.positions[j.members[0].slot]
	p.apartFlying--
	if s.flight = nil; u.slow[pos] != s {
		j.drop()
		return
	}
	switch {
	case j.outcome == nil:
		s.done, s.cost = j, j.run.Duration
	case errors.Is(j.outcome, context.DeadlineExceeded):
		p.tenure.Log.Warn("a position passed the time limit, and fails until it is amended", "trade", pos.Trade.ID, "limit", p.TimeLimit)
		s.overran, s.owed = true, nil
		u.markStale(pos)
	default:
		s.owed = j.debt
		return
	}
	if d := &u.demand; !d.any() {
		d.trigger, d.since = j.trigger, p.progress.Checkpoint
		d.trigger.Inputs = 1
	}
	if _, awaited := s.awaited(j.debt, time.Now()); awaited {
		u.demand.since = min(u.demand.since, j.debt.since)
	}
	u.demand.apart, p.owed[u] = true, true
}

func (j *apartJob) drop() {
	if j.outcome == nil {
		j.span.End()
	}
}

// awaited reports whether receipts wait for a debt, and until when.
func (s *slow) awaited(d *debt, now time.Time) (until time.Time, awaited bool) {
	if d == nil || s.cost >= receiptPatience {
		return until, false
	}
	if until = d.at; s.flight != nil && s.flight.launched.Before(until) {
		until = s.flight.launched
	}
	until = until.Add(receiptPatience)
	return until, now.Before(until)
}

// debts visits what is owed to an underlying's slow positions.
func (u *underlying) debts(visit func(*slow, *debt)) {
	for _, s := range u.slow {
		if s.owed != nil {
			visit(s, s.owed)
		}
		if s.flight != nil {
			visit(s, s.flight.debt)
		}
	}
}

package jobs

import (
	"context"
	"crypto/sha256"
	"errors"
	"maps"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
)

const (
	// maxAttempts ends a job that keeps losing its coordinator, as one that is too large for a pricer's memory would.
	maxAttempts = 20
	// window bounds a job's parts in the queue, so that a small job need not wait for the whole of a large one.
	window = 64
	// MaxWork bounds one round of a job, in prices by a formula.
	MaxWork = 100_000_000_000
)

// coordinator is one attempt at a job. A later attempt starts from the markets of its own time, and reuses whatever
// parts are still the same.
type coordinator struct {
	*service
	claim       *store.Claim
	parts, done atomic.Int64
}

func (s *service) coordinate(ctx context.Context, claim *store.Claim) {
	c := &coordinator{service: s, claim: claim}
	held, lose := context.WithCancel(ctx)
	holding := make(chan struct{})
	go func() {
		defer close(holding)
		c.hold(held, lose)
	}()
	result, err := c.answer(held)
	reason, refused := errors.AsType[*domain.Reason](err)
	if held.Err() == nil && (err == nil || refused) {
		s.persist(held, "store a job's answer", func() error { return s.Store.FinishJob(held, claim, int(c.parts.Load()), result, reason) })
	} else if held.Err() == nil {
		s.Log.Warn("a job was interrupted; it will be tried again", "job", claim.ID, "error", err)
	}
	lose()
	if <-holding; ctx.Err() != nil { // the pricer is stopping: let another go on at once
		parting, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		_ = s.Store.HoldJob(parting, claim, 0, 0, 0) // or else the hold runs out
	}
}

// hold keeps the claim and shows the progress, until ctx ends or the claim is lost.
func (c *coordinator) hold(ctx context.Context, lose func()) {
	for {
		if sleep(ctx, min(c.TTL/4, poll/2)); ctx.Err() != nil {
			return
		}
		if errors.Is(c.Store.HoldJob(ctx, c.claim, c.TTL, int(c.parts.Load()), int(c.done.Load())), store.ErrLeaseLost) {
			lose()
		}
	}
}

func (c *coordinator) answer(ctx context.Context) (result []byte, err error) {
	defer c.survive(&err)
	if c.claim.Attempt > maxAttempts {
		return nil, domain.Refuse(option.Internal, "", "the job was interrupted %d times; the pricers' logs have the cause", maxAttempts)
	}
	analyst := &analysis.Analyst{Store: c.Store, Scope: c.claim.Scope(), Evaluator: c.share, StaleAfter: c.StaleAfter}
	return analyst.Answer(ctx, &c.claim.Submission)
}

// survive turns a panic into the failure of one job. Live pricing is in the same process.
func (s *service) survive(err *error) {
	if fault := recover(); fault != nil {
		s.Log.Error("a job panicked", "fault", fault, "stack", string(debug.Stack()))
		*err = domain.Refuse(option.Internal, "", "the job failed on a fault in Tickmark; the pricer's log has the cause")
	}
}

// input is a part as it is stored.
type input struct {
	store.Holdings
	risk.Task
}

type digest = [sha256.Size]byte

// round is one call of the Evaluator.
type round struct {
	*coordinator
	queue    *bus.Queue
	waiting  map[digest][]int // the places of each part that is out; two may be alike
	unsent   []digest
	results  []*risk.Result
	lastNews time.Time
}

// share is the Evaluator that has all pricers work on the parts.
func (c *coordinator) share(ctx context.Context, parts []risk.Part) ([]*risk.Result, error) {
	if work := risk.Work(parts...); work > MaxWork {
		return nil, domain.Refuse(option.LimitExceeded, "", "the job is as much work as %d prices by a formula, and the limit is %d; ask for fewer days, scenarios or books", work, MaxWork)
	}
	c.parts.Add(int64(len(parts)))
	r := &round{coordinator: c, waiting: make(map[digest][]int), results: make([]*risk.Result, len(parts)), lastNews: time.Now()}
	for next := 0; next < len(parts) || len(r.waiting) > 0; {
		if n := min(window-len(r.waiting), len(parts)-next); n > 0 {
			if err := r.add(ctx, parts[next:next+n], next); err != nil {
				return nil, err
			}
			next += n
		}
		var refusal error
		c.persist(ctx, "collect a job's parts", func() (err error) {
			refusal, err = r.collect(ctx)
			return err
		})
		if c.persist(ctx, "queue a job's parts", func() error { return r.send(ctx) }); refusal != nil || ctx.Err() != nil {
			return nil, errors.Join(refusal, ctx.Err())
		}
		const briefly, atMost = 10 * time.Millisecond, 100 * time.Millisecond
		if len(r.waiting) > 0 {
			sleep(ctx, min(briefly+time.Since(r.lastNews)/4, atMost))
		}
	}
	return r.results, nil
}

// add stores some parts, the first of which has a place among all.
func (r *round) add(ctx context.Context, parts []risk.Part, first int) error {
	var digests, inputs [][]byte
	for i := range parts {
		body, err := json.Marshal(input{store.HoldingsOf(parts[i].Run), parts[i].Task})
		if err != nil {
			return domain.Refuse(option.InvalidInput, "", "the moves of %s are not all finite numbers; check its closes", parts[i].Run.Underlying)
		}
		d := sha256.Sum256(body)
		r.waiting[d], r.unsent = append(r.waiting[d], first+i), append(r.unsent, d)
		digests, inputs = append(digests, d[:]), append(inputs, body)
	}
	r.persist(ctx, "store a job's parts", func() error { return r.Store.AddParts(ctx, r.claim.ID, digests, inputs) })
	return ctx.Err()
}

// collect takes in the parts that are done. refusal is why one of them can never be.
func (r *round) collect(ctx context.Context) (refusal, err error) {
	var digests [][]byte
	for d := range r.waiting {
		digests = append(digests, d[:])
	}
	err = r.Store.PartOutputs(ctx, r.claim.ID, digests, func(name, body []byte) error {
		out := readOutput(body)
		if out.Reason != nil {
			refusal = out.Reason
		}
		for _, place := range r.waiting[digest(name)] {
			r.results[place] = out.Result
			r.done.Add(1)
		}
		delete(r.waiting, digest(name))
		r.lastNews = time.Now()
		return nil
	})
	return refusal, err
}

// send queues the parts that have not been. After a silence it queues all that are out again, if the queue has lost them.
func (r *round) send(ctx context.Context) (err error) {
	defer func() {
		if err != nil {
			r.queue = nil
		}
	}()
	if r.queue == nil {
		if r.queue, err = r.Bus.OpenQueue(ctx, r.TTL); err != nil {
			return err
		}
	}
	if time.Since(r.lastNews) > r.TTL {
		idle, err := r.queue.Idle(ctx)
		if err != nil {
			return err
		}
		if r.lastNews = time.Now(); idle {
			r.unsent = slices.Collect(maps.Keys(r.waiting))
		}
	}
	for ; len(r.unsent) > 0; r.unsent = r.unsent[1:] {
		if d := r.unsent[0]; r.waiting[d] != nil {
			if err := r.queue.Add(ctx, append(d[:], r.claim.ID...)); err != nil {
				return err
			}
		}
	}
	return nil
}

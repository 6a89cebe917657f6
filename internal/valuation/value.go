package valuation

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Figures are the numbers of a valuation, for one unit.
type Figures struct {
	Price float64
	option.Greeks
	ErrorEstimate float64
}

// figuresOf takes what is too small to mean anything for 0. Postgres calls it an error when a product underflows, so
// one far out-of-the-money option would fail every query that scales a figure.
func figuresOf(r *option.Result) Figures {
	flush := func(x float64) float64 {
		if math.Abs(x) < 1e-200 {
			return 0
		}
		return x
	}
	greeks := option.Greeks{Delta: flush(r.Delta), Gamma: flush(r.Gamma), Vega: flush(r.Vega), Theta: flush(r.Theta), Rho: flush(r.Rho)}
	return Figures{flush(r.Price), greeks, flush(r.ErrorEstimate)}
}

// Note is the rest of a valuation. Most positions of a run have equal notes, and share one.
type Note struct {
	domain.Standing
	Method  option.Method `json:"method,omitzero"`
	Model   option.Model  `json:"model,omitzero"`  // empty where no model was needed, and in runs of engine 1
	Misfit  float64       `json:"misfit,omitzero"` // of a calibrated model: the root mean square, in vol
	Sizes   option.Sizes  `json:"sizes,omitzero"`
	Warning string        `json:"warning,omitzero"`
	Reason  domain.Reason `json:"reason,omitzero"`

	// The holder does better to exercise today than to wait. Which of these says so depends on who that is.
	ExerciseNow      bool `json:"exercise_now,omitzero"`
	AssignmentLikely bool `json:"assignment_likely,omitzero"`
}

// Failed reports whether the position could not be valued. Its figures then mean nothing.
func (n *Note) Failed() bool { return n.Reason.Code != "" }

// Valuation is the result for one holding.
type Valuation struct {
	Figures
	Note *Note
	// Vol and Rate are what the contract read from the market: one vol, and the zero rate to its expiry.
	Vol, Rate float64
}

// batchSize keeps a batch's requests within the processor's cache, yet long enough for the vector kernels.
const batchSize = 256

type batch struct {
	requests [batchSize]option.Request
	results  [batchSize]option.Result
	failures [batchSize]*option.Error
	places   [batchSize]int // of each request, among the holdings
}

var batches = sync.Pool{New: func() any { return new(batch) }}

// Value values each holding; one that cannot be valued fails alone. The error is that of ctx: nothing else stops a run.
func Value(ctx context.Context, s *Snapshot, holdings []Holding) ([]Valuation, error) {
	return ValueInto(ctx, s, holdings, nil)
}

// ValueInto is Value for a caller that has room for the valuations, which it overwrites.
func ValueInto(ctx context.Context, s *Snapshot, holdings []Holding, room []Valuation) ([]Valuation, error) {
	return NewValuer(s).Value(ctx, holdings, room)
}

// Value is ValueInto on this Valuer's market.
func (v *Valuer) Value(ctx context.Context, holdings []Holding, room []Valuation) ([]Valuation, error) {
	out, notes := slices.Grow(room[:0], len(holdings))[:len(holdings)], noteBook{}
	clear(out)
	b := batches.Get().(*batch)
	defer batches.Put(b)
	for next := 0; next < len(holdings) && ctx.Err() == nil; {
		n := 0
		for ; next < len(holdings) && n < batchSize; next++ {
			if note, done := v.prepare(&holdings[next], &b.requests[n], &out[next]); done {
				out[next].Note = notes.share(&note)
			} else {
				b.places[n] = next
				n++
			}
		}
		clear(b.failures[:n])
		numerics.PriceAll(ctx, b.requests[:n], b.results[:n], b.failures[:n])
		for i, place := range b.places[:n] {
			note := Note{Standing: holdings[place].Standing}
			if failure := b.failures[i]; failure != nil {
				note.Reason = domain.Reason{Code: failure.Code, Message: failure.Message}
			} else if v.finish(ctx, &holdings[place], &b.requests[i], &b.results[i], &note); !note.Failed() {
				out[place].Figures = figuresOf(&b.results[i])
			}
			out[place].Note = notes.share(&note)
		}
	}
	return out, ctx.Err()
}

func join(a, b string) string {
	if a == "" || b == "" {
		return a + b
	}
	return a + "; " + b
}

// prepare either fills in a request for the holding, or settles it without one and returns its note.
func (v *Valuer) prepare(h *Holding, r *option.Request, out *Valuation) (note Note, done bool) {
	defer func() {
		if fault := recover(); fault != nil {
			note, done = Note{Standing: h.Standing, Reason: *domain.Refuse(option.Internal, "", "valuing the position panicked: %v", fault)}, true
		}
	}()
	switch {
	case h.Standing.Final:
		return Note{Standing: h.Standing, Method: option.ClosedForm}, true
	case h.Standing.State == domain.KnockedOut:
		return v.rebate(h, out), true
	case h.Standing.AwaitsDelivery:
		return v.undelivered(h, out), true
	case h.Trade.Linear():
		return v.linear(h, out), true
	}
	if reason := v.Request(h, r); reason != nil {
		return Note{Standing: h.Standing, Reason: *reason}, true
	}
	out.Vol, out.Rate = r.Vol, r.Rate.Zero(r.Years)
	return Note{}, false
}

// rebate values what a knocked-out position is still owed at expiry: a zero-coupon bond.
func (v *Valuer) rebate(h *Holding, out *Valuation) Note {
	if !v.hasRate() {
		return v.lacks(h, "rate")
	}
	years, curve := v.Clock.YearsUntil(h.Expiry), v.market.Rate
	out.Rate = curve.Zero(years)
	price := h.Trade.BarrierTerms().Rebate * vec.Exp(-out.Rate*years)
	out.Figures = figuresOf(&option.Result{Price: price, Greeks: option.Greeks{Theta: curve.Zero(0) * price, Rho: -years * price}})
	return Note{Standing: h.Standing, Method: option.ClosedForm}
}

// noteBook hands out one pointer for equal notes.
type noteBook struct {
	last *Note
	all  map[Note]*Note // made for the second note: many runs have only one
}

func (b *noteBook) share(note *Note) *Note {
	note.Warning = join(note.IgnoredAction, note.Warning)
	switch {
	case b.last == nil:
		b.last = new(*note)
		return b.last
	case *b.last == *note:
		return b.last
	case b.all == nil:
		b.all = map[Note]*Note{*b.last: b.last}
	}
	if b.last = b.all[*note]; b.last == nil {
		b.last = new(*note)
		b.all[*note] = b.last
	}
	return b.last
}

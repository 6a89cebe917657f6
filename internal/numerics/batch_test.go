package numerics_test

import (
	"context"
	"math"
	"reflect"
	"runtime"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func priceAll(ctx context.Context, reqs []option.Request) ([]option.Result, []*option.Error) {
	results, errs := make([]option.Result, len(reqs)), make([]*option.Error, len(reqs))
	for i := range results { // what an earlier batch left there must not show through
		results[i], errs[i] = option.Result{Price: 1, ErrorEstimate: 1, Warning: "stale"}, &option.Error{}
	}
	numerics.PriceAll(ctx, reqs, results, errs)
	return results, errs
}

func TestPriceAllGivesWhatPriceGives(t *testing.T) {
	t.Parallel()
	d := newDice(21)
	reqs := make([]option.Request, 1500)
	for i := range reqs {
		req := kinds[0].draw(d, pick(d, flat, flat, curves))
		if len(req.Rate.Pillars) == 0 && i%2 == 0 {
			req.Barrier = d.barrier()
		}
		reqs[i] = with(req, pick[edit](d,
			func(*R) {}, func(*R) {}, func(*R) {}, noGreeks, by(option.ClosedForm), by("guess"), within(math.NaN()),
			barrier(option.DownOut, 100), barrier(option.UpIn, math.NaN()), barrier(option.NoBarrier, 90),
			sized(option.Sizes{Steps: 5}),
			func(r *R) { r.Vol = pick(d, 0, 1e-14, -0.2, 11, math.NaN()) },
			func(r *R) { r.Years = pick(d, 0, 1e-12, 101, math.NaN()) },
			func(r *R) { r.Strike = pick(d, 0, 1e-12, 1e15, 1e16) },
			func(r *R) { r.Rate.Level = pick(d, -1, 1.5, math.NaN()) },
			func(r *R) { r.Dividends = []option.Dividend{{Years: 5, Amount: pick(d, 1.0, -1)}} },
		))
	}
	results, errs := priceAll(t.Context(), reqs)
	for i, req := range reqs {
		want, err := numerics.Price(t.Context(), req)
		if results[i] != want || (err == nil) != (errs[i] == nil) || err != nil && !reflect.DeepEqual(err, errs[i]) {
			t.Fatalf("%s:\n got %+v, %v\nwant %+v, %v", describe(req), results[i], errs[i], want, err)
		}
	}
}

func book(n int, change func(dice, int, *R)) ([]option.Request, []option.Result, []*option.Error) {
	d, reqs := newDice(22), make([]option.Request, n)
	for i := range reqs {
		reqs[i] = d.vanilla()
		change(d, i, &reqs[i])
	}
	return reqs, make([]option.Result, n), make([]*option.Error, n)
}

func TestPriceAllOfEuropeansAllocatesNothing(t *testing.T) {
	reqs, results, errs := book(1000, func(dice, int, *R) {})
	if n := testing.AllocsPerRun(100, func() { numerics.PriceAll(t.Context(), reqs, results, errs) }); n != 0 {
		t.Errorf("%v allocations a call", n)
	}
}

// expiring is a context that is cancelled when it has been consulted a number of times, so from within the work.
type expiring struct {
	context.Context
	cancel context.CancelFunc
	looks  chan struct{}
}

func (c expiring) look() {
	select {
	case c.looks <- struct{}{}:
	default:
		c.cancel()
	}
}

func (c expiring) Err() error {
	c.look()
	return c.Context.Err()
}

func (c expiring) Done() <-chan struct{} {
	c.look()
	return c.Context.Done()
}

func TestLongWorkCanBeCancelled(t *testing.T) {
	put := with(atTheMoney, ofType(option.Put), american)
	for _, req := range []option.Request{
		with(put, by(option.BinomialCRR), sized(option.Sizes{Steps: 20_000})),
		with(put, by(option.FDCrankNicolson), sized(gridOf(5000))),
		with(atTheMoney, barrier(option.DownOut, 90), by(option.MonteCarlo), sized(option.Sizes{Steps: 50, Paths: 1_000_000})),
		with(onDates(atTheMoney, 500), paying(option.AsianArithmetic)),
	} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := numerics.Price(expiring{ctx, cancel, make(chan struct{}, 2)}, req)
		wantError(t, err, option.Cancelled, "")
		cancel()
	}
}

func TestNothingIsPricedOnceCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, errs := priceAll(ctx, []option.Request{atTheMoney, with(atTheMoney, american)})
	_, implied := numerics.ImpliedVol(ctx, with(atTheMoney, american), 12)
	_, compared := numerics.Compare(ctx, atTheMoney, true)
	for _, err := range []error{errs[0], errs[1], implied, compared} {
		wantError(t, err, option.Cancelled, "cancelled")
	}
}

func BenchmarkPriceAll(b *testing.B) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for name, change := range map[string]func(dice, int, *R){
		"european":        func(dice, int, *R) {},
		"european-curves": func(d dice, _ int, r *R) { curves.shape(d, r) },
		"barrier":         func(d dice, _ int, r *R) { r.Barrier = d.barrier(); r.Barrier.Rebate = 0 },
		"barrier-price":   func(d dice, _ int, r *R) { r.Barrier = d.barrier(); r.Barrier.Rebate, r.NoGreeks = 0, true },
		"mixed": func(d dice, i int, r *R) {
			if i%20 < 3 {
				r.Exercise = option.American
			} else if i%20 == 3 {
				r.Barrier = d.barrier()
			}
		},
	} {
		b.Run(name, func(b *testing.B) {
			reqs, results, errs := book(1000, change)
			b.ReportAllocs()
			for b.Loop() {
				numerics.PriceAll(b.Context(), reqs, results, errs)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(reqs)), "ns/option")
		})
	}
}

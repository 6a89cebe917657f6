package valuation

import (
	"context"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// ValueWithin is Value, but gives up on each holding that takes longer than the budget by itself, and returns the places
// of those. Their valuations mean nothing. The others' are what Value gives, however long they take together.
func (v *Valuer) ValueWithin(ctx context.Context, holdings []Holding, room []Valuation, budget time.Duration) (out []Valuation, slow []int, err error) {
	out = slices.Grow(room[:0], len(holdings))[:len(holdings)]
	for next, limit := 0, budget; next < len(holdings) && ctx.Err() == nil; {
		if v.valueFor(ctx, budget, holdings[next:], out[next:]) {
			break
		}
		var stuck []int // in the batch that the time ran out on
		for ; next < len(holdings) && out[next].Note != nil; next++ {
			if out[next].unfinished() {
				stuck = append(stuck, next)
			}
		}
		for before := len(stuck) + 1; 1 < len(stuck) && len(stuck) < before; {
			before, stuck = len(stuck), v.retry(ctx, budget, holdings, out, stuck)
		}
		for _, i := range stuck {
			if v.valueFor(ctx, limit, holdings[i:i+1], out[i:]); out[i].unfinished() {
				const leastPart = 32
				slow, limit = append(slow, i), max(limit/2, budget/leastPart) // so that many slow ones are soon found
			}
		}
	}
	return out, slow, ctx.Err()
}

// Finish values the holdings at some places, each within a limit. One that takes longer is given the fault of that, so
// that it fails in the same way when it is replayed. Finish reports whether there was any such.
func (v *Valuer) Finish(ctx context.Context, holdings []Holding, out []Valuation, places []int, limit time.Duration) (overran bool, err error) {
	for _, i := range places {
		if v.valueFor(ctx, limit, holdings[i:i+1], out[i:]); out[i].unfinished() {
			out[i], overran = holdings[i].Fail(TooSlow(limit)), true
		}
	}
	return overran, ctx.Err()
}

// TooSlow is the fault of a position whose valuation was given up after so long.
func TooSlow(limit time.Duration) *domain.Reason {
	return domain.Refuse(option.LimitExceeded, "",
		"the valuation was stopped after %v; ask for fewer paths or steps or a looser tolerance, or raise the pricer's --time-limit", limit)
}

// Fail gives a holding a fault, and returns the valuation that follows from it.
func (h *Holding) Fail(fault *domain.Reason) Valuation {
	h.Standing.Fault = *fault
	return Valuation{Note: &Note{Standing: h.Standing, Reason: *fault}}
}

func (v *Valuation) unfinished() bool { return v.Note == nil || v.Note.Reason.Code == option.Cancelled }

// valueFor values holdings in place for a time at most, and reports whether that was enough.
func (v *Valuer) valueFor(ctx context.Context, limit time.Duration, holdings []Holding, out []Valuation) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	_, err := v.Value(ctx, holdings, out)
	return err == nil
}

// retry values the holdings at some places, and returns the places that the time was not enough for.
func (v *Valuer) retry(ctx context.Context, limit time.Duration, holdings []Holding, out []Valuation, places []int) (left []int) {
	some, values := make([]Holding, len(places)), make([]Valuation, len(places))
	for k, i := range places {
		some[k] = holdings[i]
	}
	v.valueFor(ctx, limit, some, values)
	for k, i := range places {
		if out[i] = values[k]; values[k].unfinished() {
			left = append(left, i)
		}
	}
	return left
}

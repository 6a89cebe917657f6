package valuation

import (
	"context"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// worthExercising reports whether the holder of a priced option does better to exercise it today than to keep it.
func (v *Valuer) worthExercising(ctx context.Context, h *Holding, r *option.Request, res *option.Result) bool {
	if h.Trade.Exercise == option.European || h.Standing.NotStarted || r.Barrier.Type.KnocksIn() {
		return false
	}
	intrinsic := r.Pays(r.Spot)
	if intrinsic == 0 {
		return false
	}
	// losesBy reports whether what is kept is surely worth less than exercising.
	losesBy := func(kept option.Request) bool {
		kept.NoGreeks, kept.Owner = true, aside(r.Owner)
		priced, err := numerics.Price(ctx, kept)
		return err == nil && priced.Price+priced.ErrorEstimate < intrinsic
	}
	calendar := v.Market.Calendar
	if h.Trade.Exercise == option.Bermudan {
		today := v.today()
		from, _ := slices.BinarySearch(h.Dates, today.open)
		if from == len(h.Dates) || h.Dates[from] >= today.end || calendar.DateOf(h.Expiry) == today.date {
			return false
		}
		kept := *r
		for len(kept.Dates) > 0 && kept.Dates[0] < v.Clock.YearsUntil(today.end) {
			kept.Dates = kept.Dates[1:]
		}
		return losesBy(kept)
	}
	timeValue := res.Price - intrinsic
	if r.Type == option.Call && len(r.Dividends) > 0 && timeValue < r.Dividends[0].Amount && r.Dividends[0].Amount < r.Spot &&
		r.Dividends[0].Years <= min(r.Years, v.Clock.YearsUntil(v.today().nextSession)) {
		kept := *r
		kept.Spot, kept.Dividends = r.Spot-r.Dividends[0].Amount, r.Dividends[1:]
		return losesBy(kept)
	}
	// With no time value left, waiting costs the yield on a call's stock, or the interest on a put's strike.
	waitingCosts := r.Type.Sign()*(r.Yield.Zero(0)*r.Spot-r.Rate.Zero(0)*r.Strike) > 0
	return waitingCosts && timeValue <= res.ErrorEstimate+1e-12*r.Spot
}

// session is the day of the clock.
type session struct {
	date      domain.Date
	open, end domain.Instant
	// nextSession is the start of the next weekday. Today is the last chance at a dividend that goes ex by then.
	nextSession domain.Instant
}

func (v *Valuer) today() session {
	if v.session.date == 0 {
		calendar := v.Market.Calendar
		date := calendar.DateOf(v.Clock)
		next := date + 1
		for next.Time().Weekday() == time.Saturday || next.Time().Weekday() == time.Sunday {
			next++
		}
		v.session = session{date, calendar.Open(date), calendar.Open(date + 1), calendar.Open(next)}
	}
	return v.session
}

// finish completes the valuation of an option that numerics has priced.
func (v *Valuer) finish(ctx context.Context, h *Holding, r *option.Request, res *option.Result, note *Note) {
	if v.onFuture() {
		if err := BlackRho(ctx, r, res); err != nil {
			note.Reason = *domain.ReasonOf(err)
			return
		}
	}
	note.Method, note.Sizes, note.Warning = res.Method, res.Sizes, join(join(v.warning, v.specialWarning(h, r)), res.Warning)
	v.noteModel(r, note)
	if v.move == nil && v.worthExercising(ctx, h, r, res) {
		note.ExerciseNow, note.AssignmentLikely = h.Trade.Quantity > 0, h.Trade.Quantity < 0
	}
}

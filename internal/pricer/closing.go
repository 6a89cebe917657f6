package pricer

import (
	"cmp"
	"context"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// closing is one underlying's run for one date, in the making. Its holdings leave out the ended positions that are
// carried over from earlier runs.
type closing struct {
	*closer
	frozen    *frozen
	run       *valuation.Run
	documents store.RunDocuments
	ended     *endings
	carried   []int32 // their slots, ascending
}

// close returns the underlying's run for the date, or nil if it had no position then. Unless an equal run is stored,
// it makes one and adds it to the batch, whose commit gives it its id.
func (c *closer) close(ctx context.Context, batch *closingBatch, task *store.Task, f *frozen) (*valuation.Run, error) {
	if err := c.closings.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer c.closings.Release(1)
	ended, err := c.endingsOf(ctx, batch.writer, f)
	if err != nil {
		return nil, err
	}
	run := &valuation.Run{Full: true, Date: task.Date, JournalSeq: f.seq, Engine: numerics.EngineVersion()}
	run.Trigger = valuation.Trigger{Kind: valuation.TriggerKind(domain.KindEndOfDay), Source: task.Source, Sequence: task.Sequence, Inputs: 1}
	room := lend(run, len(f.positions)-ended.count)
	defer room.takeBack(run)
	day := &closing{closer: c, frozen: f, run: run, ended: ended}
	if err := day.asItStood(ctx); err != nil || len(run.Holdings)+len(day.carried) == 0 {
		return nil, err
	}
	day.documents = store.RunDocuments{Market: valuation.NewDocument(run.Market), Config: c.methods}
	if err := day.find(ctx); err != nil || run.ID != 0 {
		return run, err
	}
	span, err := value(ctx, run, day.value)
	if err != nil {
		return nil, err
	}
	if run.ID != 0 {
		span.End()
		return run, nil
	}
	day.each(
		func(i int) {
			day.addToTotals(tallyOf(&run.Holdings[i], &run.Valuations[i], nil), run.Holdings[i].Horizon(), &room.totals)
		},
		func(e *ending) { day.addToTotals(e.tally, e.ended, &room.totals) })
	run.Totals = room.totals.Take()
	changes := day.putEndedAside()
	batch.add(f.id, run, day.documents, ended.count, changes, span)
	return run, nil
}

// each visits all the run's positions by slot: a holding by its place, and one that is carried over by its ending.
func (c *closing) each(held func(i int), carried func(*ending)) {
	holdings, slots := c.run.Holdings, c.carried
	for i := 0; i < len(holdings) || len(slots) > 0; {
		if i == len(holdings) || len(slots) > 0 && slots[0] < holdings[i].Slot {
			carried(c.ended.bySlot[slots[0]])
			slots = slots[1:]
		} else {
			held(i)
			i++
		}
	}
}

// find works out the run's digest, and gives it the id of a stored run with the same.
func (c *closing) find(ctx context.Context) (err error) {
	hash := valuation.NewInputHash(&c.run.Snapshot, c.documents.Market.Digest, c.documents.Config.Digest)
	c.each(func(i int) { hash.Add(&c.run.Holdings[i]) }, func(e *ending) { hash.AddAgain(e.input) })
	c.run.Digest = hash.Digest()
	c.run.ID, err = c.Store.FindClosingRun(ctx, c.frozen.id, c.run)
	return err
}

// value leaves the slow positions until last, and fails those that pass the time limit.
func (c *closing) value(ctx context.Context, v *valuation.Valuer) (err error) {
	var slow []int
	run := c.run
	if run.Valuations, slow, err = v.ValueWithin(ctx, run.Holdings, run.Valuations, c.Budget); err != nil {
		return err
	}
	overran, err := v.Finish(ctx, run.Holdings, run.Valuations, slow, c.TimeLimit)
	if err != nil || !overran {
		return err
	}
	return c.find(ctx) // the faults are now among its inputs
}

// asItStood fills in the inputs of the run at its date's close: the market, the trade versions and their pasts as they
// were then, by all that the journal knows now.
func (c *closing) asItStood(ctx context.Context) error {
	f, run := c.frozen, c.run
	calendar := f.market.Calendar
	history := c.Store.HistoryAt(ctx, f.id, f.seq, f.spot)
	tl := domain.Timeline{History: history, Calendar: calendar, Clock: calendar.Close(run.Date), Actions: f.actions, Closed: true}
	market, err := c.Store.MarketAt(ctx, f.id, tl.Clock, f.seq)
	if err != nil {
		return err
	}
	market.Calendar, market.Currency = calendar, cmp.Or(market.Currency, f.market.Currency) // a label, however late it came
	if err := c.rewind(ctx, &tl); err != nil {
		return err
	}
	closeTick := domain.Fix(history, calendar, tl.Clock)
	run.Snapshot = valuation.Snapshot{
		Underlying: f.symbol, Purpose: valuation.EndOfDay, Clock: tl.Clock, Spot: f.actions.Splits.Carry(closeTick, tl.Clock),
		Market: market.Restated(f.actions.Splits, tl.Clock), Config: c.Methods,
	}
	if c.ended.count < len(f.positions)/2 {
		prefetch(f.positions, func(pos *frozenPosition) *domain.Position { return pos.Position })
	}
	for i := range f.positions {
		switch pos := &f.positions[i]; {
		case c.ended.bySlot[i].standsFor(pos, tl.Clock):
			c.carried = append(c.carried, int32(i))
		case pos.Position != nil && !pos.Trade.Cancelled && pos.Start <= tl.Clock:
			r := domain.After(tl.Clock)
			if pos.revision != nil {
				r = r.With(*pos.revision)
			}
			history.Foresee(pos.Unfixed(r, tl.Clock))
			then := pos.Revise(r, tl)
			standing := then.Standing(tl.Clock)
			if f.clock < pos.Expiry && pos.Due() <= pos.Expiry { // the pricer has yet to see it expire
				standing = then.Undelivered(standing)
			}
			run.Holdings = append(run.Holdings, valuation.NewHolding(then, int32(i), pos.fingerprint, standing))
		}
	}
	return c.caution(ctx, history, market, closeTick)
}

// rewind replaces each version that took effect after the clock by the one in effect then, or by nothing.
func (c *closing) rewind(ctx context.Context, tl *domain.Timeline) error {
	var later []int32
	f := c.frozen
	for i := range f.positions {
		if pos := &f.positions[i]; pos.effective > tl.Clock {
			later, pos.Position = append(later, int32(i)), nil
		}
	}
	if later == nil {
		return nil
	}
	return c.Store.VersionsAt(ctx, f.id, later, tl.Clock, f.seq, func(slot int32, t *domain.Trade, fingerprint uint64) {
		pos := &f.positions[slot]
		pos.Position, pos.fingerprint, pos.revision = domain.NewPosition(t, pos.booked, tl.Calendar), fingerprint, &domain.Afresh
	})
}

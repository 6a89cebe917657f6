package pricer

import (
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// lookout finds the wild ticks of a stored history.
type lookout struct {
	domain.Sentinel
	history *store.History
}

func newLookout(history *store.History, calendar domain.Calendar, splits domain.Splits) *lookout {
	return &lookout{domain.Sentinel{History: history, Calendar: calendar, Splits: splits}, history}
}

// foresee fetches together what judging these ticks will ask for.
func (l *lookout) foresee(ticks []domain.Print) {
	var eves []domain.Instant
	for _, tick := range ticks {
		if !tick.IsZero() && !l.Knows(tick) {
			eves = append(eves, l.Eve(tick))
		}
	}
	slices.Sort(eves)
	l.history.Foresee(slices.Compact(eves))
}

// mark flags the events that a wild tick has caused.
func (l *lookout) mark(events []domain.Event) error {
	ticks := make([]domain.Print, len(events))
	for i := range events {
		if events[i].Kind != domain.EventCorrection {
			ticks[i] = events[i].Tick
		}
	}
	l.foresee(ticks)
	for i, tick := range ticks {
		if l.Wild(tick) {
			events[i].Flags = []string{domain.FlagWildSpot}
		}
	}
	return l.history.Err()
}

// caution gives each holding of an end of day the cautions that bear on it: those of the market, and that of a wild tick
// in its own past. closeTick is the tick that the day closes on.
func (c *closing) caution(ctx context.Context, history *store.History, market *domain.Market, closeTick domain.Print) error {
	f, run := c.frozen, c.run
	l := newLookout(history, market.Calendar, f.actions.Splits)
	all := market.AsOf.StaleAt(run.Clock)
	if all.WildSpot = l.Wild(closeTick); market.AsOf.Vol != 0 {
		before, err := c.Store.VolBefore(ctx, f.id, market.Calendar.Open(market.Calendar.DateOf(market.AsOf.Vol)), f.seq)
		if err != nil {
			return err
		}
		all.WildVol = domain.WildVol(&before, &market.MarketData)
	}
	if f.holding {
		var err error
		if all.HeldTick, err = c.Store.CloseIsHeld(ctx, f.id, market.Calendar, run.Date, closeTick); err != nil {
			return err
		}
	}
	for i := range run.Holdings {
		h := &run.Holdings[i]
		if h.Standing.Cautions = all.For(h.Trade, &h.Standing); h.Past != nil && !h.Standing.WildSpot {
			ticks := h.Decisive(history, run.Clock)
			l.foresee(ticks)
			h.Standing.WildSpot = slices.ContainsFunc(ticks, l.Wild)
		}
	}
	return history.Err()
}

// addToTotals counts a position of an end of day. One that had ended before the day keeps its own flags, but no longer
// marks its book's total.
func (c *closing) addToTotals(t tally, ended domain.Instant, totals *valuation.Totals) {
	if t.final && t.cautions != (domain.Cautions{}) && ended < c.run.Market.Calendar.Open(c.run.Date) {
		t.cautions = domain.Cautions{}
	}
	t.addTo(totals)
}

package pricer

import (
	"math"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// underlying is one symbol's market and positions.
type underlying struct {
	*store.Underlying
	spot       domain.Print
	market     *domain.Market
	document   valuation.Document // of the market
	marketTime domain.Instant
	busted     map[domain.Print]bool // Close is false in each key
	newestHeld domain.Instant        // of the ticks that are still held
	withdrawn  []domain.Instant      // the times of the market messages that were
	history    *store.History        // made when first needed, and dropped at the next tick

	positions []*position // by slot
	byID      map[string]*position
	watch     watch
	arrears
	dealings

	demand   demand
	flight   *job     // the run under way, if there is one
	members  []member // belong to that run,
	tally    []tally  // as does this
	primed   bool     // a full run has filled the tally since the underlying was loaded
	slow     map[*position]*slow
	lastRun  time.Time
	lastCost time.Duration
}

// position is a trade's place in the pricer.
type position struct {
	*domain.Position
	ledger      *domain.Ledger   // nil until its first event
	revision    *domain.Revision // that it has yet to be brought up to
	fingerprint uint64
	booked      domain.Instant
	effective   domain.Instant
	slot        int32

	saved   bool // its state is in the database, or in the Writer
	stale   bool // it has changed since it was last handed to a run
	final   bool // its last valuation was of a life that has ended
	pinned  bool // its last pin holds, so that a full run must lift it
	watched bool // it is among the watch's watchers

	amended  bool // its version is new, and what that delivers is not yet booked
	queued   bool // to be settled
	tardy    bool // for ticks from behind the clock
	waiting  bool // its events wait for a lull
	released bool // they have waited enough
}

// clock is the latest time of the underlying's standing ticks and market messages.
func (u *underlying) clock() domain.Instant { return max(u.spot.Time, u.marketTime) }

// cautions are those of the market as it is now.
func (u *underlying) cautions() domain.Cautions {
	return u.market.AsOf.StaleAt(u.clock()).With(domain.Cautions{HeldTick: u.newestHeld > u.spot.Time})
}

func (u *underlying) setMarket(m *domain.Market) { u.market, u.document = m, valuation.NewDocument(m) }

// restore takes an underlying in, and asks for a run if its stored valuations are not what this pricer would give.
func (p *partition) restore(saved *store.Saved) {
	u := &underlying{
		Underlying: saved.Underlying, spot: saved.Spot, marketTime: saved.MarketTime, withdrawn: saved.Withdrawn, newestHeld: saved.NewestHeld,
		busted: make(map[domain.Print]bool), byID: make(map[string]*position, len(saved.Positions)),
	}
	u.setMarket(saved.Market)
	for _, tick := range saved.Busted {
		u.busted[tick] = true
	}
	for _, version := range saved.Actions {
		u.learn(version)
	}
	u.dateActions()
	for _, row := range saved.Positions {
		row.Trade.Underlying = u.Symbol
		p.commons.share(row.Trade)
		pos := &position{
			Position: domain.NewPosition(row.Trade, row.Booked, u.market.Calendar), ledger: row.Ledger, fingerprint: row.Fingerprint,
			booked: row.Booked, effective: row.Effective, slot: row.Slot, saved: true, pinned: row.Pinned,
		}
		pos.Past, pos.Course = row.Past, row.Course
		pos.final = pos.pinned && pos.Standing(u.clock()).Final
		u.positions, u.byID[row.Trade.ID] = append(u.positions, pos), pos
		u.noteDelivery(pos)
	}
	u.watch.rebuild(u.positions)
	if slices.Contains(p.marks.Unsettled, u.ID) || u.behind() {
		p.unsettle(u)
		u.since = p.marks.Valued
	}
	unvalued := u.unsettled || slices.Contains(p.marks.Unvalued, u.ID)
	for _, pos := range u.positions { // which of them had changed is not recorded
		if u.unsettled {
			u.enqueue(pos, domain.Afresh)
		}
		if unvalued {
			u.markStale(pos)
		}
	}
	p.underlyings[u.Symbol] = u
	if unvalued || saved.Engine != "" && (saved.Engine != numerics.EngineVersion() || saved.Config != p.methods.Digest) {
		u.demand.all, u.demand.since, u.demand.received = true, p.marks.Valued, p.marks.Waiting
		u.demand.trigger = valuation.Trigger{Kind: valuation.Takeover, Inputs: 1}
		p.owed[u] = true
	}
}

func (u *underlying) markStale(pos *position) {
	if !pos.stale {
		pos.stale, u.demand.changed = true, append(u.demand.changed, pos)
	}
}

// watch is the tightest of all the positions' limits. A tick that stays within them, which is nearly every tick,
// can change no position's past, and costs four comparisons however many barriers there are.
type watch struct {
	lower, upper float64        // a price on or beyond these concerns a watcher
	due          domain.Instant // the clock reaching this concerns some position
	horizon      domain.Instant // as does a tick at or before this
	watchers     []*position    // those to which a price can matter
}

func (w *watch) rebuild(all []*position) {
	w.due, w.horizon = domain.Never, 0
	w.refresh(all)
}

// refresh works the price limits out again from positions that include all the watchers.
func (w *watch) refresh(positions []*position) {
	w.lower, w.upper, w.watchers = 0, math.Inf(1), nil
	for _, pos := range positions {
		pos.watched = false
		w.include(pos)
	}
}

// include tightens the limits for a position that is new or has changed.
func (w *watch) include(pos *position) {
	w.due, w.horizon = min(w.due, pos.Due()), max(w.horizon, pos.Horizon())
	if lower, upper := pos.Corridor(); lower > 0 || !math.IsInf(upper, 1) {
		w.lower, w.upper = max(w.lower, lower), min(w.upper, upper)
		if !pos.watched {
			pos.watched, w.watchers = true, append(w.watchers, pos)
		}
	}
}

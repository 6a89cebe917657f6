package pricer

import (
	"maps"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// dealings is what has been done to an underlying's positions, beside booking them.
type dealings struct {
	known   map[actionKey]*knownAction
	splits  []*domain.Split // that stand
	actions domain.Actions  // whose lists are replaced and never changed, so that an end of day can hold them

	deliveries map[string][]*position // the stock that each contract has ever delivered, by the contract's id
	restated   restatedMarket
}

type actionKey struct {
	kind domain.Kind
	id   string
}

type knownAction struct {
	current      domain.Action  // the highest version
	fingerprints map[int]uint64 // of every version; 0 for a cancellation
}

// standing returns the action, or nil if there is none or it is cancelled.
func (k *knownAction) standing() domain.Action {
	if k == nil || k.current.Head().Cancelled {
		return nil
	}
	return k.current
}

func fingerprintOf(v store.ActionVersion) uint64 {
	if v.Head().Cancelled {
		return 0
	}
	return domain.Fingerprint(v.Canonical)
}

// learn takes in a new version, and returns the action that it replaces and the one that now stands. Either may be nil.
func (d *dealings) learn(v store.ActionVersion) (before, after domain.Action) {
	key := actionKey{v.Kind(), v.Head().ID}
	k := d.known[key]
	if before = k.standing(); k == nil {
		if d.known == nil {
			d.known, d.actions.Exits = make(map[actionKey]*knownAction), make(map[string][]domain.Action)
		}
		k = &knownAction{v.Action, make(map[int]uint64, 1)}
		d.known[key] = k
	}
	if k.fingerprints[v.Head().Number()] = fingerprintOf(v); v.Head().Number() < k.current.Head().Number() {
		return nil, nil
	}
	k.current = v.Action
	after = k.standing()
	if e := domain.ExitOf(before); e != nil {
		d.actions.Exits[e.TradeID] = without(d.actions.Exits[e.TradeID], before)
	}
	if e := domain.ExitOf(after); e != nil {
		d.actions.Exits[e.TradeID] = append(slices.Clip(d.actions.Exits[e.TradeID]), after)
	}
	if split, ok := before.(*domain.Split); ok {
		d.splits = without(d.splits, split)
	}
	if split, ok := after.(*domain.Split); ok {
		d.splits = append(d.splits, split)
	}
	return before, after
}

func without[T comparable](list []T, entry T) []T {
	return slices.DeleteFunc(slices.Clone(list), func(other T) bool { return other == entry })
}

// frozenActions returns the actions as they are now, for good.
func (d *dealings) frozenActions() domain.Actions {
	a := d.actions
	a.Exits = maps.Clone(a.Exits)
	return a
}

// dateActions works out the splits and dividends again, and reports which have changed.
func (u *underlying) dateActions() (splits, dividends bool) {
	old, a, m := u.actions, &u.actions, u.market
	if a.Splits, a.Dividends = domain.DateSplits(u.splits, m.Calendar), nil; m.UnderlyingType != domain.FutureUnderlying {
		a.Dividends = m.Declared.Payments(a.Splits, m.Calendar)
	}
	u.restated = restatedMarket{}
	return !slices.Equal(old.Splits, a.Splits), !slices.Equal(old.Dividends, a.Dividends)
}

// followCorporateActions revises the positions that a change of the splits or of the market concerns.
func (s *step) followCorporateActions() {
	splits, dividends := s.u.dateActions()
	if len(s.u.splits) > 0 || splits { // even an equal market may now be restated otherwise
		s.ask(true)
	}
	if !splits && !dividends {
		return
	}
	for _, pos := range s.u.positions {
		if !pos.Trade.Cancelled && (splits || pos.Trade.Instrument == domain.Stock) {
			s.revise(pos, domain.Afresh)
		}
	}
}

// act enters, amends or cancels an unwind, an exercise or a split. As with a trade, every version is kept.
func (s *step) act(action domain.Action) error {
	u, head := s.u, action.Head()
	version := store.ActionVersion{Action: action, Canonical: domain.CanonicalAction(action)}
	k := u.known[actionKey{action.Kind(), head.ID}]
	if k == nil && head.Cancelled {
		return s.refuse(domain.NoActionToCancel(action))
	}
	if k != nil {
		if stored, known := k.fingerprints[head.Number()]; known && stored == fingerprintOf(version) {
			return nil // a repeat
		} else if known {
			return s.refuse(domain.Refuse(domain.VersionConflict, "version", "version %d of %s %q is already stored with other terms; to amend or cancel it, send version %d",
				head.Number(), action.Kind(), head.ID, k.current.Head().Number()+1))
		}
	}
	if !head.Cancelled && (k == nil || head.Number() > k.current.Head().Number()) {
		if admitted, err := s.admit(action, k.standing()); !admitted {
			return err
		}
	}
	before, after := u.learn(version)
	var tradeID string
	for _, changed := range []domain.Action{before, after} {
		if e := domain.ExitOf(changed); e != nil {
			tradeID = e.TradeID
			s.revise(u.byID[tradeID], domain.Afresh)
		}
	}
	if e := domain.ExitOf(action); e != nil && !head.Cancelled {
		tradeID = e.TradeID
	}
	s.p.writer.AddAction(u.Underlying, version, tradeID, &s.arrival)
	if s.p.rows++; action.Kind() == domain.KindSplit {
		s.followCorporateActions()
	}
	return nil
}

// admit refuses a version that could not count. replaced is the one that stands until then, if any.
func (s *step) admit(action, replaced domain.Action) (bool, error) {
	if split, ok := action.(*domain.Split); ok {
		if reason := s.u.refusesSplit(split); reason != nil {
			return false, s.refuse(reason)
		}
		return true, nil
	}
	u, exit := s.u, domain.ExitOf(action)
	if contract, delivered := domain.DeliveredBy(exit.TradeID); delivered && u.byID[contract] != nil { // it may have just delivered
		if err := s.leaveVersion(u.byID[contract]); err != nil {
			return false, err
		}
	}
	pos := u.byID[exit.TradeID]
	if pos == nil {
		return false, s.refuse(exit.NoSuchTrade())
	}
	var reason *domain.Reason
	switch exits := append(without(u.actions.Exits[exit.TradeID], replaced), action); {
	case pos.Trade.Cancelled:
		reason = domain.Refuse(domain.UnknownTrade, "trade_id", "trade %q is cancelled", exit.TradeID)
	case len(exits) > domain.MaxExits:
		reason = domain.Refuse(option.LimitExceeded, "trade_id", "trade %q has the limit of %d unwinds and exercises; book an opposite trade instead", exit.TradeID, domain.MaxExits)
	default:
		reason = pos.Refuses(action, domain.Actions{Splits: u.actions.Splits, Exits: map[string][]domain.Action{exit.TradeID: exits}}, u.market.Calendar)
	}
	if reason != nil {
		rejection := s.entry.Reject(reason)
		rejection.Book = pos.Trade.Book
		s.p.rejections = append(s.p.rejections, rejection)
	}
	return reason == nil, nil
}

func (u *underlying) refusesSplit(split *domain.Split) *domain.Reason {
	others := 0
	for _, other := range u.splits {
		if other.ID == split.ID {
			continue
		}
		if others++; other.ExDate == split.ExDate && (*other.Ratio != *split.Ratio || other.SpecialDividend != split.SpecialDividend) {
			return domain.Refuse(option.InvalidInput, "ex_date", "%s already has the split %q on %s, with other terms; amend that one, which can hold both a ratio and a special_dividend",
				u.Symbol, other.ID, split.ExDate)
		}
	}
	if others >= domain.MaxSplits {
		return domain.Refuse(option.LimitExceeded, "underlying", "%s has the limit of %d splits", u.Symbol, domain.MaxSplits)
	}
	return nil
}

// settlementPrice follows up a tick that is marked as one.
func (s *step) settlementPrice(tick domain.Print) {
	for _, pos := range s.u.positions {
		if c := s.u.market.Calendar; pos.Trade.SettlesOn == domain.OnOpen && c.DateOf(pos.Expiry) == c.DateOf(tick.Time) {
			s.revise(pos, domain.Afresh)
		}
	}
}

// restatedMarket is the market in the shares that there are after so many splits.
type restatedMarket struct {
	*domain.Market
	document valuation.Document
	splits   int
}

// present returns the spot and the market in the shares of the clock, as a run needs them.
func (u *underlying) present() (domain.Print, *domain.Market, valuation.Document) {
	splits, clock := u.actions.Splits, u.clock()
	if len(splits) == 0 {
		return u.spot, u.market, u.document
	}
	if n := len(splits.Within(0, clock)); u.restated.Market == nil || u.restated.splits != n {
		market := u.market.Restated(splits, clock)
		u.restated = restatedMarket{market, valuation.NewDocument(market), n}
	}
	return splits.Carry(u.spot, clock), u.restated.Market, u.restated.document
}

package domain

// Cautions are what a reader should know of the market that a position was valued in. The pricer sets them, and a run
// stores them with the position's Standing.
type Cautions struct {
	// ValuedApart says that the position is too slow for its underlying's runs, so that its spot may be an older one.
	ValuedApart bool `json:"valued_apart,omitzero"`
	StaleVol    bool `json:"stale_vol,omitzero"`
	StaleRate   bool `json:"stale_rate,omitzero"`
	// An end of day is marked if it rests on a wild move: see Sentinel and WildVol.
	WildSpot bool `json:"wild_spot,omitzero"`
	WildVol  bool `json:"wild_vol,omitzero"`
	// HeldTick says that a tick which would have been the spot is held for confirmation.
	HeldTick bool `json:"held_tick,omitzero"`
}

// FlagWildSpot is the flag of an event or a valuation that rests on a wild tick.
const FlagWildSpot = "wild_spot"

// The ages, by the underlying's clock, beyond which a vol and a rate are stale.
const (
	VolLife  = 7 * day
	RateLife = 31 * day
)

// Flags names the cautions that are set.
func (c Cautions) Flags() (names []string) {
	for _, flag := range [...]struct {
		set  bool
		name string
	}{
		{c.ValuedApart, "valued_apart"}, {c.StaleVol, "stale_vol"}, {c.StaleRate, "stale_rate"},
		{c.WildSpot, FlagWildSpot}, {c.WildVol, "wild_vol"}, {c.HeldTick, "held_tick"},
	} {
		if flag.set {
			names = append(names, flag.name)
		}
	}
	return names
}

// With returns the cautions that either has.
func (c Cautions) With(d Cautions) Cautions {
	return Cautions{
		c.ValuedApart || d.ValuedApart, c.StaleVol || d.StaleVol, c.StaleRate || d.StaleRate,
		c.WildSpot || d.WildSpot, c.WildVol || d.WildVol, c.HeldTick || d.HeldTick,
	}
}

// StaleAt returns the cautions that the parts' ages call for at a clock.
func (p PartTimes) StaleAt(clock Instant) Cautions {
	return Cautions{StaleVol: p.Vol != 0 && clock-p.Vol > VolLife, StaleRate: p.Rate != 0 && clock-p.Rate > RateLife}
}

// For returns those of a market's cautions that bear on the value of a trade in some standing.
func (c Cautions) For(t *Trade, s *Standing) Cautions {
	switch {
	case c == Cautions{} || s.Final:
		return Cautions{}
	case s.State == KnockedOut:
		return Cautions{StaleRate: c.StaleRate}
	case t.Instrument == Stock:
		return Cautions{WildSpot: c.WildSpot, HeldTick: c.HeldTick}
	case t.Linear():
		return Cautions{StaleRate: c.StaleRate, WildSpot: c.WildSpot, HeldTick: c.HeldTick}
	}
	return c
}

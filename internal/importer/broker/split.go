package broker

import (
	"math"

	"github.com/tickmark/tickmark/internal/domain"
)

// findRatios turns the shares that splits added and took away into splits. The entries are in order of time.
func (s *Statement) findRatios(entries []*entry) {
	type dayOf struct {
		account string
		day     domain.Date
	}
	legs := map[dayOf][]*entry{}
	for _, e := range entries {
		if e.kind == splitLeg && e.fault == nil {
			legs[dayOf{e.account, e.day}] = append(legs[dayOf{e.account, e.day}], e)
		}
	}
	for _, day := range legs {
		pairLegs(day)
	}
	// A split comes before the fills of its day, so those are counted only once the day is over.
	held, price, counted := map[place]float64{}, map[string]float64{}, 0
	for _, e := range entries {
		for ; entries[counted].day < e.day; counted++ {
			if past := entries[counted]; past.kind == fill && past.Instrument == domain.Stock {
				held[place{past.account, past.Symbol}] += past.quantity
				price[past.Symbol] = orZero(past.price)
			}
		}
		at := place{e.account, e.Symbol}
		if e.kind == splitLeg && e.fault == nil {
			s.ratioOfAddition(e, held[at], price[e.Symbol])
		}
		if e.kind == split && e.quantity != 0 {
			held[at], price[e.Symbol] = held[at]*e.ratio, price[e.Symbol]/e.ratio
		}
	}
}

// pairLegs finds the splits that take away all the old shares, and give new ones. The old may go by another symbol.
func pairLegs(legs []*entry) {
	groups := map[string][]*entry{}
	for _, e := range legs {
		groups[e.Symbol] = append(groups[e.Symbol], e)
	}
	if len(legs) == 2 && (!ticker.MatchString(legs[0].Symbol) || !ticker.MatchString(legs[1].Symbol) || cusip.MatchString(legs[0].Symbol) || cusip.MatchString(legs[1].Symbol)) {
		groups = map[string][]*entry{"": legs}
	}
	for _, pair := range groups {
		if len(pair) != 2 || pair[0].quantity*pair[1].quantity >= 0 {
			continue
		}
		old, fresh := pair[0], pair[1]
		if old.quantity > 0 != old.closesShort {
			old, fresh = fresh, old
		}
		if old.kind, fresh.kind, fresh.ratio = aside, split, simpleRatio(math.Abs(old.quantity), math.Abs(fresh.quantity)); fresh.ratio == 0 {
			fresh.refuseSplit()
		}
	}
}

// ratioOfAddition works out a split of which the file has only the shares that it added. The file may lack some of the
// shares that were held, so the ratio must be a usual one, and agree with the fall of the price if the row has one.
func (s *Statement) ratioOfAddition(e *entry, held, lastPrice float64) {
	const drift = 1.3 // of the price since the last fill; less than the step from one usual ratio to the next
	ratio := 0.0
	if held*e.quantity > 0 {
		ratio = simpleRatio(math.Abs(held), math.Abs(held+e.quantity))
	}
	if price := orZero(e.price); ratio == 0 || price > 0 && lastPrice > 0 && math.Abs(math.Log(lastPrice/price/ratio)) > math.Log(drift) {
		e.refuseSplit()
		return
	}
	e.kind, e.ratio = split, ratio
	s.note("warning: %s is taken to split %v for 1 on %s, since the file's fills leave %v shares before that; if you held others too, that is wrong, and must be amended with tickmark import splits",
		e.Symbol, ratio, e.day, held)
}

func (e *entry) refuseSplit() {
	e.refuse("ratio", "it tells of a split of %s on %s, but the file does not show its ratio; give that with tickmark import splits", e.Symbol, e.day)
}

// simpleRatio returns the one ratio such as 4, 3/2 or 1/10 that turns so many old shares into so many new, or 0. A
// fraction of a share may have been paid in cash.
func simpleRatio(old, fresh float64) float64 {
	const most = 1000
	var near []float64
	for _, per := range []float64{1, 2, 4} {
		for n := per + 1; n <= most && (per == 1 || n < 3*per); n += min(per, 2) {
			for _, ratio := range []float64{n / per, per / n} {
				if lost := old*ratio - fresh; math.Abs(lost) <= 1e-6*fresh {
					return ratio
				} else if lost > 0 && lost < 1 && fresh == math.Floor(fresh) && per == 1 {
					near = append(near, ratio)
				}
			}
		}
	}
	if len(near) != 1 {
		return 0
	}
	return near[0]
}

package pricer

import "github.com/tickmark/tickmark/internal/domain"

// A large book does not fit the processor's caches, and revaluing a European costs less than one miss. So trades
// share what they have in common, and a run fetches its trades all together before it reads them one by one.

// commons holds one copy of each of the small values that a partition's trades point to.
type commons struct {
	words       map[string]string
	versions    map[int]*int
	multipliers map[float64]*float64
}

func newCommons() commons {
	return commons{make(map[string]string), make(map[int]*int), make(map[float64]*float64)}
}

// share has a trade that nobody else holds yet use the common copies.
func (c commons) share(t *domain.Trade) {
	t.Book, t.Type, t.Exercise, t.Payoff = word(c, t.Book), word(c, t.Type), word(c, t.Exercise), word(c, t.Payoff)
	t.Version, t.Multiplier = common(c.versions, t.Number(), t.Version), common(c.multipliers, t.Size(), t.Multiplier)
}

func word[T ~string](c commons, text T) T { return T(common(c.words, string(text), string(text))) }

func common[K comparable, V any](known map[K]V, key K, own V) V {
	if shared, ok := known[key]; ok {
		return shared
	}
	known[key] = own
	return own
}

// prefetch reads a field from each cache line of some positions' trades. The reads do not wait for each other, so their
// misses overlap. Go has no instruction for this, and would drop the reads if they had no result or were inlined.
//
//go:noinline
func prefetch[T any](list []T, position func(*T) *domain.Position) (meaningless int) {
	for i := range list {
		if p := position(&list[i]); p != nil {
			t := p.Trade
			meaningless += len(t.ID) + int(t.Expiry.Date) + len(t.Payoff) + t.Observations + len(t.Fixings) + len(t.Settlement)
		}
	}
	return meaningless
}

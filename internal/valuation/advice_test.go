package valuation_test

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

func valueOf(t *testing.T, s *valuation.Snapshot, h valuation.Holding) valuation.Valuation {
	t.Helper()
	all, err := valuation.Value(t.Context(), s, []valuation.Holding{h})
	if err != nil || all[0].Note.Failed() {
		t.Fatal(err, all[0].Note.Reason)
	}
	return all[0]
}

// The clock is the start of Thursday 1 January, and the spot 200.
func TestEarlyExerciseIsFlagged(t *testing.T) {
	const (
		flat     = `"vol":0.2,"rate":0.05`
		tomorrow = flat + `,"dividends":[{"ex_date":"2026-01-02","amount":3}]`
		american = `"exercise":"american","expiry":"2026-02-01",`
		bermudan = `"exercise":"bermudan","expiry":"2026-06-01","type":"put",`
	)
	for _, c := range []struct {
		name, market, terms string
		want                bool
	}{
		{"a deep put", flat, american + `"type":"put","strike":260`, true},
		{"a put with time value", flat, american + `"type":"put","strike":205`, false},
		{"a deep put that earns no interest", `"vol":0.2,"rate":0`, american + `"type":"put","strike":400`, false},
		{"a deep call with no dividend", flat, american + `"strike":100`, false},
		{"a deep call before an ex-date", tomorrow, american + `"strike":170`, true},
		{"a call with more time value than the dividend", tomorrow, american + `"strike":199`, false},
		{"a deep call a week before an ex-date", flat + `,"dividends":[{"ex_date":"2026-01-08","amount":3}]`, american + `"strike":170`, false},
		{"a european", tomorrow, `"expiry":"2026-02-01","strike":170`, false},
		{"a bermudan on its date", flat, bermudan + `"strike":260,"dates":["2026-01-01T15:00:00Z","2026-03-01"]`, true},
		{"the same with time value", flat, bermudan + `"strike":205,"dates":["2026-01-01T15:00:00Z","2026-03-01"]`, false},
		{"a bermudan before its date", flat, bermudan + `"strike":260,"dates":["2026-01-05","2026-03-01"]`, false},
	} {
		s := snapshotOf(t, c.market)
		h := holdingOf(t, s, c.terms)
		long := valueOf(t, s, h).Note
		h.Trade.Quantity = -1
		short := valueOf(t, s, h).Note
		if long.ExerciseNow != c.want || short.AssignmentLikely != c.want || long.AssignmentLikely || short.ExerciseNow {
			t.Errorf("%s: long %+v, short %+v", c.name, long, short)
		}
	}
}

func TestSpecialDividendAheadCostsACallNothing(t *testing.T) {
	s := snapshotOf(t, `"vol":0.2,"rate":0`)
	s.Market.Splits = domain.Splits{{Ex: newYear + 1e6, Adjustment: domain.Adjustment{Ratio: 1, SpecialDividend: 20}}}
	after := snapshotOf(t, `"vol":0.2,"rate":0`)
	after.Spot.Price = 180
	for before, lowered := range map[string]string{
		`"strike":200`:                                         `"strike":180`,
		`"strike":200,"instrument":"forward"`:                  `"strike":180,"instrument":"forward"`,
		`"strike":200,"barrier_type":"down-out","barrier":190`: `"strike":180,"barrier_type":"down-out","barrier":170`,
	} {
		got, want := valueOf(t, s, holdingOf(t, s, `"expiry":"2027-01-01",`+before)), valueOf(t, after, holdingOf(t, s, `"expiry":"2027-01-01",`+lowered))
		if math.Abs(got.Price-want.Price) > 1e-6+got.ErrorEstimate {
			t.Errorf("%s is worth %v a second before the ex-date, and %v after", before, got.Price, want.Price)
		}
	}
}

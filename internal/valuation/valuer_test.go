package valuation_test

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// newYear is the clock of these tests. Days close at midnight, so 1 January 2027 is one year on.
var newYear = domain.At(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC))

func close15(got, want float64) bool { return math.Abs(got-want) <= 1e-15*math.Abs(want) }

func snapshotOf(t *testing.T, fields string) *valuation.Snapshot {
	t.Helper()
	update, reason := domain.DecodeItem(domain.KindMarket, []byte(`{"underlying":"X","time":"2026-01-01T00:00:00Z","closing_time":"00:00",`+fields+`}`), newYear)
	if reason != nil {
		t.Fatal(reason)
	}
	return &valuation.Snapshot{
		Underlying: "X", Purpose: valuation.Live, Clock: newYear, Spot: domain.Print{Time: newYear, Price: 200},
		Market: new(domain.Market{}.With(update.(*domain.MarketUpdate))), Config: &valuation.Config{},
	}
}

func holdingOf(t *testing.T, s *valuation.Snapshot, terms string) valuation.Holding {
	t.Helper()
	trade, reason := domain.DecodeItem(domain.KindTrade, []byte(`{"id":"A","underlying":"X","quantity":1,`+terms+`}`), newYear)
	if reason != nil {
		t.Fatal(reason)
	}
	return valuation.Holding{Position: domain.NewPosition(trade.(*domain.Trade), newYear, s.Market.Calendar), Standing: domain.Standing{State: domain.Live}}
}

func requestOf(t *testing.T, s *valuation.Snapshot, terms string) (r option.Request) {
	t.Helper()
	if reason := valuation.NewValuer(s).Request(new(holdingOf(t, s, terms)), &r); reason != nil {
		t.Fatal(reason)
	}
	return r
}

func TestSurfaceIsLinearInTotalVariance(t *testing.T) {
	s := snapshotOf(t, `"rate":0,"surface":[{"expiry":"2028-01-01","strike":200,"vol":0.4},{"expiry":"2025-06-01","strike":200,"vol":3},
		{"expiry":"2027-01-01","strike":250,"vol":0.3},{"expiry":"2027-01-01","strike":160,"vol":0.33}]`)
	const middle = (0.3*0.3 + 0.33*0.33) / 2
	for terms, want := range map[string]float64{
		`"strike":160,"expiry":"2027-01-01"`:                 0.33,
		`"strike":200,"expiry":"2027-01-01"`:                 math.Sqrt(middle), // midway in the log of the strike
		`"payoff":"lookback-floating","expiry":"2027-01-01"`: math.Sqrt(middle), // at the spot
		`"strike":250,"expiry":"2026-02-01"`:                 0.3,               // the point that has expired plays no part
		`"strike":250,"expiry":"2027-07-02T12:00:00Z"`:       math.Sqrt((0.3*0.3 + 0.4*0.4*2) / 2 / 1.5),
		`"strike":200,"expiry":"2040-01-01"`:                 0.4,
	} {
		if got := requestOf(t, s, terms).Vol; math.Abs(got-want) > 1e-6 {
			t.Errorf("%s reads %v, want %v", terms, got, want)
		}
	}
}

func TestCurvesAndDividendsAreReadAtTheClock(t *testing.T) {
	s := snapshotOf(t, `"vol":0.2,"rate_curve":[{"years":2,"rate":0.03},{"date":"2025-12-01","rate":0.9},{"date":"2027-01-01","rate":0.02}],
		"yield_curve":[{"date":"2025-06-01","rate":0.5},{"date":"2025-12-01","rate":0.01}],
		"dividends":[{"ex_date":"2027-01-01","amount":1},{"ex_date":"2026-01-01","amount":7},{"ex_date":"2027-01-01","amount":2}]`)
	want := option.Market{
		Spot: 200, Vol: 0.2, Rate: option.Curve{Pillars: []option.Pillar{{Years: 1, Rate: 0.02}, {Years: 2, Rate: 0.03}}},
		Yield: option.Flat(0.01), Dividends: []option.Dividend{{Years: 1, Amount: 3}}, Model: option.BlackScholes,
	}
	if got := requestOf(t, s, `"strike":200,"expiry":"2028-01-01"`).Market; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestMissingMarketIsNamed(t *testing.T) {
	for fields, want := range map[string]string{
		`"vol":0.2`: "X has no rate",
		`"vol":0.2,"rate":0,"model":"variance-gamma","vg_nu":0.2`:           "X has no vg_theta",
		`"rate":0,"surface":[{"expiry":"2025-06-01","strike":1,"vol":0.2}]`: "X has no vol (every point of its surface has expired)",
	} {
		s := snapshotOf(t, fields)
		values, err := valuation.Value(t.Context(), s, []valuation.Holding{holdingOf(t, s, `"strike":200,"expiry":"2027-01-01"`)})
		if got := values[0].Note.Reason; err != nil || got.Code != domain.MissingMarket || got.Message != want {
			t.Errorf("%s: got %+v, %v", fields, got, err)
		}
	}
}

func TestAPositionFailsAlone(t *testing.T) {
	s := snapshotOf(t, `"vol":0.2,"rate":0.05`)
	const call = `"strike":200,"expiry":"2027-01-01"`
	sound := holdingOf(t, s, call)
	owed := holdingOf(t, s, call+`,"barrier_type":"up-out","barrier":190,"rebate":3,"rebate_at":"expiry"`)
	owed.Standing.State = domain.KnockedOut
	broken := valuation.Holding{Position: &domain.Position{}} // with no trade, reading it panics
	values, err := valuation.Value(t.Context(), s, []valuation.Holding{sound, broken, holdingOf(t, s, call+`,"exercise":"american","type":"put","method":"closed-form"`), owed, sound})
	if err != nil {
		t.Fatal(err)
	}
	if r := values[1].Note.Reason; r.Code != option.Internal || !strings.Contains(r.Message, "panicked") || values[2].Note.Reason.Code != option.Unsupported {
		t.Errorf("the failures are %+v and %+v", r, values[2].Note.Reason)
	}
	const blackScholes = 2 * 10.450583572185565
	if math.Abs(values[0].Price-blackScholes) > 1e-12 || values[4] != values[0] || !close15(values[3].Price, 3*math.Exp(-0.05)) {
		t.Errorf("the others are %+v", values)
	}
}

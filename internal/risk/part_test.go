package risk

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/valuation"
)

func calls(n int) (trades []string) {
	for i := range n {
		trades = append(trades, fmt.Sprintf(`"quantity":%d,"type":%q,"strike":%v,"expiry":%q`,
			1+i%7, []string{"call", "put"}[i%2], 70+float64(i%601)/10, today+20+domain.Date(i%340)))
	}
	return trades
}

// Whatever short cut a position takes, it must come out as it does when it is valued alone on the moved market.
func TestEveryKindIsValuedAsOnTheMovedMarket(t *testing.T) {
	const expiry = `"quantity":1,"expiry":"2026-08-03"`
	trades := append(calls(5), shares, expiry+`,"instrument":"forward","strike":95`, expiry+`,"instrument":"future","strike":95`,
		expiry+`,"strike":100,"payoff":"cash-digital"`, expiry+`,"strike":100,"type":"put","exercise":"american"`,
		expiry+`,"strike":100,"barrier_type":"up-out","barrier":130`, expiry+`,"payoff":"no-touch","barrier_type":"down-out","barrier":70`)
	shifts := []Shift{{Spot: -0.1}, {Spot: 0.05, Vol: 0.03}, {Vol: -0.5, VolFloor: 0.1}, {Spot: 0.02, VolScale: 0.4}, {Rate: 0.01}, {Skew: 0.01, Term: 0.02}}
	for k := range 10 {
		shifts = append(shifts, Shift{Spot: 0.01*float64(k) - 0.045})
	}
	for name, market := range map[string]string{
		"flat": flat, "smile": smile, "future": `"vol":0.3,"rate":0.04,"underlying_type":"future"`,
		"curve": `"vol":0.2,"rate_curve":[{"years":0.25,"rate":0.03},{"years":1,"rate":0.05}],"dividends":[{"ex_date":"2026-03-25","amount":1}]`,
	} {
		run := runOf(t, "X", market, trades...)
		results, err := here.evaluate(t.Context(), []Part{{run, Task{Shifts: shifts, By: ByTrade}}})
		must(t, err)
		for k, shift := range shifts {
			want, err := valuation.NewValuer(&run.Snapshot).Moved(shift.move(100)).Value(t.Context(), run.Holdings, nil)
			must(t, err)
			for i, g := range results[0].Groups {
				o, trade := g.Outcomes[k], run.Holdings[i].Trade
				if o.Failed != 0 || o.PnL == 0 && shift.Spot != 0 && o.Value != 0 {
					t.Errorf("%s, %s under %+v: %+v; %v", name, trades[i], shift, o, results[0].Failures)
				}
				near(t, fmt.Sprintf("%s, %s under %+v", name, trades[i], shift), o.Value, trade.Scale(want[i].Price), 1e-10+o.ErrorEstimate+math.Abs(trade.Scale(want[i].ErrorEstimate)))
			}
		}
	}
}

func TestEveryModelFeelsEveryMoveOfTheVols(t *testing.T) {
	for _, market := range []string{
		smile + `,"model":"local-vol"`, smile + `,"model":"heston"`, flat + `,"model":"variance-gamma","vg_nu":0.2,"vg_theta":-0.1`,
		`"rate":0.05,"model":"heston","heston_v0":0.04,"heston_kappa":1,"heston_theta":0.04,"heston_sigma":0.3,"heston_rho":-0.5`,
	} {
		run := runOf(t, "X", market, `"quantity":1,"type":"put","strike":90,"expiry":"2026-09-01"`)
		shifts := []Shift{{Vol: 0.01}, {VolScale: 0.045}, {Skew: 0.01}, {Term: 0.02}} // each about a point at this strike and expiry
		results, err := here.evaluate(t.Context(), []Part{{run, Task{Shifts: shifts}}})
		must(t, err)
		for k, o := range results[0].Groups[0].Outcomes {
			point := run.Valuations[0].Vega / 100
			near(t, fmt.Sprintf("under %s, %+v", run.Market.Model, shifts[k]), o.PnL, point, 0.35*point)
		}
	}
}

func TestCuttingChangesOnlyTheRounding(t *testing.T) {
	run := runOf(t, "X", flat, append(calls(partHoldings+50), `"quantity":1,"expiry":"2026-08-03","strike":100,"method":"binomial-crr","steps":5`)...)
	whole := Part{run, Task{}}
	for k := range 1100 {
		whole.Shifts = append(whole.Shifts, Shift{Spot: float64(k-500) / 5000})
	}
	whole.Shifts[1099].Vol = -0.3
	pieces := 0
	whole.cut(func(Part, int) { pieces++ })
	cut, err := here.evaluate(t.Context(), []Part{whole})
	must(t, err)
	uncut, err := whole.Evaluate(t.Context(), func() {})
	if must(t, err); pieces < 3 || len(cut[0].Failures) != MaxFailures || cut[0].Failures[0].Shift != 1099 {
		t.Fatalf("%d pieces, with %d failures", pieces, len(cut[0].Failures))
	}
	near(t, "what is held", cut[0].Groups[0].Held, uncut.Groups[0].Held, 1e-7)
	for k, want := range uncut.Groups[0].Outcomes {
		got := cut[0].Groups[0].Outcomes[k]
		if near(t, "the P&L", got.PnL, want.PnL, 1e-7); got.Positions != want.Positions || got.Failed != want.Failed {
			t.Fatalf("shift %d: %+v, want %+v", k, got, want)
		}
	}
}

func TestATwistTurnsAboutTheSpotAndOneYear(t *testing.T) {
	price := func(strike, years, vol float64) float64 {
		p, _ := european.Price(european.Option{Spot: 100, Strike: strike, Years: years, Vol: vol, Rate: 0.05, Yield: 0.01, Sign: 1})
		return p
	}
	run := runOf(t, "X", flat, `"quantity":1,"strike":80,"expiry":"2027-03-02"`, `"quantity":1,"strike":100,"expiry":"2026-05-14"`, `"quantity":1,"strike":300,"expiry":"2029-03-01"`)
	stressed, err := here.Stress(t.Context(), portfolio(run), &Stress{Scenarios: []Scenario{{Shift: Shift{Skew: 0.01, Term: 0.05}}}}, ByTrade)
	must(t, err)
	for i, want := range []float64{price(80, 1, 0.22), price(100, 0.2, 0.24), price(300, 3, 0.1)} {
		near(t, fmt.Sprint("call ", i), stressed[0].Groups[i].Outcomes[0].Value, want, 1e-10)
	}
}

func TestMarginIsTheWorstOfTenPoints(t *testing.T) {
	straddle := []string{`"quantity":1,"strike":106,"expiry":"2026-03-03"`, `"quantity":1,"type":"put","strike":106,"expiry":"2026-03-03"`}
	p := portfolio(runOf(t, "A", flat, shares), runOf(t, "SPX", flat, `"instrument":"stock","quantity":-1`), runOf(t, "B", flat, shares), runOf(t, "C", flat, straddle...))
	list, _, err := here.Margin(t.Context(), p, MarginRules{Ranges: map[string]Range{"B": {-0.4, 0.1}}})
	must(t, err)
	for i, want := range []float64{15_000, 6, 40_000} {
		near(t, list[i].Underlying, list[i].Margin, want, 1e-9)
	}
	near(t, "the straddle's worst point", list[3].SpotShift, 0.06, 1e-12)
}

func TestSettings(t *testing.T) {
	s, err := ParseSettings([]byte("var:\nscenarios:\n  - {name: 2008, from: 2008-09-12, to: 2008-10-10, underlyings: {0700: {spot_shift: -0.3}}}\n"))
	if must(t, err); s.VaR == nil || s.Named("2008").To.String() != "2008-10-10" || *s.Named("2008").Underlyings["0700"].Spot != -0.3 {
		t.Errorf("the settings are %+v", s)
	}
	for text, want := range map[string]string{
		"scenarios: [{name: a, spot_shft: 1}]":                "spot_shift",
		"scenarios: [{name: a, spot_shift: -20}]":             "a fall of 5%",
		"scenarios: [{name: a}, {name: a}]":                   "no other has",
		"scenarios: [{name: a, from: 2020-01-01}]":            "go together",
		"scenarios: [{name: a, spot_shift: .nan}]":            "not finite",
		"var: {confidence: 99}":                               "write 0.99",
		"margin: {range: {down: 0.15, up: 0.15}}":             "down must be",
		"periods: {a: {from: 2020-02-01, to: 2020-01-01}}":    "earlier date",
		"var: {}\n---\nvar: {}":                               "more than one",
		"- a":                                                 "object",
		"scenarios: [{name: a, currencies: {EUR: -1}}]":       "EUR",
		"scenarios: [{name: a, underlyings: {X: {days: 1}}}]": "days",
	} {
		if _, err := ParseSettings([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", text, err, want)
		}
	}
}

func TestABreachDoesNotFlap(t *testing.T) {
	for _, c := range []struct {
		limit  domain.Limit
		values []float64 // NaN is a reading with a failed position, far inside
		want   string
	}{
		{domain.Limit{Max: new(100.0)}, []float64{100, 100.1, 99.9, 100.2, 98.1, 98, 99.9, 101}, ".BBBB..B"},
		{domain.Limit{Max: new(100.0)}, []float64{101, math.NaN(), 50}, "BB."},
		{domain.Limit{Min: new(-100.0), Max: new(1e6)}, []float64{-101, -99, -97, 2e6, -200, 5}, "BB.BB."},
		{domain.Limit{Min: new(0.0)}, []float64{1000, -1, 1, -1, 21, -1, 0}, ".BBB.B."},
		{domain.Limit{Max: new(100.0), Clearance: new(30.0)}, []float64{101, 71, 70}, "BB."},
		{domain.Limit{Min: new(100.0), Max: new(101.0)}, []float64{99, 100.5}, "B."},
	} {
		var (
			breach Breach
			got    string
		)
		for _, x := range c.values {
			r := Reading{Value: &x}
			if math.IsNaN(x) {
				r = Reading{Value: new(0.0), Failed: 1}
			}
			breach.Observe(&c.limit, &r)
			got += map[bool]string{true: "B", false: "."}[breach.Open]
		}
		if got != c.want {
			t.Errorf("%v: %s, want %s", c.values, got, c.want)
		}
	}
}

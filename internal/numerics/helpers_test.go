package numerics_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func vanilla(typ option.Type, spot, strike, years, vol, rate float64) option.Request {
	return option.Request{
		Contract: option.Contract{Type: typ, Exercise: option.European, Payoff: option.Vanilla, Strike: strike, Years: years},
		Market:   option.Market{Spot: spot, Vol: vol, Rate: option.Flat(rate)},
	}
}

// edit is a change to a request.
type edit = func(*option.Request)

func with(req option.Request, edits ...edit) option.Request {
	for _, change := range edits {
		change(&req)
	}
	return req
}

func by(m option.Method) edit     { return func(r *option.Request) { r.Method = m } }
func sized(s option.Sizes) edit   { return func(r *option.Request) { r.Sizes = s } }
func within(tol float64) edit     { return func(r *option.Request) { r.Tolerance = tol } }
func paying(p option.Payoff) edit { return func(r *option.Request) { r.Payoff, r.Cash = p, 10 } }
func american(r *option.Request)  { r.Exercise = option.American }
func noGreeks(r *option.Request)  { r.NoGreeks = true }

func barrier(typ option.BarrierType, level float64) edit {
	return func(r *option.Request) { r.Barrier = option.Barrier{Type: typ, Level: level} }
}

func onDates(req option.Request, n int) option.Request {
	req.Discrete, req.Dates = true, option.EvenDates(n, req.Years)
	return req
}

func mustPrice(t testing.TB, req option.Request, edits ...edit) option.Result {
	t.Helper()
	req = with(req, edits...)
	res, err := numerics.Price(t.Context(), req)
	if err != nil {
		t.Fatalf("%s: %v", describe(req), err)
	}
	return res
}

func near(t testing.TB, what string, got, want, allowed float64) {
	t.Helper()
	if !(math.Abs(got-want) <= allowed) {
		t.Errorf("%s is %.10g, want %.10g ± %.2g", what, got, want, allowed)
	}
}

func wantError(t *testing.T, err error, code option.Code, words string) {
	t.Helper()
	if got, ok := errors.AsType[*option.Error](err); !ok || got.Code != code || !strings.Contains(got.Message, words) {
		t.Errorf("got error %#v, want %s with %q", err, code, words)
	}
}

// describe prints what is needed to repeat a request, without its empty fields.
func describe(r option.Request) string {
	text := fmt.Sprintf("%s %s %s %s S=%v K=%v T=%v vol=%v r=%v q=%v", r.Method, r.Exercise, r.Payoff, r.Type, r.Spot, r.Strike, r.Years, r.Vol, r.Rate, r.Yield)
	add := func(set bool, format string, args ...any) {
		if set {
			text += " " + fmt.Sprintf(format, args...)
		}
	}
	add(r.Barrier.Type != option.NoBarrier, "barrier=%v", r.Barrier)
	add(len(r.Dates) > 4, "%d dates from %v", len(r.Dates), r.Dates[:min(2, len(r.Dates))])
	add(r.Discrete && len(r.Dates) <= 4, "dates=%v", r.Dates)
	add(r.Extreme != 0, "extreme=%v", r.Extreme)
	add(r.FixedWeight != 0, "fixed=%v×%v", r.FixedWeight, r.FixedAverage)
	add(len(r.Dividends) > 0, "dividends=%v", r.Dividends)
	add(r.Model == option.VarianceGamma, "nu=%v theta=%v", r.VGNu, r.VGTheta)
	add(r.Sizes != option.Sizes{}, "sizes=%+v", r.Sizes)
	add(r.Tolerance != 0, "tolerance=%v", r.Tolerance)
	return strings.TrimSpace(text)
}

// coverage counts how often an estimate covers an error.
type coverage struct {
	count  int
	missed []string
}

func (c *coverage) add(name string, err, estimate float64) {
	c.count++
	if !(math.Abs(err) <= estimate) {
		c.missed = append(c.missed, fmt.Sprintf("%s: error %.3g, estimate %.3g", name, err, estimate))
	}
}

func (c *coverage) check(t *testing.T) {
	t.Helper()
	if 20*len(c.missed) > c.count {
		t.Errorf("estimates miss %d errors of %d:\n%s", len(c.missed), c.count, strings.Join(c.missed, "\n"))
	}
}

// dice draws contracts and markets from a seed.
type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 0))} }

// between draws a number with four decimals, which has the same bits on every machine and prints in full.
func (d dice) between(low, high float64) float64 {
	from, to := int64(math.Round(low*1e4)), int64(math.Round(high*1e4))
	return float64(from+d.Int64N(to-from+1)) / 1e4
}

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

func (d dice) vanilla() option.Request {
	req := vanilla(pick(d, option.Call, option.Put), 100, d.between(80, 125), d.between(0.05, 2.5), d.between(0.1, 0.55), d.between(-0.02, 0.09))
	req.Yield = option.Flat(d.between(-0.01, 0.06))
	return req
}

func (d dice) barrier(types ...option.BarrierType) option.Barrier {
	if len(types) == 0 {
		types = []option.BarrierType{option.DownOut, option.DownIn, option.UpOut, option.UpIn}
	}
	b := option.Barrier{Type: pick(d, types...), Level: d.between(70, 98), Rebate: pick(d, 0, d.between(0, 5))}
	b.RebateAt = pick(d, option.AtHit, option.AtExpiry)
	switch upper := d.between(102, 145); {
	case b.Type.IsDouble():
		b.Upper = upper
	case b.Type == option.UpOut || b.Type == option.UpIn:
		b.Level = upper
	}
	return b
}

// kind is a class of contracts, and a way to draw one from a vanilla.
type kind struct {
	name  string
	shape func(dice, *option.Request)
}

func (k kind) draw(d dice, m market) option.Request {
	req := d.vanilla()
	k.shape(d, &req)
	m.shape(d, &req)
	return req
}

func addBarrier(d dice, r *option.Request)  { r.Barrier = d.barrier() }
func addDouble(d dice, r *option.Request)   { r.Barrier = d.barrier(option.DoubleOut, option.DoubleIn) }
func addDates(d dice, r *option.Request)    { *r = onDates(*r, pick(d, 2, 4, 12, 25)) }
func addAmerican(_ dice, r *option.Request) { r.Exercise = option.American }

func addBermudan(d dice, r *option.Request) {
	addDates(d, r)
	r.Exercise = option.Bermudan
}

func addDigital(d dice, r *option.Request) {
	paying(pick(d, option.CashDigital, option.AssetDigital))(r)
}

func addLookback(d dice, r *option.Request) {
	if r.Payoff = pick(d, option.LookbackFixed, option.LookbackFloating); r.Payoff == option.LookbackFloating {
		r.Strike = 0
	}
	if r.Extreme = pick(d, 100, d.between(85, 100)); option.TracksMaximum(r.Payoff, r.Type) {
		r.Extreme = 200 - r.Extreme
	}
}

func addAverage(p option.Payoff) func(dice, *option.Request) {
	return func(d dice, r *option.Request) {
		r.Payoff, r.FixedWeight, r.FixedAverage = p, pick(d, 0, d.between(0.1, 0.6)), d.between(85, 115)
	}
}

func all(shapes ...func(dice, *option.Request)) func(dice, *option.Request) {
	return func(d dice, r *option.Request) {
		for _, shape := range shapes {
			shape(d, r)
		}
	}
}

// kinds has the names of the rows in docs/methods.md.
var kinds = []kind{
	{"European", all()},
	{"Digital", addDigital},
	{"American", addAmerican},
	{"Bermudan", addBermudan},
	{"Barrier", addBarrier},
	{"Barrier on dates", all(addBarrier, addDates)},
	{"Double barrier", addDouble},
	{"Double barrier on dates", all(addDouble, addDates)},
	{"Digital barrier", all(addDigital, addBarrier)},
	{"Digital barrier on dates", all(addDigital, addBarrier, addDates)},
	{"American barrier", all(addAmerican, addBarrier)},
	{"American barrier on dates", all(addAmerican, addBarrier, addDates)},
	{"American double barrier", all(addAmerican, addDouble)},
	{"Bermudan barrier", all(addBermudan, addBarrier)},
	{"Lookback", addLookback},
	{"Lookback on dates", all(addLookback, addDates)},
	{"Geometric Asian", addAverage(option.AsianGeometric)},
	{"Geometric Asian on dates", all(addAverage(option.AsianGeometric), addDates)},
	{"Arithmetic Asian", addAverage(option.AsianArithmetic)},
	{"Arithmetic Asian on dates", all(addAverage(option.AsianArithmetic), addDates)},
}

// market is a class of markets.
type market kind

var (
	flat   = market{"flat", all()}
	curves = market{"curves", func(d dice, r *option.Request) {
		for _, c := range []*option.Curve{&r.Rate, &r.Yield} {
			for _, share := range []float64{0.25, 0.5, 2} {
				c.Pillars = append(c.Pillars, option.Pillar{Years: share * r.Years, Rate: d.between(-0.01, 0.01)})
			}
		}
	}}
	dividends = market{"dividends", func(d dice, r *option.Request) {
		r.Dividends = []option.Dividend{
			{Years: d.between(0.1, 0.45) * r.Years, Amount: d.between(0.5, 3)},
			{Years: d.between(0.55, 0.95) * r.Years, Amount: d.between(0.5, 3)},
		}
	}}
	varianceGamma = market{"variance-gamma", func(d dice, r *option.Request) {
		r.Model, r.VGNu, r.VGTheta = option.VarianceGamma, d.between(0.05, 0.6), d.between(-0.3, 0.1)
	}}
	markets = []market{flat, curves, dividends}
)

// isCostly reports whether auto needs a simulation or a strip, on which a test cannot afford the default tolerance.
func isCostly(r *option.Request) bool {
	return len(r.Dividends) > 0 && (r.Payoff.IsAsian() || r.Payoff.IsLookback())
}

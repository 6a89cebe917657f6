package calculator

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func normal(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func expectNear(t *testing.T, name string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.10g, want %.10g within %g", name, got, want, within)
	}
}

func TestOptionOnAFutureIsBlacks(t *testing.T) {
	got := priced(t, plain+`,"underlying_type":"future"`)
	want := 100 * math.Exp(-0.05) * (normal(0.1) - normal(-0.1))
	expectNear(t, "price", *got.Price, want, 1e-12)
	expectNear(t, "delta", *got.Delta, math.Exp(-0.05)*normal(0.1), 1e-12)
	expectNear(t, "rho", *got.Rho, -want, 1e-12)
}

// Rho must be the slope of the price in the rate, with the futures price held.
func TestRhoOnAFuture(t *testing.T) {
	for _, terms := range []string{
		`"exercise":"american"`, `"exercise":"american","type":"put"`, `"exercise":"bermudan","observations":4`,
		`"barrier_type":"down-out","barrier":90,"rebate":3`, `"barrier_type":"up-in","barrier":120,"rebate":3`, `"payoff":"asian-geometric"`,
	} {
		at := func(rate float64, more string) Result {
			return priced(t, fmt.Sprintf(contract+`"vol":0.2,"rate":%v,"underlying_type":"future",%s%s`, rate, terms, more))
		}
		const fine = `,"tolerance":1e-6,"no_greeks":true`
		expectNear(t, terms, *at(0.05, "").Rho, (*at(0.055, fine).Price-*at(0.045, fine).Price)/0.01, 0.005)
	}
}

func TestLinearInstruments(t *testing.T) {
	const market = `"spot":100,"strike":95,"yield":0.01,`
	forward := 100*math.Exp(0.04*2) - 3*math.Exp(0.04*1.5)
	for instrument, want := range map[string]float64{"future": forward - 95, "forward": (forward - 95) * math.Exp(-0.1)} {
		price := func(rate, passed float64) float64 {
			return *priced(t, fmt.Sprintf(market+`"instrument":%q,"rate":%v,"years":%v,"dividends":"%v:3;9:50"`, instrument, rate, 2-passed, 0.5-passed)).Price
		}
		got := priced(t, fmt.Sprintf(market+`"instrument":%q,"rate":0.05,"years":2,"dividends":"0.5:3;9:50"`, instrument))
		expectNear(t, instrument, *got.Price, want, 1e-12)
		expectNear(t, instrument+" rho", *got.Rho, (price(0.05001, 0)-price(0.04999, 0))/2e-5, 1e-6)
		expectNear(t, instrument+" theta", *got.Theta, (price(0.05, 1e-5)-price(0.05, -1e-5))/2e-5, 1e-6)
		expectNear(t, instrument+" vega", *got.Vega+*got.Gamma, 0, 0)
	}
	future := priced(t, `"instrument":"future","underlying_type":"future","spot":90,"strike":95,"years":1`)
	stock := priced(t, `"instrument":"stock","spot":90`)
	if *future.Price != -5 || *future.Delta != 1 || *future.Rho != 0 || *stock.Price != 90 || *stock.Delta != 1 {
		t.Errorf("a future on its own price is %v, and stock %v", *future.Price, *stock.Price)
	}
}

func TestTouches(t *testing.T) {
	const market = `"spot":100,"years":1,"vol":0.2,"rate":0.05,"cash":10,`
	// By reflection, for a drift of ln S of m = 0.03 and a level b = ln 1.2 above.
	b, m := math.Log(1.2), 0.03
	hit := normal((m-b)/0.2) + math.Exp(2*m*b/0.04)*normal((-m-b)/0.2)
	expectNear(t, "no-touch", *priced(t, market+`"payoff":"no-touch","barrier_type":"up","barrier":120`).Price, 10*math.Exp(-0.05)*(1-hit), 1e-12)
	// Paid at the hit, the drift in the reflection is √(m² + 2rσ²) = 0.07.
	atHit := math.Exp((m-0.07)*b/0.04)*normal((0.07-b)/0.2) + math.Exp((m+0.07)*b/0.04)*normal((-0.07-b)/0.2)
	expectNear(t, "one-touch", *priced(t, market+`"payoff":"one-touch","barrier_type":"up-in","barrier":120`).Price, 10*atHit, 1e-12)

	for _, barrier := range []string{
		`"barrier_type":"down","barrier":85`, `"barrier":85,"barrier_upper":120`, `"barrier_type":"up","barrier":115,"dates":[0.25,0.5]`,
	} {
		one := priced(t, market+`"payoff":"one-touch","rebate_at":"expiry",`+barrier)
		none := priced(t, market+`"payoff":"no-touch",`+barrier)
		expectNear(t, barrier, *one.Price+*none.Price, 10*math.Exp(-0.05), 1e-12+*one.ErrorEstimate+*none.ErrorEstimate)
	}
	for _, payoff := range []string{"one-touch", "no-touch"} {
		c, reason := Compare(t.Context(), rowOf(t, market+`"tolerance":0.02,"no_greeks":true,"barrier":85,"barrier_upper":120,"payoff":"`+payoff+`"`), false)
		if reason != nil || len(c.Methods) < 3 {
			t.Fatalf("%s: %d methods, %v", payoff, len(c.Methods), reason)
		}
		for _, m := range c.Methods {
			if m.Status != OK || math.Abs(*m.Error) > 0.04 {
				t.Errorf("%s by %s: %+v", payoff, m.Method, m)
			}
		}
	}
}

func TestInstrumentsRefuseWhatDoesNotApply(t *testing.T) {
	for members, want := range map[string]string{
		`"instrument":"bond","spot":1`:                                           `instrument "bond" is not one of`,
		`"instrument":"stock","spot":1,"strike":1`:                               "strike does not apply to stock",
		`"instrument":"forward","spot":1,"strike":1,"years":1`:                   "rate is missing",
		`"instrument":"forward","spot":-1,"strike":1,"years":1,"rate":0`:         "spot",
		`"instrument":"future","type":"put",` + plain:                            "type applies only to an option",
		plain + `,"underlying_type":"future","yield":0.02`:                       "already allows for any yield",
		plain + `,"payoff":"one-touch","barrier_type":"up","barrier":120`:        "strike does not apply",
		`"spot":1,"years":1,"vol":0.2,"rate":0,"payoff":"no-touch","barrier":12`: "needs up, down or double",
	} {
		if r := Price(t.Context(), rowOf(t, members)); r.Status != Failed || !strings.Contains(r.Reason.Message, want) {
			t.Errorf("%s: %v, want %q", members, r.Reason, want)
		}
	}
}

package calculator

import (
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// rowOf reads the members of a JSON object, as the API does.
func rowOf(t *testing.T, members string) (row Row) {
	t.Helper()
	if reason := domain.Unmarshal([]byte("{"+members+"}"), &row); reason != nil {
		t.Fatal(reason)
	}
	return row
}

func priced(t *testing.T, members string) Result {
	t.Helper()
	result := Price(t.Context(), rowOf(t, members))
	if result.Status != OK {
		t.Fatalf("%s fails: %v", members, result.Reason)
	}
	return result
}

const (
	contract = `"spot":100,"strike":100,"years":1,`
	plain    = contract + `"vol":0.2,"rate":0.05`
	// plainCall is Black-Scholes for plain: 100·N(0.35) − 100·exp(−0.05)·N(0.15).
	plainCall = 10.450583572185565
)

func TestRowsThatMeanThePlainCall(t *testing.T) {
	for _, members := range []string{
		plain,
		contract + `"vol":0.2,"rate_curve":"2:6%;1:5%"`,
		contract + `"vol":0.2,"rate":0.05,"yield_curve":[{"years":1,"rate":0}]`,
		contract + `"rate":0.05,"surface":"1:110:0.1;1:100:20%;2:100:0.3"`,
		plain + `,"dividends":"1.5:3"`,
		plain + `,"barrier_type":"down-in","barrier":90,"observations":4,"knocked_in":true`,
		contract + `"rate":0.05,"market_price":10.450583572185565`,
	} {
		if r := priced(t, members); math.Abs(*r.Price-plainCall) > 1e-12 || math.Abs(*r.Delta-0.6368306511756191) > 1e-9 {
			t.Errorf("%s gives %v, with delta %v", members, *r.Price, *r.Delta)
		}
	}
}

func TestOnlyWhatWasComputedIsPresent(t *testing.T) {
	if r := priced(t, plain+`,"no_greeks":true,"id":"a"`); r.Delta != nil || r.ImpliedVol != nil || r.ID != "a" || r.Method != option.ClosedForm {
		t.Errorf("got %+v", r)
	}
	if r := priced(t, contract+`"rate":0.05,"market_price":10.450583572185565`); math.Abs(*r.ImpliedVol-0.2) > 1e-14 {
		t.Errorf("the implied vol is %v", *r.ImpliedVol)
	}
}

func TestPastFixingsWeighAsManyAsThereAre(t *testing.T) {
	// With three of four fixings at a mean of 100, the payoff is a quarter of the plain call's.
	if r := priced(t, plain+`,"payoff":"asian-arithmetic","fixings":[90,100,110],"observations":1`); math.Abs(*r.Price-plainCall/4) > 1e-6 {
		t.Errorf("the price is %v", *r.Price)
	}
	r := priced(t, plain+`,"payoff":"asian-geometric","fixings":"100;144"`)
	if math.Abs(*r.Price-20*math.Exp(-0.05)) > 1e-12 || !strings.Contains(r.Warning, "taken as complete") {
		t.Errorf("the price is %v, with the warning %q", *r.Price, r.Warning)
	}
}

func TestNothingIsAssumedOrIgnored(t *testing.T) {
	for members, want := range map[string]string{
		`"strike":100,"years":1,"vol":0.2,"rate":0`:      "spot is missing",
		`"spot":100,"strike":100,"vol":0.2,"rate":0`:     "years is missing",
		contract + `"rate":0`:                            "vol is missing",
		contract + `"vol":0.2`:                           "rate is missing",
		contract + `"vol":25,"rate":0`:                   "2500%",
		plain + `,"market_price":10`:                     "in place of vol",
		plain + `,"vg_nu":0.2`:                           "only with model variance-gamma",
		plain + `,"fixings":[100]`:                       "only to an asian",
		plain + `,"knocked_in":true`:                     "only to a knock-in",
		contract + `"rate":0,"surface":"1:9:0.2;1:9:.3"`: "two points",
		contract + `"rate":0,"market_price":101`:         "bound 100",
	} {
		if r := Price(t.Context(), rowOf(t, members)); r.Status != Failed || r.Price != nil || !strings.Contains(r.Reason.Message, want) {
			t.Errorf("%s gives %v; want %q", members, r.Reason, want)
		}
	}
	for _, list := range []string{`"0.5"`, `"0.5:1:2"`, `"0.5:x"`, `[{"years":0.5}]`, `[{"years":0.5,"amount":null}]`, `[1]`, `1`} {
		if domain.Unmarshal([]byte(`{"dividends":`+list+`}`), new(Row)) == nil {
			t.Errorf("the dividends %s are accepted", list)
		}
	}
}

func TestAPriceWithNoTimeValueFixesNoVol(t *testing.T) {
	for _, members := range []string{`"strike":70,"market_price":30`, `"strike":150,"market_price":0,"exercise":"american"`} {
		if r := priced(t, `"spot":100,"years":0.01,"rate":0,`+members); *r.ImpliedVol != 0 || !strings.Contains(r.Warning, "no time value") {
			t.Errorf("%s gives the vol %v, with the warning %q", members, *r.ImpliedVol, r.Warning)
		}
	}
}

func TestSimulatedGreeksAdmitWhereTheyAreRough(t *testing.T) {
	const barrier = plain + `,"method":"monte-carlo","paths":1000,"barrier_type":"down-out","barrier":90`
	for members, rough := range map[string]bool{
		``: false, `,"observations":4`: true, `,"exercise":"american","steps":8`: true, `,"observations":4,"no_greeks":true`: false,
	} {
		if r := priced(t, barrier+members); strings.Contains(r.Warning, "Greeks are rough") != rough {
			t.Errorf("%s gives the warning %q", members, r.Warning)
		}
	}
}

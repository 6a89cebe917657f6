package calculator

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

const (
	atTheMoney = `"spot":100,"strike":100,"years":1,"rate":0.03`
	onASkew    = atTheMoney + `,"surface":"1:70:0.28;1:85:0.235;1:100:0.2;1:115:0.175;1:130:0.165"`
	upAndOut   = `,"barrier_type":"up-out","barrier":120`
)

func priceOnSmile(t *testing.T, fields string) Result {
	t.Helper()
	result := Price(t.Context(), rowOf(t, fields))
	if result.Status != OK {
		t.Fatalf("%.200s: %v", fields, result.Reason)
	}
	return result
}

func TestExoticsHaveThePricesOfTheLocalVolBehindASurface(t *testing.T) {
	var file struct {
		Surface Surface `json:"surface"`
		Cases   []struct {
			Want   float64 `json:"want"`
			Within float64 `json:"within"`
			Row    Row     `json:"row"`
		} `json:"cases"`
	}
	text, err := os.ReadFile("testdata/local_vol.json")
	if err == nil {
		err = json.Unmarshal(text, &file)
	}
	if err != nil || len(file.Cases) == 0 {
		t.Fatal(err)
	}
	for i, c := range file.Cases {
		c.Row.Surface, c.Row.Model, c.Row.NoGreeks = file.Surface, option.LocalVol, true
		if got := Price(t.Context(), c.Row); got.Status != OK || math.Abs(*got.Price-c.Want) > c.Within || got.Warning != "" {
			t.Errorf("case %d is %+v, want %v", i+1, got, c.Want)
		}
	}
}

func TestAutoChoosesTheModel(t *testing.T) {
	const skewWarning = "the skew matters"
	for fields, want := range map[string]struct {
		model   option.Model
		warning string
	}{
		onASkew: {option.BlackScholes, ""},
		onASkew + `,"exercise":"american","type":"put"`:                     {option.BlackScholes, ""},
		onASkew + `,"barrier_type":"up-in","barrier":120,"knocked_in":true`: {option.BlackScholes, ""},
		onASkew + `,"payoff":"cash-digital"`:                                {option.LocalVol, ""},
		onASkew + upAndOut:                                                  {option.LocalVol, ""},
		onASkew + upAndOut + `,"method":"fd-crank-nicolson","points":100`:   {option.LocalVol, ""},
		onASkew + upAndOut + `,"method":"trinomial-stretch"`:                {option.BlackScholes, skewWarning},
		onASkew + upAndOut + `,"model":"black-scholes"`:                     {option.BlackScholes, skewWarning},
		atTheMoney + upAndOut + `,"surface":"1:90:0.2;2:110:0.2"`:           {option.BlackScholes, ""},
		atTheMoney + `,"surface":"1:100:0.2;1:105:0.3"`:                     {option.BlackScholes, "the call struck at 105 is worth more than the one at 100"},
		atTheMoney + upAndOut + `,"surface":"0.5:100:0.3;1:100:0.15"`:       {option.LocalVol, "nearest surface without arbitrage"},
	} {
		if got := priceOnSmile(t, fields); got.Model != want.model || !strings.Contains(got.Warning, want.warning) || want.warning == "" && got.Warning != "" {
			t.Errorf("%s: the model is %s, with the warning %q", fields, got.Model, got.Warning)
		}
	}
}

func TestAFlatVolHasTheSameBitsUnderAutoAndLocalVol(t *testing.T) {
	want := priceOnSmile(t, atTheMoney+upAndOut+`,"vol":0.2,"model":"black-scholes"`)
	for _, model := range []string{"auto", "local-vol"} {
		if got := priceOnSmile(t, atTheMoney+upAndOut+`,"vol":0.2,"model":"`+model+`"`); *got.Price != *want.Price || *got.Vega != *want.Vega {
			t.Errorf("%s gives %v, want %v", model, *got.Price, *want.Price)
		}
	}
}

func TestANoTouchDoesNotDependOnItsStrike(t *testing.T) {
	noTouch := func(strike float64) Result {
		return priceOnSmile(t, strings.Replace(onASkew, `"strike":100`, fmt.Sprintf(`"strike":%v`, strike), 1)+`,"payoff":"cash-digital","barrier_type":"down-out","barrier":80`)
	}
	if a, b := noTouch(1), noTouch(79); math.Abs(*a.Price-*b.Price) > 1e-12 {
		t.Errorf("it is %v or %v", *a.Price, *b.Price)
	}
}

func TestASurfaceFromHestonCalibratesBack(t *testing.T) {
	const given = `"model":"heston","heston_v0":0.05,"heston_kappa":1.5,"heston_theta":0.06,"heston_sigma":0.6,"heston_rho":-0.65`
	var points []string
	for _, years := range []float64{0.25, 0.5, 1, 2} {
		for strike := 80.0; strike <= 120; strike += 10 {
			contract := fmt.Sprintf(`"spot":100,"rate":0.03,"strike":%v,"years":%v,`, strike, years)
			implied := priceOnSmile(t, fmt.Sprintf(`%s"market_price":%v`, contract, *priceOnSmile(t, contract+given).Price))
			points = append(points, fmt.Sprintf("%v:%v:%v", years, strike, *implied.ImpliedVol))
		}
	}
	got := priceOnSmile(t, atTheMoney+`,"model":"heston","surface":"`+strings.Join(points, ";")+`"`)
	c := got.Calibration
	if miss := max(math.Abs(c.V0-0.05), math.Abs(c.Kappa-1.5), math.Abs(c.Theta-0.06), math.Abs(c.Sigma-0.6), math.Abs(c.Rho+0.65)); miss > 1e-3 || c.Misfit > 1e-6 || got.Warning != "" {
		t.Errorf("it finds %+v; %s", c, got.Warning)
	}
}

func TestCompareShowsEachModel(t *testing.T) {
	c, reason := Compare(t.Context(), rowOf(t, onASkew+upAndOut+`,"tolerance":0.05,"no_greeks":true`), false)
	if reason != nil || len(c.Models) != 3 {
		t.Fatalf("%+v: %v", c.Models, reason)
	}
	if oneVol, local := *c.Models[0].Price, *c.Models[1].Price; local < 1.5*oneVol || *c.ModelSpread < local-oneVol {
		t.Errorf("one vol gives %v and local vol %v, with a spread of %v", oneVol, local, *c.ModelSpread)
	}
}

func TestAnFXSmileGivesItsStrangleItsPrice(t *testing.T) {
	const market = `"spot":1.3465,"years":1,"rate":0.0294,"yield":0.0346,`
	strangle := func(vols string) float64 {
		return *priceOnSmile(t, market+`"type":"put","strike":1.205034,`+vols).Price + *priceOnSmile(t, market+`"strike":1.544922,`+vols).Price
	}
	if got, want := strangle(`"fx_smile":"1:18.25%:-0.6%:0.95%"`), strangle(`"vol":0.192`); math.Abs(got-want) > 1e-7 { // the strikes have six decimals
		t.Errorf("it is %v on the smile, and quoted at %v", got, want)
	}
}

func TestModelInputsThatMakeNoSenseAreRefused(t *testing.T) {
	for fields, want := range map[string]string{
		`"model":"heston","vol":0.2`:                                        "or a surface to calibrate to",
		`"model":"heston","heston_v0":0.04`:                                 "heston_kappa is missing",
		`"vol":0.2,"delta_convention":"forward"`:                            "fx_smile is missing",
		`"fx_smile":"1:8.25:-0.6:0.2"`:                                      "looks like a percentage",
		`"fx_smile":"1:0.08:-0.6:0.002"`:                                    "too large for its atm",
		`"vol":0.2,"fx_smile":"1:0.08:0:0"`:                                 "give one",
		`"surface":"1:90:0.25;1:110:0.2","model":"localvol"`:                "did you mean local-vol",
		`"surface":"1:90:0.25","model":"local-vol","method":"binomial-crr"`: "cannot price under local-vol",
	} {
		if got := Price(t.Context(), rowOf(t, atTheMoney+","+fields)); got.Reason == nil || !strings.Contains(got.Reason.Message, want) {
			t.Errorf("%s gives %v, want %q", fields, got.Reason, want)
		}
	}
}

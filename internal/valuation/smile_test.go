package valuation_test

import (
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

const (
	threePoints = `"rate":0.03,"surface":[{"expiry":"2027-01-01","strike":160,"vol":0.25},{"expiry":"2027-01-01","strike":200,"vol":0.2},
		{"expiry":"2027-01-01","strike":240,"vol":0.17}]`
	byDelta  = `"rate":0.03,"fx_smile":[{"expiry":"2027-01-01","atm":0.1,"rr25":-0.02,"bf25":0.004}]`
	upAndOut = `"strike":200,"expiry":"2026-10-01","barrier_type":"up-out","barrier":240`
)

func valueOne(t *testing.T, v *valuation.Valuer, terms string) valuation.Valuation {
	t.Helper()
	values, err := v.Value(t.Context(), []valuation.Holding{holdingOf(t, v.Snapshot, terms)}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return values[0]
}

func TestATradesModelWinsOverARulesAndThatOverTheMarkets(t *testing.T) {
	s := snapshotOf(t, threePoints+`,"model":"black-scholes"`)
	config, err := valuation.ParseConfig([]byte("rules:\n  - book: ruled\n    product: barrier\n    model: local-vol\n"))
	if s.Config = config; err != nil {
		t.Fatal(err)
	}
	for more, want := range map[string]option.Model{
		``: option.BlackScholes, `,"book":"ruled"`: option.LocalVol, `,"book":"ruled","model":"heston"`: option.Heston, `,"model":"auto"`: option.LocalVol,
	} {
		if got := requestOf(t, s, upAndOut+more).Model; got != want {
			t.Errorf("%s gives %s, want %s", more, got, want)
		}
	}
	if _, err := valuation.ParseConfig([]byte("rules:\n  - product: barrier\n    model: local-vol\n    method: binomial-crr\n")); err == nil {
		t.Error("a rule may ask a tree for local vol")
	}
}

func TestAScenarioMovesAsTheGreeksSay(t *testing.T) {
	for _, market := range []string{threePoints, byDelta} {
		v := valuation.NewValuer(snapshotOf(t, market))
		const terms = upAndOut + `,"tolerance":1e-4`
		base := valueOne(t, v, terms)
		moved := func(m valuation.Move) float64 { return valueOne(t, v.Moved(m), terms).Price }
		for name, c := range map[string][2]float64{
			"delta": {base.Delta, (moved(valuation.Move{Spot: 0.005}) - moved(valuation.Move{Spot: -0.005})) / 2},
			"vega":  {base.Vega, (moved(valuation.Move{Vol: 0.002}) - moved(valuation.Move{Vol: -0.002})) / 0.004},
			"theta": {base.Theta, (moved(valuation.Move{Days: 1}) - base.Price) * 365},
		} {
			if math.Abs(c[0]-c[1]) > 0.02*math.Abs(c[0])+0.002 {
				t.Errorf("%.20s: %s is %v, and the scenarios give %v", market, name, c[0], c[1])
			}
		}
		if failed := valueOne(t, v.Moved(valuation.Move{Vol: -0.18}), terms); !strings.Contains(failed.Note.Reason.Message, "lowest vol") {
			t.Errorf("a shift past the lowest vol gives %+v", failed.Note)
		}
	}
}

func TestHestonNeedsNoVolAndItsParametersCanBeWithdrawn(t *testing.T) {
	s := snapshotOf(t, `"rate":0,"model":"heston","heston_v0":0.04,"heston_kappa":1,"heston_theta":0.04,"heston_sigma":0.5,"heston_rho":-0.5`)
	const vanilla = `"strike":200,"expiry":"2027-01-01"`
	if got := valueOne(t, valuation.NewValuer(s), vanilla); got.Note.Failed() || got.Note.Model != option.Heston {
		t.Errorf("with parameters: %+v", got.Note)
	}
	if got := valueOne(t, valuation.NewValuer(s), vanilla+`,"model":"auto"`); got.Note.Reason.Message != "X has no vol" {
		t.Errorf("under another model: %+v", got.Note)
	}
	s.Market.Merge(&domain.MarketData{HestonCalibrate: true})
	if got := valueOne(t, valuation.NewValuer(s), vanilla); !strings.Contains(got.Note.Reason.Message, "nor a surface") {
		t.Errorf("without them: %+v", got.Note)
	}
}

func TestArbitrageIsNamedByItsPublishedExpiry(t *testing.T) {
	s := snapshotOf(t, `"rate":0,"surface":[{"expiry":"2026-07-01","strike":200,"vol":0.3},{"expiry":"2027-01-01","strike":200,"vol":0.15}]`)
	const want = "from strike 200 at 2026-07-01 to strike 200 at 2027-01-01"
	if got := valueOne(t, valuation.NewValuer(s), `"strike":200,"expiry":"2027-01-01"`).Note.Warning; !strings.Contains(got, want) {
		t.Errorf("the warning is %q", got)
	}
}

func TestTheUpgradeToLocalVolIsAChangeOfModel(t *testing.T) {
	closeUnder := func(model string) *valuation.Close {
		s := snapshotOf(t, threePoints+model)
		return &valuation.Close{Trade: holdingOf(t, s, upAndOut).Trade, Valuation: valueOne(t, valuation.NewValuer(s), upAndOut), Clock: s.Clock, Spot: 200}
	}
	before, after := closeUnder(`,"model":"black-scholes"`), closeUnder("")
	before.Note.Model = "" // as engine 1 stored it
	line := valuation.Explain(before, after)[0]
	if p := line.PnL; line.Change != valuation.Remodelled || p.Total < 1 || p.ModelChange != p.Total || p.Amended != p.Total || p.Unexplained != 0 {
		t.Errorf("it is %s, with %+v", line.Change, p)
	}
}

package numerics_test

import (
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func checked(r *R) { r.CheckGreeks = true }

func (r row) greeks() option.Greeks {
	return option.Greeks{
		Delta: r.number("want_delta"), Gamma: r.number("want_gamma"), Vega: r.number("want_vega"),
		Theta: r.number("want_theta"), Rho: r.number("want_rho"),
	}
}

// The references are differences themselves, and good to about a thousandth of each scale.
const referenceRoughness = 1e-3

func TestGreeksHaveHonestErrorsOnRequest(t *testing.T) {
	t.Parallel()
	var errors coverage
	methods := []option.Method{option.Auto, option.FDCrankNicolson, option.TrinomialStretch}
	for i, r := range readRows(t, "independent.csv", "dividends.csv") {
		req := with(r.request(), by(methods[i/5%len(methods)]), within(0.01))
		if req.NoGreeks || i%5 != 0 && *draws == 1 || numerics.Supports(req) != nil {
			continue
		}
		plain, res := mustPrice(t, req), mustPrice(t, req, checked)
		if res.Price != plain.Price || res.Greeks != plain.Greeks {
			t.Errorf("%s: asking for the errors changed %+v to %+v", r.name, plain, res)
		}
		beyond := res.Gap(r.greeks()).Plus(-1, res.GreekErrors)
		errors.add(r.name, max(req.Roughness(res.Greeks, beyond), 0), referenceRoughness)
	}
	errors.check(t)
}

func TestWrongGreeksAreNeverUnwarned(t *testing.T) {
	t.Parallel()
	rough := 0
	for i, r := range readRows(t, "dividends.csv") {
		if group := r.cells["group"]; group != "beside the exercise boundary" && (i%8 != 0 && *draws == 1 || !r.has("want_delta")) {
			continue
		}
		if r.number("want_delta") == -1 { // it is exercised, and the other Greeks of the reference are its own noise
			continue
		}
		for _, m := range []option.Method{option.Auto, option.FDCrankNicolson, option.BinomialCRR} {
			req := with(r.request(), by(m), within(0.005))
			res := mustPrice(t, req)
			if req.Roughness(r.greeks(), res.Gap(r.greeks())) <= 1.5*option.RoughShare {
				continue
			}
			if rough++; res.Warning == "" {
				t.Errorf("%s by %s: got %+v with no warning, want %+v", r.name, m, res.Greeks, r.greeks())
			}
		}
	}
	if rough == 0 {
		t.Error("no Greek was wrong, so no warning was tested")
	}
}

func TestSimulatedGreeksWarnOfTheirNoise(t *testing.T) {
	t.Parallel()
	req := with(onDates(atTheMoney, 50), paying(option.LookbackFixed))
	want, got := mustPrice(t, req), mustPrice(t, req, by(option.MonteCarlo), within(0.1))
	if beyond := got.Gap(want.Greeks).Plus(-2, got.GreekErrors); req.Roughness(want.Greeks, beyond) > 0 {
		t.Errorf("got %+v ± %+v, want %+v", got.Greeks, got.GreekErrors, want.Greeks)
	}
	if early := mustPrice(t, atTheMoney, american, ofType(option.Put), by(option.MonteCarlo), within(0.2)); !strings.Contains(early.Warning, "gamma") {
		t.Errorf("a simulated American has the warning %q", early.Warning)
	}
}

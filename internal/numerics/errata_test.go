package numerics_test

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Each test in this file guards against a mistake that stands in a published treatment.

// dePonte is the contract of de Ponte's tables.
var dePonte = with(vanilla(option.Call, 100, 100, 0.2, 0.3, 0.1), barrier(option.DownOut, 95), noGreeks)

func TestKnockInStruckBeyondItsBarrierIsTheVanilla(t *testing.T) {
	call, put := vanilla(option.Call, 100, 125, 1, 0.3, 0.05), vanilla(option.Put, 100, 80, 1, 0.3, 0.05)
	near(t, "up-and-in call", mustPrice(t, call, barrier(option.UpIn, 112)).Price, mustPrice(t, call).Price, 1e-12)
	near(t, "down-and-in put", mustPrice(t, put, barrier(option.DownIn, 91)).Price, mustPrice(t, put).Price, 1e-12)
}

func TestContinuityConstantIsTheSameInBothDirections(t *testing.T) {
	for _, req := range []option.Request{
		with(vanilla(option.Call, 100, 100, 0.2, 0.3, 0.1), barrier(option.DownOut, 93)),
		with(vanilla(option.Put, 100, 100, 0.2, 0.3, 0.1), barrier(option.UpOut, 107)),
	} {
		req = onDates(req, 100)
		exact := mustPrice(t, req, by(option.Quadrature), within(1e-6))
		near(t, describe(req), mustPrice(t, req, by(option.ClosedForm)).Price, exact.Price, 5e-4)
	}
}

func TestBoyleLauLogarithmIsSquared(t *testing.T) {
	steps := mustPrice(t, dePonte, by(option.BinomialBoyleLau), sized(option.Sizes{Steps: 200})).Sizes.Steps
	unit := 0.3 * 0.3 * 0.2 / math.Pow(math.Log(100.0/95), 2)
	if m := math.Round(math.Sqrt(float64(steps) / unit)); steps != int(m*m*unit) {
		t.Errorf("%d steps are not ⌊m²σ²T/ln²(S/B)⌋ for m = %v", steps, m)
	}
}

func TestStretchTreeFindsItsBarrierByIndex(t *testing.T) {
	near(t, "price", mustPrice(t, dePonte, by(option.TrinomialStretch), sized(option.Sizes{Steps: 200})).Price, 4.3985, 1e-4)
}

func TestImplicitGridsCarryTheUpperBoundary(t *testing.T) {
	req := with(vanilla(option.Call, 80, 60, 1, 0.2, 0.05), sized(option.Sizes{Steps: 1000, Points: 100, SMax: 100}))
	for _, m := range []option.Method{option.FDImplicit, option.FDCrankNicolson} {
		near(t, string(m), mustPrice(t, req, by(m)).Price, 23.18, 0.01)
	}
}

func TestAmericanPutIsWorthTheStrikeAtZero(t *testing.T) {
	req := with(vanilla(option.Put, 0.5, 50, 3, 0.25, 0.05), american, sized(option.Sizes{Steps: 3000, Points: 100, SMax: 100}))
	for _, m := range []option.Method{option.FDExplicit, option.FDImplicit, option.FDCrankNicolson} {
		near(t, string(m), mustPrice(t, req, by(m)).Price, 49.5, 1e-9)
	}
}

// Comparing with the European price instead would give the larger of that and the payoff, which is far less.
func TestExerciseIsComparedWithTheContinuationValue(t *testing.T) {
	european := with(vanilla(option.Put, 50, 50, 3, 0.25, 0.05), noGreeks)
	want := mustPrice(t, european, american).Price
	if premium := want - mustPrice(t, european).Price; premium < 0.8 {
		t.Errorf("the early-exercise premium is %v", premium)
	}
	for _, m := range []option.Method{option.BinomialCRR, option.TrinomialHaug, option.FDCrankNicolson} {
		near(t, string(m), mustPrice(t, european, american, by(m)).Price, want, 1e-3)
	}
}

func TestGridReachesFarEnoughForADeepPut(t *testing.T) {
	req := with(vanilla(option.Put, 20, 60, 1.5, 0.2, 0.1), by(option.FDCrankNicolson))
	near(t, "price", mustPrice(t, req).Price, 31.64, 0.005)
}

func TestHeatSchemeIsOfSecondOrder(t *testing.T) {
	near(t, "order", observedOrder(t, with(vanilla(option.Put, 20, 21, 1.0/3, 0.3, 0.1), by(option.FDHeat)), gridOf(40), gridOf(640), 16), 2, 0.3)
}

func TestDownBarrierIsTestedAgainstTheMinimum(t *testing.T) {
	res := mustPrice(t, dePonte, by(option.MonteCarlo), within(0.02))
	near(t, "price", res.Price, 4.3975, 2*res.ErrorEstimate+1e-4)
}

func TestInOutParityFailsWithEarlyExercise(t *testing.T) {
	put := with(vanilla(option.Put, 100, 100, 1, 0.3, 0.08), american, noGreeks)
	in, out := mustPrice(t, put, barrier(option.DownIn, 85)).Price, mustPrice(t, put, barrier(option.DownOut, 85)).Price
	if whole := mustPrice(t, put).Price; in+out < whole+1 || max(in, out) > whole+1e-3 {
		t.Errorf("in %v and out %v against the vanilla %v", in, out, whole)
	}
}

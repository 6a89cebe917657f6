package numerics_test

import (
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func checkRoundTrip(t *testing.T, req option.Request) {
	t.Helper()
	res := mustPrice(t, req, func(r *R) { r.NoGreeks = false })
	if res.Vega < 1 {
		return // exercised at once, or nearly: the price does not tell the vol
	}
	vol, err := numerics.ImpliedVol(t.Context(), with(req, func(r *R) { r.Vol = 0 }), res.Price)
	if err != nil {
		t.Fatalf("%s: %v", describe(req), err)
	}
	allowed := 1e-13
	if res.Method != option.ClosedForm || req.Model == option.VarianceGamma {
		allowed = (2*res.ErrorEstimate + 1e-4) / res.Vega
	}
	near(t, describe(req), vol, req.Vol, allowed)
}

func TestImpliedVolReturnsTheVol(t *testing.T) {
	forEach(t, 2, []string{"European", "American", "Bermudan"}, func(req option.Request) { checkRoundTrip(t, req) })
}

func TestImpliedVolOfOtherModelsAndMethods(t *testing.T) {
	d := newDice(*seed + 31)
	for range 10 * *draws {
		checkRoundTrip(t, kinds[0].draw(d, varianceGamma))
		checkRoundTrip(t, with(d.vanilla(), american, func(r *R) { r.Vol = pick(d, 0.02, 1.5, 3) }))
	}
	tree := with(atTheMoney, by(option.BinomialCRR), sized(option.Sizes{Steps: 10}))
	vol, err := numerics.ImpliedVol(t.Context(), tree, mustPrice(t, tree).Price)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the vol of a ten-step tree", vol, tree.Vol, 1e-7)
}

func TestImpliedVolGivesTheBoundThatIsBroken(t *testing.T) {
	put := vanilla(option.Put, 80, 100, 1, 0, 0.05)
	for _, c := range []struct {
		req   option.Request
		price float64
		words string
	}{
		{put, 15, "15.1229"},
		{put, 96, "95.1229"},
		{with(put, american), 19, "below the no-arbitrage bound 20,"},
		{with(put, american), 20, "on the no-arbitrage bound 20,"},
		{with(put, american), 100, "bound 100,"},
		{with(put, american, ofType(option.Call)), 81, "bound 80,"},
		{with(put, american, func(r *R) { r.Years = 0.01 }), 90, "highest vol of 10"},
		{with(put, american, func(r *R) { r.Years = 100 }), 99.99, "highest vol of 1.49"},
		{with(put, func(r *R) { r.Years = 0.01 }), 90, "past the limit of 10"},
		{with(put, func(r *R) { r.Years = 0 }), 21, "worth 20 at any vol"},
	} {
		_, err := numerics.ImpliedVol(t.Context(), c.req, c.price)
		wantError(t, err, option.NoSolution, c.words)
	}
	_, err := numerics.ImpliedVol(t.Context(), with(put, barrier(option.DownOut, 70)), 1)
	wantError(t, err, option.Unsupported, "without a barrier")
}

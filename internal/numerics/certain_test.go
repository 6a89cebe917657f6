package numerics_test

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

func TestSettledContracts(t *testing.T) {
	discount := math.Exp(-0.05)
	exhausted := func(r *R) { r.Discrete = true }
	expired := func(r *R) { r.Years, r.Spot = 0, 110 }
	rebated := func(typ option.BarrierType, level float64, at option.RebateAt) edit {
		return func(r *R) { r.Barrier = option.Barrier{Type: typ, Level: level, Rebate: 2, RebateAt: at} }
	}
	fixed := func(weight, average float64) edit {
		return func(r *R) { r.Payoff, r.FixedWeight, r.FixedAverage = option.AsianArithmetic, weight, average }
	}
	plain := mustPrice(t, atTheMoney)
	for name, c := range map[string]struct {
		edits        []edit
		price, delta float64
	}{
		"expired":                       {[]edit{expired}, 10, 1},
		"expired digital":               {[]edit{expired, paying(option.CashDigital)}, 10, 0},
		"expired, never knocked in":     {[]edit{expired, rebated(option.DownIn, 90, "")}, 2, 0},
		"expired on its last date":      {[]edit{expired, rebated(option.UpOut, 105, ""), func(r *R) { *r = onDates(*r, 3) }}, 2, 0},
		"knocked out":                   {[]edit{american, rebated(option.UpOut, 100, "")}, 2, 0},
		"knocked out, paid at expiry":   {[]edit{rebated(option.DownOut, 101, option.AtExpiry)}, 2 * discount, 0},
		"knocked in":                    {[]edit{rebated(option.DownIn, 100, "")}, plain.Price, plain.Delta},
		"can no longer knock out":       {[]edit{exhausted, rebated(option.DownOut, 101, "")}, plain.Price, plain.Delta},
		"can no longer knock in":        {[]edit{exhausted, american, rebated(option.DownIn, 101, "")}, 2 * discount, 0},
		"bermudan with the expiry left": {[]edit{exhausted, func(r *R) { r.Exercise = option.Bermudan }}, plain.Price, plain.Delta},
		"average fixed":                 {[]edit{exhausted, fixed(1, 104)}, 4 * discount, 0},
		"average past the strike":       {[]edit{fixed(0.5, 220)}, 10*discount + 1000*(1-discount), 10 * (1 - discount)},
		"extreme fixed":                 {[]edit{exhausted, func(r *R) { r.Payoff, r.Extreme = option.LookbackFixed, 107 }}, 7 * discount, 0},
		"floating strike fixed":         {[]edit{exhausted, func(r *R) { r.Payoff, r.Strike, r.Extreme = option.LookbackFloating, 0, 100 }}, plain.Price, plain.Delta},
		"dividend after expiry":         {[]edit{func(r *R) { r.Dividends = []option.Dividend{{Years: 2, Amount: 5}} }}, plain.Price, plain.Delta},
	} {
		res := mustPrice(t, atTheMoney, c.edits...)
		near(t, name+": price", res.Price, c.price, 1e-12)
		near(t, name+": delta", res.Delta, c.delta, 1e-8)
	}
}

// Without volatility a put is best exercised where qS = rK, which need be neither now nor at expiry.
func TestZeroVolAmericanWaitsForTheBestMoment(t *testing.T) {
	req := with(vanilla(option.Put, 100, 100, 30, 0, 0.05), american, func(r *R) { r.Yield.Level = 0.1 })
	near(t, "price", mustPrice(t, req).Price, 25, 1e-12)
}

func TestZeroVolIsTheLimitOfLowVol(t *testing.T) {
	t.Parallel()
	d := newDice(11)
	for _, k := range kinds {
		for _, m := range markets {
			req := with(k.draw(d, m), noGreeks, within(0.02), func(r *R) { r.Vol, r.Rate.Level = 0, r.Yield.Level+pick(d, -0.1, 0.1) })
			low := mustPrice(t, req, func(r *R) { r.Vol = 1e-5 })
			near(t, describe(req)+" by "+string(low.Method), low.Price, mustPrice(t, req).Price, 0.01+low.ErrorEstimate)
		}
	}
}

// On a curve, theta is what a day costs when the forward rates stay where they are.
func TestThetaOnACurve(t *testing.T) {
	on := func(first float64) edit {
		return func(r *R) {
			r.Years = first + 0.5
			r.Rate = option.Curve{Pillars: []option.Pillar{{Years: first, Rate: 0.01}, {Years: r.Years, Rate: (0.01*first + 0.09*0.5) / r.Years}}}
		}
	}
	const h = 1e-5
	for _, payoff := range []option.Payoff{option.Vanilla, option.CashDigital} {
		req := with(atTheMoney, paying(payoff))
		want := (mustPrice(t, req, on(0.5-h)).Price - mustPrice(t, req, on(0.5+h)).Price) / (2 * h)
		near(t, "theta", mustPrice(t, req, on(0.5)).Theta, want, 1e-7)
	}
}

func TestZeroVolGreeksAreTheLimitOfLowVol(t *testing.T) {
	d := newDice(12)
	for range 300 {
		name := pick(d, "European", "Digital", "American", "Barrier", "Double barrier", "Geometric Asian", "Geometric Asian on dates")
		req := with(kindNamed(t, name).draw(d, flat), func(r *R) { r.Vol, r.Rate.Level = 0, r.Yield.Level+pick(d, -0.2, 0.2) })
		got, want := mustPrice(t, req), mustPrice(t, req, func(r *R) { r.Vol = 1e-5 })
		near(t, "delta of "+describe(req), got.Delta, want.Delta, 1e-5)
		near(t, "gamma of "+describe(req), got.Gamma, want.Gamma, 1e-5)
		near(t, "theta of "+describe(req), got.Theta, want.Theta, 1e-3)
		near(t, "rho of "+describe(req), got.Rho, want.Rho, 1e-3)
	}
}

func TestZeroVolGreeksDoNotReachAcrossKinksAndJumps(t *testing.T) {
	still := vanilla(option.Call, 100, 100, 1, 0, 0)
	grown := with(still, func(r *R) { r.Rate.Level = 0.05 })
	for _, c := range []struct {
		req          option.Request
		delta, theta float64
	}{
		{still, 0, 0},
		{with(still, paying(option.CashDigital)), 0, 0},
		{with(grown, american, ofType(option.Put)), 0, 0},
		// The barrier is touched a moment before the expiry, and the rebate is worth S/B.
		{with(grown, func(r *R) { r.Barrier = option.Barrier{Type: option.UpOut, Level: 105.1271, Rebate: 1} }), 1 / 105.1271, 0},
		{with(grown, func(r *R) { r.Payoff, r.Strike = option.LookbackFloating, 0 }), 1, -5 * math.Exp(-0.05)},
	} {
		res := mustPrice(t, c.req)
		near(t, "delta of "+describe(c.req), res.Delta, c.delta, 1e-8)
		near(t, "gamma of "+describe(c.req), res.Gamma, 0, 0)
		near(t, "theta of "+describe(c.req), res.Theta, c.theta, 1e-7)
	}
}

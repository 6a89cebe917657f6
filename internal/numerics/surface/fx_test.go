package surface

import (
	"math"
	"testing"
)

func TestFXQuotesGiveTheirStrikesAndPrices(t *testing.T) {
	for name, c := range map[string]struct {
		spot, years, rate, yield float64
		quote                    FXQuote
		atm, put, call           float64
	}{
		"EURUSD": {1.3465, 1, 0.0294, 0.0346, FXQuote{ATM: 0.1825, Wings: []FXWing{{0.25, -0.006, 0.0095}}}, 1.362010, 1.205034, 1.544922},
		"USDJPY": {
			90.68, 31.0 / 365, 0.0042875, 0.003525,
			FXQuote{PremiumAdjusted: true, ATM: 0.21, Wings: []FXWing{{0.25, -0.053, 0.00184}, {0.1, -0.1, 0.011}}}, 90.5162, 86.9998, 94.5501,
		},
	} {
		q, carry := c.quote, NewCarry(c.spot, func(t float64) float64 { return (c.rate - c.yield) * t }, nil)
		m := carry.At(c.years)
		q.Years, q.Forward, q.DeltaScale = c.years, m.Forward, math.Exp(-c.yield*c.years)
		nodes, err := q.Nodes()
		if err != nil {
			t.Fatal(name, err)
		}
		near := func(what string, got, want, within float64) {
			if !(math.Abs(got-want) <= within) {
				t.Errorf("%s: %s is %.9g, want %.9g", name, what, got, want)
			}
		}
		s, flat := New(nodes, carry), q.ATM+q.Wings[0].Butterfly
		near("the strike at the money", q.ATMStrike(), c.atm, 1e-6*c.spot)
		near("the strangle's put", q.Strike(-0.25, flat), c.put, 1e-6*c.spot)
		near("the strangle's call", q.Strike(0.25, flat), c.call, 1e-6*c.spot)
		near("the vol at the money", s.Vol(c.atm, c.years), q.ATM, 1e-6)
		for i, w := range q.Wings {
			put, call := nodes[len(q.Wings)-1-i], nodes[len(q.Wings)+1+i]
			near("the risk reversal", call.Vol-put.Vol, w.RiskReversal, 1e-12)
			near("the call's strike", q.Strike(w.Delta, call.Vol), call.Strike, 1e-12)
			miss, vol := 0.0, q.ATM+w.Butterfly
			for _, strike := range []float64{q.Strike(-w.Delta, vol), q.Strike(w.Delta, vol)} {
				miss += m.call(strike, vol*vol) - m.call(strike, math.Pow(s.Vol(strike, c.years), 2))
			}
			near("the strangle's price less its quote", miss, 0, 1e-9)
		}
	}
}

func TestADeltaThatNoStrikeHasIsRefused(t *testing.T) {
	q := FXQuote{Years: 30, Forward: 1, DeltaScale: 1, PremiumAdjusted: true, ATM: 0.5, Wings: []FXWing{{0.25, 0, 0}}}
	if nodes, err := q.Nodes(); err == nil {
		t.Errorf("it gives %v", nodes)
	}
}

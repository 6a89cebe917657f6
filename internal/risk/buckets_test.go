package risk

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

func bucketsOf(t *testing.T, p *Portfolio, by Dimension, ladder ...float64) ([]Bucket, BucketTotal) {
	t.Helper()
	lines, totals, err := p.Buckets(t.Context(), by, ladder)
	must(t, err)
	for _, line := range lines {
		if line.Failed > 0 {
			t.Errorf("%+v has failures", line)
		}
	}
	return lines, totals[0]
}

func TestBucketsAddUp(t *testing.T) {
	var dense []string
	for expiry := range domain.Date(MaxExpiryBuckets + 4) {
		for strike := 60.0; strike <= 140; strike += 2.5 {
			dense = append(dense, fmt.Sprintf(`{"expiry":%q,"strike":%v,"vol":%v}`, today+20*(expiry+1), strike, 0.2-0.1*math.Log(strike/100)))
		}
	}
	trades := append(calls(40), shares, `"quantity":-3,"strike":95,"type":"put","exercise":"american","expiry":"2026-10-01"`)
	for name, market := range map[string]string{"flat": flat, "smile": smile, "dense": `"rate":0.05,"surface":[` + strings.Join(dense, ",") + `]`} {
		p := portfolio(runOf(t, "X", market, trades...))
		for _, by := range []Dimension{ByExpiry, ByStrike, ByExpiryAndStrike} {
			lines, total := bucketsOf(t, p, by)
			var delta, vega, want float64
			for _, line := range lines {
				delta, vega = delta+*line.Delta, vega+*line.Vega
			}
			for i, v := range p.Runs[0].Valuations {
				want += p.Runs[0].Holdings[i].Trade.Scale(v.Vega)
			}
			what := fmt.Sprint(name, " by ", by)
			near(t, what+": delta", delta, *total.Delta, 1e-9)
			near(t, what+": vega", vega, want, 1e-8)
			near(t, what+": the residual", total.Residual, 0, 0.002*math.Abs(want))
		}
	}
}

func TestVegaIsAtTheNodesThatItComesFrom(t *testing.T) {
	lines, total := bucketsOf(t, portfolio(runOf(t, "X", smile, `"quantity":1,"strike":110,"expiry":"2026-09-01"`)), ByExpiryAndStrike)
	for _, line := range lines {
		want := 0.0
		if line.Strike == 110 && line.Expiry.String() == "2026-09-01" {
			want = *total.Vega
		}
		near(t, fmt.Sprint("a call on a node, at ", line.Expiry, line.Strike), *line.Vega, want, 1e-6)
	}

	lines, total = bucketsOf(t, portfolio(runOf(t, "X", smile, `"quantity":1,"strike":100,"expiry":"2026-09-01","barrier_type":"up-out","barrier":120`)), ByStrike)
	vega := make(map[float64]float64)
	for _, line := range lines {
		vega[line.Strike] = *line.Vega
	}
	// It is long vol at its strike, and short far more near its barrier.
	if vega[100] <= 0 || vega[110]+vega[120] > *total.Vega || *total.Vega >= 0 {
		t.Errorf("an up-and-out call has the vegas %v, of %v", vega, *total.Vega)
	}
	near(t, "its residual", total.Residual, 0, 0.02*math.Abs(*total.Vega))
}

func TestRhoByPillarAndDividendRisk(t *testing.T) {
	const market = `"vol":0.2,"rate_curve":[{"years":0.5,"rate":0.04},{"years":1.5,"rate":0.04},{"years":5,"rate":0.04}],
		"dividends":[{"ex_date":"2026-05-14T16:00:00Z","amount":1},{"ex_date":"2028-01-01","amount":1},{"ex_date":"2026-01-01","amount":1}]`
	p := portfolio(runOf(t, "X", market, `"instrument":"forward","quantity":10,"strike":100,"expiry":"2027-03-02"`))
	// The forward is S − D·exp(−r(t)·t) − K·exp(−r(T)·T), and r(T)·T is linear between the pillars.
	dividend, strike := 10*math.Exp(-0.04*0.2), 1000*math.Exp(-0.04)
	lines, _ := bucketsOf(t, p, ByPillar)
	for i, want := range []float64{0.2*dividend + 0.25*strike, 0.75 * strike, 0} {
		near(t, fmt.Sprint("rho at ", lines[i].Pillar), *lines[i].Rho, want, 1e-3)
	}
	if lines, _ = bucketsOf(t, p, ByDividend); len(lines) != 3 {
		t.Fatalf("the lines are %+v", lines)
	}
	for i, want := range []float64{-1000 + 0.8*dividend, -dividend, 0} {
		near(t, fmt.Sprint("the risk of ", lines[i].ExDate), *lines[i].DividendRisk, want, 1e-3)
	}
}

func TestTheLadderAndTheSecondOrderMatchBlackScholes(t *testing.T) {
	const K, T, sigma, r, q = 110.0, 1.0, 0.2, 0.05, 0.01
	p := portfolio(runOf(t, "X", flat, `"quantity":100,"strike":110,"expiry":"2027-03-02"`))
	N := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	d1At := func(S float64) float64 { return (math.Log(S/K) + (r-q+sigma*sigma/2)*T) / sigma }
	d1 := d1At(100)
	d2, density := d1-sigma, 100*math.Exp(-q-d1*d1/2)/math.Sqrt(2*math.Pi)
	lines, _ := bucketsOf(t, p, ByUnderlying)
	near(t, "vanna", *lines[0].Vanna, -density*d2/sigma, 0.01)
	near(t, "volga", *lines[0].Volga, 100*density*d1*d2/sigma, 0.5)
	near(t, "charm", *lines[0].Charm, 100*q*math.Exp(-q)*N(d1)-density*(2*(r-q)-d2*sigma)/(2*sigma), 0.005)
	lines, _ = bucketsOf(t, p, BySpot, -0.1, 0, 0.2)
	for _, line := range lines {
		near(t, fmt.Sprint("delta at ", line.Spot), *line.Delta, 100*math.Exp(-q)*N(d1At(line.Spot)), 1e-9)
	}

	lines, _ = bucketsOf(t, portfolio(runOf(t, "X", flat, `"quantity":1,"strike":90,"expiry":"2027-03-02","barrier_type":"up-out","barrier":100.1`)), BySpot, 0.01)
	if *lines[0].Delta != 0 || *lines[0].PnL >= 0 {
		t.Errorf("past its barrier, a knock-out has %+v", lines[0])
	}
}

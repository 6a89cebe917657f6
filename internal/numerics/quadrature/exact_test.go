package quadrature

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// These tests hold the estimate against values that owe nothing to the package.

func covers(t *testing.T, req *option.Request, want, doubt float64) {
	t.Helper()
	req.NoGreeks = true
	if got := mustPrice(t, req); !(math.Abs(got.Price-want) <= got.ErrorEstimate+doubt) {
		t.Errorf("got %.12g ± %.2g, want %.12g, for %+v", got.Price, got.ErrorEstimate, want, req)
	}
}

func normCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// black returns the mean of max(phi·(X − K), 0) for a lognormal X with mean F and log deviation sd.
func black(phi, F, K, sd float64) float64 {
	d := math.Log(F/K)/sd + sd/2
	return phi * (F*normCDF(phi*d) - K*normCDF(phi*(d-sd)))
}

func (d dealer) flat(side option.Type) (req *option.Request, r, q float64) {
	req = vanilla(side)
	r, q = d.between(-0.03, 0.12), d.between(-0.03, 0.12)
	req.Years, req.Vol, req.Rate, req.Yield = d.logBetween(0.02, 5), d.between(0.05, 0.8), option.Flat(r), option.Flat(q)
	return req, r, q
}

// With one date before expiry, the price is one integral of a Black-Scholes price.
func TestEstimateCoversTheErrorWithOneDate(t *testing.T) {
	d := dealer{rand.New(rand.NewPCG(3, 4))}
	for range 40 {
		req, r, q := d.flat(pick(d, option.Call, option.Put))
		date := req.Years * d.between(0.05, 0.95)
		sd, rest := req.Vol*math.Sqrt(date), req.Years-date
		mean := (r-q)*date - sd*sd/2
		drop, zBarrier := pick(d, 0, d.between(0, 10)), d.between(-2, 0)
		req.Strike, req.Exercise = 100*math.Exp(sd*d.between(-1, 1)), pick(d, option.European, option.Bermudan)
		req.Discrete, req.Dates = true, []float64{date}
		req.Barrier = option.Barrier{Type: option.DownOut, Level: 100*math.Exp(mean+sd*zBarrier) - drop, Rebate: 2}
		if req.Barrier.Level <= 0 {
			continue
		}
		if drop > 0 {
			req.Dividends = []option.Dividend{{Years: date, Amount: drop}}
		}

		const points, zEnd = 40_000, 10
		sum, h := req.Barrier.Rebate*normCDF(zBarrier), (zEnd-zBarrier)/points
		for i := range points {
			z := zBarrier + (float64(i)+0.5)*h
			S := 100*math.Exp(mean+sd*z) - drop
			value := math.Exp(-r*rest) * black(req.Type.Sign(), S*math.Exp((r-q)*rest), req.Strike, req.Vol*math.Sqrt(rest))
			if req.Exercise == option.Bermudan {
				value = max(value, req.Pays(S))
			}
			sum += value * math.Exp(-z*z/2) * h / math.Sqrt(2*math.Pi)
		}
		covers(t, req, math.Exp(-r*date)*sum, 20*h*h/8) // the midpoint rule's error
	}
}

// Spitzer's identity gives the mean of a random walk's exponential maximum: n·aₙ = Σ E[max(Sₖ/S₀, 1)]·aₙ₋ₖ.
func TestEstimateCoversTheErrorOfLookbacks(t *testing.T) {
	d := dealer{rand.New(rand.NewPCG(5, 6))}
	for range 30 {
		req, r, q := d.flat(option.Call)
		dates := option.EvenDates(pick(d, 1, 2, 12, 52, 250), req.Years)
		req.Payoff, req.Extreme, req.Discrete, req.Dates = option.LookbackFixed, 100, true, dates
		a := append(make([]float64, 0, len(dates)+1), 1)
		for n := range dates {
			sum := 0.0
			for k, years := range dates[:n+1] {
				sum += (1 + black(1, math.Exp((r-q)*years), 1, req.Vol*math.Sqrt(years))) * a[n-k]
			}
			a = append(a, sum/float64(n+1))
		}
		covers(t, req, 100*math.Exp(-r*req.Years)*(a[len(dates)]-1), 0)
	}
}

// The values are those of Linetsky's spectral expansion (2004), to ten decimals.
func TestEstimateCoversTheErrorOfContinuousAsians(t *testing.T) {
	for _, c := range []struct{ spot, rate, vol, years, want float64 }{
		{2, 0.02, 0.1, 1, 0.0559860415}, {2, 0.18, 0.3, 1, 0.2183875466}, {2, 0.0125, 0.25, 2, 0.1722687410},
		{1.9, 0.05, 0.5, 1, 0.1931737903}, {2, 0.05, 0.5, 1, 0.2464156905}, {2.1, 0.05, 0.5, 1, 0.3062203648},
		{2, 0.05, 0.5, 2, 0.3500952190},
	} {
		req := vanilla(option.Call)
		req.Payoff, req.Strike, req.Years = option.AsianArithmetic, 2, c.years
		req.Market = option.Market{Spot: c.spot, Vol: c.vol, Rate: option.Flat(c.rate)}
		for _, req.Tolerance = range []float64{2e-5, 1e-8} {
			covers(t, req, c.want, 1e-10)
		}
	}
}

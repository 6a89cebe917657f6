package quadrature

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

const second = 1.0 / (365 * 86400)

var kinds = []string{"dividends", "bermudan", "barrier", "bermudan barrier", "lookback", "asian", "continuous asian"}

// A dealer draws contracts, a good share of them awkward.
type dealer struct{ *rand.Rand }

func (d dealer) between(lo, hi float64) float64    { return lo + (hi-lo)*d.Float64() }
func (d dealer) logBetween(lo, hi float64) float64 { return lo * math.Pow(hi/lo, d.Float64()) }
func (d dealer) oneIn(n int) bool                  { return d.IntN(n) == 0 }

func pick[T any](d dealer, from ...T) T { return from[d.IntN(len(from))] }

func (d dealer) curve(years float64) option.Curve {
	c := option.Flat(d.between(-0.03, 0.12))
	if d.oneIn(4) {
		for _, share := range []float64{0.13, 0.55, 1.2} {
			c.Pillars = append(c.Pillars, option.Pillar{Years: share * years, Rate: d.between(-0.02, 0.02)})
		}
	}
	return c
}

func (d dealer) dates(years float64) []float64 {
	dates := option.EvenDates(pick(d, 1, 2, 3, 5, 12, 30, 60), years)
	switch d.IntN(5) {
	case 0:
		for i := range dates {
			dates[i] = years * d.between(0.001, 1)
		}
	case 1:
		dates = append(dates, second*d.between(1, 30))
	case 2:
		dates = append(dates, pick(d, dates...)-second)
	}
	slices.Sort(dates)
	return dates
}

func (d dealer) request(kind string) *option.Request {
	req := vanilla(pick(d, option.Call, option.Put))
	req.Years = d.logBetween(0.01, 8)
	req.Vol = pick(d, d.between(0.05, 0.6), d.between(0.05, 0.6), d.logBetween(1e-6, 0.05), d.between(0.6, 2))
	req.Rate, req.Yield = d.curve(req.Years), d.curve(req.Years)
	spread := min(req.Vol*math.Sqrt(req.Years), 1)
	drift := (req.Rate.Level - req.Yield.Level) * req.Years
	level := func(lo, hi float64) float64 { return 100 * math.Exp(spread*d.between(lo, hi)+drift*d.Float64()) }
	req.Strike = level(-1.5, 1.5)
	if kind != "dividends" && kind != "continuous asian" {
		req.Discrete, req.Dates = true, d.dates(req.Years)
	}
	switch kind {
	case "lookback":
		req.Payoff, req.Extreme = pick(d, option.LookbackFixed, option.LookbackFloating), pick(d, 100, level(-1, 1))
		return req
	case "asian", "continuous asian":
		req.Payoff, req.FixedWeight, req.FixedAverage = option.AsianArithmetic, pick(d, 0, d.Float64()), level(-1, 1)
		return req
	case "bermudan", "bermudan barrier":
		req.Exercise = option.Bermudan
	default:
		req.Payoff, req.Cash = pick(d, option.Vanilla, option.Vanilla, option.CashDigital, option.AssetDigital), 100
	}
	if kind == "barrier" || kind == "bermudan barrier" {
		req.Barrier = d.barrier(level(-1.5, 0.1), level(-0.1, 1.5))
	}
	if kind == "dividends" || d.oneIn(3) {
		for _, share := range []float64{d.between(0.01, 0.5), pick(d, 0.5, 1, d.between(0.5, 1))} {
			req.Dividends = append(req.Dividends, option.Dividend{Years: share * req.Years, Amount: d.logBetween(0.1, 60)})
		}
	}
	return req
}

func (d dealer) barrier(a, b float64) option.Barrier {
	barrier := option.Barrier{
		Type:  pick(d, option.DownOut, option.DownIn, option.UpOut, option.UpIn, option.DoubleOut, option.DoubleIn),
		Level: min(a, b), Rebate: pick(d, 0.0, 3), RebateAt: pick(d, option.AtHit, option.AtExpiry),
	}
	if barrier.Type.IsDouble() {
		barrier.Upper = max(a, b)
	} else if barrier.Type == option.UpOut || barrier.Type == option.UpIn {
		barrier.Level = max(a, b)
	}
	return barrier
}

func TestEstimateCoversTheErrorAndMeetsTheTolerance(t *testing.T) {
	const contracts = 40
	for _, kind := range kinds {
		d := dealer{rand.New(rand.NewPCG(1, 2))}
		missed := 0
		for range contracts {
			req := d.request(kind)
			req.NoGreeks = true
			got := mustPrice(t, req)
			if got.ErrorEstimate > req.Tolerance || got.Warning != "" {
				t.Errorf("%s: estimate %g, warning %q for %+v", kind, got.ErrorEstimate, got.Warning, req)
			}
			req.Points = min(2*got.Sizes.Points, MaxPoints)
			miss := math.Abs(got.Price - mustPrice(t, req).Price)
			if !(miss <= req.Tolerance/10) {
				t.Errorf("%s: off by %g for %+v", kind, miss, req)
			}
			if miss > got.ErrorEstimate {
				missed++
			}
		}
		if missed > contracts/20 {
			t.Errorf("%s: the estimate missed on %d of %d", kind, missed, contracts)
		}
	}
}

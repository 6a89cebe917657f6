package backward_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	boundary "github.com/tickmark/tickmark/internal/numerics/american"
	"github.com/tickmark/tickmark/internal/numerics/closedform"
	"github.com/tickmark/tickmark/internal/numerics/grid"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/quadrature"
	"github.com/tickmark/tickmark/internal/numerics/tree"
)

var (
	trees = []option.Method{
		option.BinomialCRR, option.BinomialJR, option.BinomialMoment, option.BinomialBoyleLau,
		option.TrinomialHaug, option.TrinomialHull, option.TrinomialInterpolated, option.TrinomialStretch,
	}
	lookbackTrees = []option.Method{option.BinomialCRR, option.BinomialMoment, option.BinomialBoyleLau}
	grids         = []option.Method{option.FDExplicit, option.FDImplicit, option.FDCrankNicolson, option.FDHeat}
	methods       = append(trees[:len(trees):len(trees)], grids...)
)

func isGrid(m option.Method) bool { return strings.HasPrefix(string(m), "fd-") }

func try(ctx context.Context, req option.Request) (option.Result, error) {
	if req.Tolerance == 0 {
		req.Tolerance = option.DefaultTolerance * req.Spot
	}
	switch {
	case req.Method == option.ClosedForm:
		return closedform.Price(ctx, &req)
	case req.Method == option.IntegralEquation:
		return boundary.Price(ctx, &req)
	case req.Method == option.Quadrature:
		return quadrature.Price(ctx, &req)
	case isGrid(req.Method):
		return grid.Price(ctx, &req)
	}
	return tree.Price(ctx, &req)
}

func price(tb testing.TB, req option.Request) option.Result {
	tb.Helper()
	res, err := try(tb.Context(), req)
	if err != nil {
		tb.Fatalf("%s: %v", describe(req), err)
	}
	return res
}

func describe(req option.Request) string {
	if len(req.Dates) > 4 {
		req.Dates = []float64{req.Dates[0], float64(len(req.Dates))}
	}
	if len(req.Dividends) > 4 {
		req.Dividends = req.Dividends[:2]
	}
	return fmt.Sprintf("%v", req)
}

func by(req option.Request, m option.Method, sizes option.Sizes) option.Request {
	req.Method, req.Sizes = m, sizes
	return req
}

func refined(req option.Request, m option.Method) option.Request { return by(req, m, option.Sizes{}) }

// independent returns the method outside this family that can price the request to many digits, if there is one.
func independent(req option.Request) (option.Method, bool) {
	switch {
	case !req.Discrete && closedform.Supports(&req) == nil:
		return option.ClosedForm, true
	case boundary.Supports(&req) == nil:
		return option.IntegralEquation, true
	}
	return option.Quadrature, quadrature.Supports(&req) == nil
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s = %.10g, want %.10g ± %.2g", what, got, want, within)
	}
}

func codeOf(err error) option.Code {
	if e, ok := errors.AsType[*option.Error](err); ok {
		return e.Code
	}
	return ""
}

// european returns a plain option whose Greeks are not wanted.
func european(typ option.Type, S, K, T, vol, r, q float64) option.Request {
	return option.Request{
		Contract: option.Contract{Type: typ, Exercise: option.European, Payoff: option.Vanilla, Strike: K, Years: T},
		Market:   option.Market{Spot: S, Vol: vol, Rate: option.Flat(r), Yield: option.Flat(q)},
		NoGreeks: true,
	}
}

func american(typ option.Type, S, K, T, vol, r, q float64) option.Request {
	req := european(typ, S, K, T, vol, r, q)
	req.Exercise = option.American
	return req
}

func withBarrier(req option.Request, typ option.BarrierType, level float64) option.Request {
	req.Barrier = option.Barrier{Type: typ, Level: level}
	return req
}

// draw makes seeded random contracts.
type draw struct{ *rand.Rand }

func newDraw(seed uint64) draw { return draw{rand.New(rand.NewPCG(seed, 1))} }

func (d draw) between(a, b float64) float64 { return a + (b-a)*d.Float64() }

func (d draw) scale(low, high float64) float64 {
	return math.Exp(d.between(math.Log(low), math.Log(high)))
}

func pick[T any](d draw, from ...T) T { return from[d.IntN(len(from))] }

func (d draw) vanilla() option.Request {
	T, vol := math.Exp(d.between(math.Log(0.02), math.Log(3))), d.between(0.08, 0.6)
	K := 100 * math.Exp(d.between(-1.5, 1.5)*vol*math.Sqrt(T))
	return european(pick(d, option.Call, option.Put), 100, K, T, vol, d.between(-0.01, 0.09), d.between(0, 0.06))
}

// A term adds one feature to a random contract.
type term func(draw, *option.Request)

func (d draw) contract(terms ...term) option.Request {
	req := d.vanilla()
	for _, add := range terms {
		add(d, &req)
	}
	return req
}

func anyTime(_ draw, req *option.Request) { req.Exercise = option.American }

func bermudan(d draw, req *option.Request) {
	req.Exercise = option.Bermudan
	onDates(d, req)
}

// onDates makes even dates, of which the first is nearer half of the time, as it is for a position that has aged.
func onDates(d draw, req *option.Request) {
	n := pick(d, 2, 4, 12, 26)
	aged := pick(d, 0, d.Float64()) * req.Years / float64(n)
	req.Discrete, req.Dates = true, option.EvenDates(n, req.Years+aged)
	for i := range req.Dates {
		req.Dates[i] -= aged
	}
	req.Dates[n-1] = req.Years
	if req.Dates[0] <= 0 {
		req.Dates = req.Dates[1:]
	}
}

func digital(d draw, req *option.Request) {
	req.Payoff, req.Cash = pick(d, option.CashDigital, option.AssetDigital), 10
}

// away returns a factor by which a level is from the spot: from next to it to two standard deviations.
func (d draw) away(req *option.Request) float64 {
	u := d.between(0.05, 1.4)
	return math.Exp(u * u * req.Vol * math.Sqrt(req.Years))
}

func barrier(d draw, req *option.Request) {
	req.Barrier = option.Barrier{
		Type: pick(d, option.DownOut, option.DownIn), Level: req.Spot / d.away(req),
		Rebate: pick(d, 0, d.between(0, 4)), RebateAt: pick(d, option.AtHit, option.AtExpiry),
	}
	if d.IntN(2) == 0 {
		req.Barrier.Type, req.Barrier.Level = pick(d, option.UpOut, option.UpIn), req.Spot*d.away(req)
	}
}

func doubleBarrier(d draw, req *option.Request) {
	barrier(d, req)
	room := math.Exp(0.3 * req.Vol * math.Sqrt(req.Years))
	b := &req.Barrier
	b.Type, b.Level, b.Upper = pick(d, option.DoubleOut, option.DoubleIn), req.Spot/d.away(req)/room, req.Spot*d.away(req)*room
}

func lookback(d draw, req *option.Request) {
	req.Payoff, req.Extreme = pick(d, option.LookbackFixed, option.LookbackFloating), req.Spot
	if req.Payoff == option.LookbackFloating {
		req.Strike = 0
	}
	if seasoned := pick(d, 1, d.away(req)); option.TracksMaximum(req.Payoff, req.Type) {
		req.Extreme *= seasoned
	} else {
		req.Extreme /= seasoned
	}
}

func dividends(d draw, req *option.Request) {
	req.Yield = option.Flat(0)
	req.Dividends = []option.Dividend{
		{Years: d.between(0.01, 0.5) * req.Years, Amount: d.between(0.2, 4)},
		{Years: d.between(0.5, 0.99) * req.Years, Amount: d.between(0.2, 4)},
	}
}

func curves(d draw, req *option.Request) {
	for _, c := range []*option.Curve{&req.Rate, &req.Yield} {
		for _, share := range []float64{0.1, 0.3, 0.7, 1.5} {
			c.Pillars = append(c.Pillars, option.Pillar{Years: share * d.between(0.8, 1.2) * req.Years, Rate: d.between(-0.01, 0.01)})
		}
	}
}

// negativeRates gives a put, or by symmetry a call, two exercise boundaries.
func negativeRates(d draw, req *option.Request) {
	r := d.between(-0.02, -0.002)
	req.Rate, req.Yield = option.Flat(r), option.Flat(r-d.between(0.005, 0.04))
	if req.Type == option.Call {
		req.Rate, req.Yield = req.Yield, req.Rate
	}
}

func lowVol(d draw, req *option.Request) {
	req.Vol = math.Exp(d.between(math.Log(1e-5), math.Log(0.03)))
	req.Strike = req.Spot * math.Exp(d.between(-0.2, 1.2)*(req.Rate.Level-req.Yield.Level)*req.Years)
}

// onPath puts a barrier where the drift can take the price, or just behind the spot.
func onPath(d draw, req *option.Request) {
	barrier(d, req)
	if drift := (req.Rate.Level - req.Yield.Level) * req.Years; d.IntN(4) > 0 {
		req.Barrier.Type, req.Barrier.Level = pick(d, option.UpOut, option.UpIn), req.Spot*math.Exp(drift*pick(d, d.between(0.01, 1.2), 1))
		if drift < 0 {
			req.Barrier.Type = pick(d, option.DownOut, option.DownIn)
		}
	}
}

// rescale changes the expiry and the vol, and keeps the strike as many standard deviations from the spot, up to a point.
func rescale(req *option.Request, years, vol float64) {
	z := math.Log(req.Strike/req.Spot) / (req.Vol * math.Sqrt(req.Years))
	req.Years, req.Vol, req.Strike = years, vol, req.Spot*math.Exp(z*min(vol*math.Sqrt(years), 0.7))
}

func long(d draw, req *option.Request)  { rescale(req, d.scale(5, 50), req.Vol) }
func brief(d draw, req *option.Request) { rescale(req, d.scale(3e-8, 1e-3), req.Vol) }
func wild(d draw, req *option.Request)  { rescale(req, req.Years, d.scale(1, 5)) }

func zeroRate(d draw, req *option.Request) {
	req.Rate, req.Yield = option.Flat(0), pick(d, option.Flat(0), req.Yield)
}

// ruinous dividends can take the whole price.
func ruinous(d draw, req *option.Request) {
	dividends(d, req)
	req.Dividends[0].Amount, req.Dividends[1].Amount = d.between(20, 110), d.between(0, 30)
	req.Strike *= d.between(0.1, 1)
}

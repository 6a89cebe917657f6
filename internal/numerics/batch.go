package numerics

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/tickmark/tickmark/internal/numerics/closedform"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// PriceAll sets results[i] and errs[i] to what Price gives for reqs[i], bit for bit; the three slices have one length.
// Plain Europeans and plain barriers go through array kernels without allocating. The rest are spread over all cores.
func PriceAll(ctx context.Context, reqs []option.Request, results []option.Result, errs []*option.Error) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	b.rest = b.rest[:0]
	for start := 0; start < len(reqs); start += blockSize {
		live := ctx.Err() == nil
		europeans, barriers := 0, 0
		for i, end := start, min(start+blockSize, len(reqs)); i < end; i++ {
			switch req := &reqs[i]; {
			case req.CheckGreeks:
				b.rest = append(b.rest, i)
			case live && b.gather(europeans, req):
				b.index[europeans] = i
				europeans++
			case live && isPlainBarrier(req):
				b.barriers.Add(req)
				b.barrierIndex[barriers] = i
				barriers++
			default:
				b.rest = append(b.rest, i)
			}
		}
		b.priceEuropeans(europeans)
		for k, i := range b.index[:europeans] {
			theta := b.theta[k]
			if s := b.slope[k]; s != (slope{}) {
				theta += s.thetaExcess(b.price[k], b.spot[k], b.delta[k])
			}
			errs[i] = setExact(&results[i], reqs[i].NoGreeks, b.price[k], b.delta[k], b.gamma[k], b.vega[k], theta, b.rho[k])
		}
		b.barriers.Price()
		for k, i := range b.barrierIndex[:barriers] {
			price, g := b.barriers.Result(k)
			errs[i] = setExact(&results[i], reqs[i].NoGreeks, price, g.Delta, g.Gamma, g.Vega, g.Theta, g.Rho)
		}
	}
	priceEach(ctx, b.rest, reqs, results, errs)
}

// blockSize keeps a block's requests and columns in the first two levels of cache between gathering and scattering.
const blockSize = closedform.BlockSize

// batch is the working memory of one PriceAll.
type batch struct {
	spot, strike, years, vol, rate, yield, sign [blockSize]float64
	price, delta, gamma, vega, theta, rho       [blockSize]float64
	slope                                       [blockSize]slope
	index                                       [blockSize]int

	barriers     closedform.Barriers
	barrierIndex [blockSize]int

	rest []int // the requests that fit no kernel
}

var batches = sync.Pool{New: func() any { return new(batch) }}

// The tests below pass only valid requests, and may miss some. They cost more than the kernel does, so they are
// written to be inlined.

func isPlainBarrier(req *option.Request) bool {
	return closedform.FitsBarriers(req) && isPlainModel(req) && isPlainLevels(&req.Market) && isPlainSettings(&req.Settings) &&
		checkContract(&req.Contract) == nil
}

func isPlainKind(c *option.Contract) bool {
	return c.Exercise == option.European && c.Payoff == option.Vanilla && c.Barrier.Type == option.NoBarrier &&
		len(c.Dates) == 0 && (c.Type == option.Call || c.Type == option.Put)
}

func isPlainTerms(c *option.Contract) bool {
	return isPrice(c.Strike) && c.Years <= MaxYears && c.Barrier.Level == 0 && c.Barrier.Upper == 0 && c.Barrier.Rebate == 0
}

func isPlainModel(req *option.Request) bool {
	return (req.Model == "" || req.Model == option.BlackScholes) && req.Vol*req.Vol*req.Years >= minVariance
}

func isPlainLevels(m *option.Market) bool {
	return isPrice(m.Spot) && m.Vol > 0 && m.Vol <= MaxVol && isRate(m.Rate.Level) && isRate(m.Yield.Level)
}

func isPlainSettings(s *option.Settings) bool {
	return (s.Method == "" || s.Method == option.Auto || s.Method == option.ClosedForm) && s.Tolerance >= 0 && isFinite(s.Tolerance) &&
		s.Steps|s.Points|s.Paths|len(s.Solver)|len(s.Sampling) == 0 && s.SMax == 0
}

// gather puts req in row n of the columns, and reports whether it comes down to the Black-Scholes-Merton formula.
func (b *batch) gather(n int, req *option.Request) bool {
	if !isPlainKind(&req.Contract) || !isPlainTerms(&req.Contract) || !isPlainModel(req) || !isPlainSettings(&req.Settings) {
		return false
	}
	b.spot[n], b.strike[n], b.years[n], b.vol[n], b.sign[n] = req.Spot, req.Strike, req.Years, req.Vol, req.Type.Sign()
	if len(req.Rate.Pillars)+len(req.Yield.Pillars)+len(req.Dividends) == 0 {
		b.rate[n], b.yield[n], b.slope[n] = req.Rate.Level, req.Yield.Level, slope{}
		return isPlainLevels(&req.Market)
	}
	if len(req.Dividends) > 0 && req.Dividends[0].Years-req.Years <= sameMoment(req.Years) || checkMarket(&req.Market) != nil {
		return false
	}
	b.rate[n], b.slope[n].rate = zeroAndExcess(&req.Rate, req.Years)
	b.yield[n], b.slope[n].yield = zeroAndExcess(&req.Yield, req.Years)
	return true
}

func (b *batch) priceEuropeans(n int) {
	european.PriceAll(
		&european.Inputs{
			Spot: b.spot[:n], Strike: b.strike[:n], Years: b.years[:n], Vol: b.vol[:n],
			Rate: b.rate[:n], Yield: b.yield[:n], Sign: b.sign[:n],
		},
		&european.Outputs{
			Price: b.price[:n], Delta: b.delta[:n], Gamma: b.gamma[:n], Vega: b.vega[:n], Theta: b.theta[:n], Rho: b.rho[:n],
		})
}

// setExact sets res to a kernel's figures, as finish would leave them.
func setExact(res *option.Result, noGreeks bool, price, delta, gamma, vega, theta, rho float64) *option.Error {
	if !isFinite(price + delta + gamma + vega + theta + rho) {
		*res = option.Result{}
		return unsound(option.ClosedForm)
	}
	if price <= 0 {
		price = 0
	}
	if noGreeks {
		delta, gamma, vega, theta, rho = 0, 0, 0, 0, 0
	}
	res.Price, res.Delta, res.Gamma, res.Vega, res.Theta, res.Rho = price, delta+0, gamma+0, vega+0, theta+0, rho+0
	res.ErrorEstimate, res.GreekErrors, res.Method, res.Sizes, res.Warning = 0, option.Greeks{}, option.ClosedForm, option.Sizes{}, ""
	return nil
}

// priceEach prices the chosen requests one by one. Their costs differ a millionfold, so each worker takes the next
// one when it is free. The caller is one of the workers.
func priceEach(ctx context.Context, chosen []int, reqs []option.Request, results []option.Result, errs []*option.Error) {
	if len(chosen) == 0 {
		return
	}
	var (
		next    atomic.Int64
		helpers sync.WaitGroup
	)
	work := func() {
		for k := next.Add(1) - 1; k < int64(len(chosen)); k = next.Add(1) - 1 {
			i := chosen[k]
			req := reqs[i]
			errs[i] = price(ctx, &req, &results[i])
		}
	}
	for range min(cores.Count(), len(chosen)) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
}

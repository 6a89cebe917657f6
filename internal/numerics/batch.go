package numerics

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// PriceAll sets results[i] and errs[i] to what Price gives for reqs[i], bit for bit; the three slices have one length.
// Plain Europeans go through the array kernel without allocating, and the rest are spread over all cores.
func PriceAll(ctx context.Context, reqs []option.Request, results []option.Result, errs []*option.Error) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	b.rest = b.rest[:0]
	for start := 0; start < len(reqs); start += blockSize {
		end := min(start+blockSize, len(reqs))
		live := ctx.Err() == nil
		n := 0
		for i := start; i < end; i++ {
			if live && isPlain(&reqs[i]) {
				b.gather(n, i, &reqs[i])
				n++
			} else {
				b.rest = append(b.rest, i)
			}
		}
		b.priceBlock(n, reqs, results, errs)
	}
	priceEach(ctx, b.rest, reqs, results, errs)
}

// blockSize keeps a block's requests and columns in the first two levels of cache between gathering and scattering.
const blockSize = 128

// batch is the working memory of one PriceAll.
type batch struct {
	spot, strike, years, vol, rate, yield, sign [blockSize]float64
	price, delta, gamma, vega, theta, rho       [blockSize]float64
	slope                                       [blockSize]slope
	index                                       [blockSize]int

	in   european.Inputs
	out  european.Outputs
	rest []int // the requests that are not plain
}

var batches = sync.Pool{New: func() any { return new(batch) }}

// isPlain reports whether req is valid and comes down to the Black-Scholes-Merton formula. It may miss some that do.
func isPlain(req *option.Request) bool {
	return req.Exercise == option.European && req.Payoff == option.Vanilla && isPlainContract(&req.Contract) &&
		isPlainMarket(&req.Market, req.Years) && isPlainSettings(&req.Settings)
}

func isPlainContract(c *option.Contract) bool {
	b := &c.Barrier
	return (c.Type == option.Call || c.Type == option.Put) && isPrice(c.Strike) && c.Years > 0 && c.Years <= MaxYears &&
		b.Type == option.NoBarrier && b.Level == 0 && b.Upper == 0 && b.Rebate == 0 && len(c.Dates) == 0
}

func isPlainMarket(m *option.Market, T float64) bool {
	if m.Model != "" && m.Model != option.BlackScholes || m.Vol*m.Vol*T < minVariance {
		return false
	}
	if len(m.Rate.Pillars)+len(m.Yield.Pillars)+len(m.Dividends) == 0 {
		return isPrice(m.Spot) && m.Vol > 0 && m.Vol <= MaxVol && isRate(m.Rate.Level) && isRate(m.Yield.Level)
	}
	return (len(m.Dividends) == 0 || m.Dividends[0].Years > T) && checkMarket(m) == nil
}

func isPlainSettings(s *option.Settings) bool {
	return (s.Method == "" || s.Method == option.Auto || s.Method == option.ClosedForm) &&
		s.Tolerance >= 0 && isFinite(s.Tolerance) && s.Sizes == option.Sizes{} && s.Solver == "" && s.Sampling == ""
}

func (b *batch) gather(n, index int, req *option.Request) {
	b.index[n] = index
	b.spot[n], b.strike[n], b.years[n], b.vol[n], b.sign[n] = req.Spot, req.Strike, req.Years, req.Vol, req.Type.Sign()
	if len(req.Rate.Pillars)+len(req.Yield.Pillars) == 0 {
		b.rate[n], b.yield[n], b.slope[n] = req.Rate.Level, req.Yield.Level, slope{}
		return
	}
	b.rate[n], b.slope[n].rate = zeroAndExcess(&req.Rate, req.Years)
	b.yield[n], b.slope[n].yield = zeroAndExcess(&req.Yield, req.Years)
}

func (b *batch) priceBlock(n int, reqs []option.Request, results []option.Result, errs []*option.Error) {
	if n == 0 {
		return
	}
	b.in = european.Inputs{
		Spot: b.spot[:n], Strike: b.strike[:n], Years: b.years[:n], Vol: b.vol[:n],
		Rate: b.rate[:n], Yield: b.yield[:n], Sign: b.sign[:n],
	}
	b.out = european.Outputs{
		Price: b.price[:n], Delta: b.delta[:n], Gamma: b.gamma[:n], Vega: b.vega[:n], Theta: b.theta[:n], Rho: b.rho[:n],
	}
	european.PriceAll(&b.in, &b.out)
	for k, i := range b.index[:n] {
		res := &results[i]
		res.Price, res.Delta, res.Gamma, res.Vega, res.Theta, res.Rho = b.price[k], b.delta[k], b.gamma[k], b.vega[k], b.theta[k], b.rho[k]
		res.ErrorEstimate, res.Method, res.Sizes, res.Warning = 0, option.ClosedForm, option.Sizes{}, ""
		b.slope[k].correctTheta(res, b.spot[k])
		if errs[i] = finish(res, reqs[i].NoGreeks); errs[i] != nil {
			*res = option.Result{}
		}
	}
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
	for range min(runtime.GOMAXPROCS(0), len(chosen)) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
}

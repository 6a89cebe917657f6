package numerics

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/tickmark/tickmark/internal/numerics/closedform"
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
		for i := start; i < min(start+blockSize, len(reqs)); i++ {
			switch req := &reqs[i]; {
			case live && isPlain(req):
				b.gather(europeans, i, req)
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
			res := &results[i]
			res.Price, res.Delta, res.Gamma, res.Vega, res.Theta, res.Rho = b.price[k], b.delta[k], b.gamma[k], b.vega[k], b.theta[k], b.rho[k]
			b.slope[k].correctTheta(res, b.spot[k])
			errs[i] = finishExact(res, reqs[i].NoGreeks)
		}
		b.barriers.Price()
		for k, i := range b.barrierIndex[:barriers] {
			results[i].Price, results[i].Greeks = b.barriers.Result(k)
			errs[i] = finishExact(&results[i], reqs[i].NoGreeks)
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

func isPlainBarrier(req *option.Request) bool {
	return closedform.FitsBarriers(req) && isPlainMarket(&req.Market, req.Years) && isPlainSettings(&req.Settings) &&
		checkContract(&req.Contract) == nil
}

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

// finishExact completes a result in which a kernel has set the price and the Greeks.
func finishExact(res *option.Result, noGreeks bool) *option.Error {
	res.ErrorEstimate, res.Method, res.Sizes, res.Warning = 0, option.ClosedForm, option.Sizes{}, ""
	err := finish(res, noGreeks)
	if err != nil {
		*res = option.Result{}
	}
	return err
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

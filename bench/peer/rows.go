package main

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/american"
	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// A row is one comparison.
type row struct {
	work      string
	contracts int
	target    int // the ratio aimed at

	engine, job string // QuantLib's: for the reader, and for the driver
	passes      int    // of QuantLib's, in a round

	truth func(quantLib, []contract) ([]float64, error)
	ours  func([]contract) task
}

var rows = slices.Concat(listedRows, flatVolRows, localVolRows, hestonRows)

var flatVolRows = []row{
	{"European, price and five Greeks", 20_000, 15, "BlackCalculator", "european", 10, reference("european-exact"), europeans},
	{"Implied vol, to 1e-12", 20_000, 8, "blackFormulaImpliedStdDev", "implied-vol", 4, quote, impliedVols},
	{
		"American, tolerance 2e-5", 500, 10, "QdFp accurate", "american-accurate", 2, americanTruth,
		cold(earlyExercise, option.Settings{Method: option.IntegralEquation, Tolerance: 2e-5}),
	},
	{
		"American, tolerance 5e-4", 500, 5, "QdFp fast", "american-fast", 10, americanTruth,
		cold(earlyExercise, option.Settings{Method: option.IntegralEquation, Tolerance: 5e-4}),
	},
	{"American on a tick, price and five Greeks", 500, 5, "QdFp fast, price alone", "american-fast", 10, americanTruth, onTick},
	{
		"American, CRR with 1,000 steps", 100, 30, "BinomialVanillaEngine", "american-tree", 1, americanTruth,
		cold(earlyExercise, option.Settings{Method: option.BinomialCRR, Sizes: option.Sizes{Steps: 1000}}),
	},
	{
		"Barrier, closed form", 2000, 30, "AnalyticBarrierEngine", "barrier-formula", 10, reference("barrier-exact"),
		cold(downOut, option.Settings{Method: option.ClosedForm}),
	},
	{
		"Barrier, Crank-Nicolson at tolerance 1e-3", 200, 30, "200 × 400 grid", "barrier-grid", 1, reference("barrier-exact"),
		cold(downOut, option.Settings{Method: option.FDCrankNicolson, Tolerance: 1e-3}),
	},
	{
		"Barrier, Monte Carlo, 10,000 paths × 100 steps", 16, 60, "MCBarrierEngine", "barrier-paths", 1, reference("barrier-exact"),
		cold(downOut, option.Settings{Method: option.MonteCarlo, Sampling: option.Plain, Sizes: option.Sizes{Steps: 100, Paths: 10_000}}),
	},
}

const spot, barrier = 100.0, 85.0

// A contract has a market of its own, so that nothing worked out for one can serve another.
type contract struct {
	side                     option.Type
	days                     int
	strike, vol, rate, yield float64
	quote                    float64 // the price whose vol is sought
}

func (c contract) years() float64 { return float64(c.days) / 365 }

func draw(n int, seed uint64) []contract {
	rng := rand.New(rand.NewPCG(seed, 0))
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*rng.Float64() }
	book := make([]contract, n)
	for i := range book {
		book[i] = contract{
			side: [...]option.Type{option.Call, option.Put}[i%2], days: 7 + rng.IntN(724),
			strike: between(70, 130), vol: between(0.1, 0.6), rate: between(0.01, 0.08), yield: between(0.005, 0.04),
		}
	}
	return book
}

// reference takes the true values from a job of the driver.
func reference(job string) func(quantLib, []contract) ([]float64, error) {
	return func(peer quantLib, book []contract) ([]float64, error) {
		m, err := peer.measure(job, 1, book)
		return m.values, err
	}
}

// americanTruth is QdFp at high precision. That is slow, so rows with the same contracts share it.
var americanTruth = func() func(quantLib, []contract) ([]float64, error) {
	var (
		known  []contract
		values []float64
	)
	return func(peer quantLib, book []contract) (_ []float64, err error) {
		if len(book) > len(known) || !slices.Equal(book, known[:len(book)]) {
			known = book
			values, err = reference("american-exact")(peer, book)
		}
		return values, err
	}
}()

// quote gives each contract its exact price and returns the vols. It first moves the strikes to between 85 and 115,
// and the expiries three months out, because further from the money a price does not hold twelve digits of its vol.
func quote(peer quantLib, book []contract) ([]float64, error) {
	vols := make([]float64, len(book))
	for i := range book {
		c := &book[i]
		c.strike, c.days, vols[i] = (c.strike+spot)/2, c.days+91, c.vol
	}
	prices, err := reference("european-exact")(peer, book)
	for i, price := range prices {
		book[i].quote = price
	}
	return vols, err
}

func columns(book []contract) *european.Inputs {
	in := new(european.Inputs)
	for _, c := range book {
		in.Spot, in.Strike, in.Years = append(in.Spot, spot), append(in.Strike, c.strike), append(in.Years, c.years())
		in.Vol, in.Rate, in.Yield = append(in.Vol, c.vol), append(in.Rate, c.rate), append(in.Yield, c.yield)
		in.Sign = append(in.Sign, c.side.Sign())
	}
	return in
}

func arrayTask(values []float64, pass func()) task {
	return task{prepare: func() {}, pass: pass, values: func() ([]float64, error) { return values, nil }}
}

func europeans(book []contract) task {
	column := func() []float64 { return make([]float64, len(book)) }
	in := columns(book)
	out := &european.Outputs{Price: column(), Delta: column(), Gamma: column(), Vega: column(), Theta: column(), Rho: column()}
	return arrayTask(out.Price, func() { european.PriceAll(in, out) })
}

func impliedVols(book []contract) task {
	in, prices, vols := columns(book), make([]float64, len(book)), make([]float64, len(book))
	for i, c := range book {
		prices[i] = c.quote
	}
	return arrayTask(vols, func() { european.ImpliedVols(in, prices, vols) })
}

var (
	earlyExercise = option.Contract{Exercise: option.American, Payoff: option.Vanilla}
	downOut       = option.Contract{Exercise: option.European, Payoff: option.Vanilla, Barrier: option.Barrier{Type: option.DownOut, Level: barrier}}
)

func requests(book []contract, like option.Request) []option.Request {
	reqs := make([]option.Request, len(book))
	for i, c := range book {
		like.Type, like.Strike, like.Years = c.side, c.strike, c.years()
		like.Market = option.Market{Spot: spot, Vol: c.vol, Rate: option.Flat(c.rate), Yield: option.Flat(c.yield)}
		if like.Method == option.MonteCarlo { // as in the driver
			like.Seed = uint64(i + 1)
		}
		reqs[i] = like
	}
	return reqs
}

// engineTask prices through the engine's front door, with its checks of the input.
func engineTask(reqs []option.Request, prepare func()) task {
	results, failures := make([]option.Result, len(reqs)), make([]*option.Error, len(reqs))
	return task{
		prepare: prepare,
		pass:    func() { numerics.PriceAll(context.Background(), reqs, results, failures) },
		values: func() ([]float64, error) {
			prices := make([]float64, len(results))
			for i := range results {
				if failures[i] != nil {
					return nil, failures[i]
				}
				prices[i] = results[i].Price
			}
			return prices, nil
		},
	}
}

// cold asks for the price alone, as QuantLib is asked, with nothing kept from the pass before.
func cold(terms option.Contract, settings option.Settings) func([]contract) task {
	return func(book []contract) task {
		return engineTask(requests(book, option.Request{Contract: terms, Settings: settings, NoGreeks: true}), american.ClearCache)
	}
}

// onTick revalues, with the default settings, positions last valued a second earlier and at another spot.
func onTick(book []contract) task {
	const second = 1.0 / (365 * 24 * 3600)
	like := option.Request{Contract: earlyExercise}
	earlier := requests(book, like)
	for i := range earlier {
		earlier[i].Spot, earlier[i].Years = spot-0.05, earlier[i].Years+second
	}
	before := engineTask(earlier, american.ClearCache)
	return engineTask(requests(book, like), func() {
		before.prepare()
		before.pass()
	})
}

package valuation

import "github.com/tickmark/tickmark/internal/numerics/option"

// Product is a family of contracts that the same methods can price.
type Product string

// The products. A barrier decides first, then the payoff, then the exercise.
const (
	European      Product = "european"
	American      Product = "american"
	Bermudan      Product = "bermudan"
	Barrier       Product = "barrier"
	DoubleBarrier Product = "double-barrier"
	Lookback      Product = "lookback"
	Asian         Product = "asian"
	Digital       Product = "digital"
)

var products = []Product{European, American, Bermudan, Barrier, DoubleBarrier, Lookback, Asian, Digital}

// ProductOf classifies a contract.
func ProductOf(c *option.Contract) Product {
	switch {
	case c.Barrier.Type.IsDouble():
		return DoubleBarrier
	case c.Barrier.Type != option.NoBarrier:
		return Barrier
	case c.Payoff == option.Vanilla:
		return Product(c.Exercise)
	case c.Payoff.IsLookback():
		return Lookback
	case c.Payoff.IsAsian():
		return Asian
	}
	return Digital
}

// specimens returns simple members of the product. A method that can price none of them is a mistake in a rule.
func (p Product) specimens() []option.Request {
	r := option.Request{
		Contract: option.Contract{Type: option.Put, Exercise: option.European, Payoff: option.Vanilla, Strike: 100, Years: 1},
		Market:   option.Market{Spot: 100, Vol: 0.2, Rate: option.Flat(0.05)},
	}
	switch p {
	case European, American, Bermudan:
		r.Exercise = option.Exercise(p)
	case Barrier:
		r.Barrier = option.Barrier{Type: option.DownOut, Level: 80}
	case DoubleBarrier:
		r.Barrier = option.Barrier{Type: option.DoubleOut, Level: 80, Upper: 120}
	case Lookback:
		r.Payoff, r.Extreme = option.LookbackFixed, 100
	case Asian:
		r.Payoff = option.AsianGeometric
	case Digital:
		r.Payoff = option.AssetDigital
	}
	onDates := r
	onDates.Discrete, onDates.Dates = true, option.EvenDates(4, 1)
	switch p {
	case European, American, Digital:
		return []option.Request{r}
	case Bermudan:
		return []option.Request{onDates}
	case Asian:
		arithmetic := onDates
		arithmetic.Payoff = option.AsianArithmetic
		return []option.Request{r, onDates, arithmetic}
	default:
		return []option.Request{r, onDates}
	}
}

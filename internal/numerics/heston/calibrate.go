package heston

import (
	"cmp"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A Quote is the Black-Scholes vol of the European options at one expiry and strike.
type Quote struct{ Years, Strike, Vol float64 }

// A Fit is a calibrated model, and how far its vols lie from those quoted.
type Fit struct {
	Model option.HestonModel
	// RMS and Worst are the root mean square and the largest size of the differences in vol.
	RMS, Worst float64
	WorstAt    Quote
	Quotes     int // that were fitted
}

const (
	// MaxQuotes is the most that are fitted. Five parameters learn nothing from more, so a larger set is thinned evenly.
	MaxQuotes = 400
	// farthest is how many deviations from the forward a quote may lie: beyond it a price says little of the vol.
	farthest = 3.5
	// nearest is the shortest expiry that is fitted while there are longer ones. No diffusion has a skew of days.
	nearest     = 7.0 / 365
	fitAccuracy = 1e-11
)

// Calibrate finds the parameters whose vols are nearest to the quotes, in least squares. It has no random part, so the
// same input gives the same bits. With response, it also finds how they move with the market, which the Greeks need.
func Calibrate(quotes []Quote, m *option.Market, response bool) (Fit, error) {
	quotes = usable(quotes, m)
	if len(quotes) == 0 {
		return Fit{}, option.Errorf(option.InvalidInput, "heston has nothing to calibrate to: the surface has no point within %g deviations of the forward", farthest)
	}
	p := newProblem(quotes, m, shift{})
	x := p.minimise(p.guess(), true)
	fit := Fit{Model: option.HestonModel{HestonParameters: x.parameters()}, Quotes: len(quotes)}
	for i, miss := range p.volErrors(x) {
		if fit.RMS += miss * miss / float64(len(quotes)); math.Abs(miss) > fit.Worst {
			fit.Worst, fit.WorstAt = math.Abs(miss), quotes[i]
		}
	}
	if fit.RMS = math.Sqrt(fit.RMS); math.IsNaN(fit.RMS) {
		return Fit{}, option.Errorf(option.NoSolution, "heston could not be calibrated to this surface; give its five parameters")
	}
	if response {
		fit.Model.Response = p.respond(quotes, m, x)
	}
	return fit, nil
}

func usable(all []Quote, m *option.Market) []Quote {
	quotes := slices.DeleteFunc(slices.Clone(all), func(q Quote) bool {
		return !(q.Years > 0 && q.Vol > 0 && math.Abs(vec.Log(q.Strike/forward(m, q.Years, shift{}))) <= farthest*q.Vol*math.Sqrt(q.Years))
	})
	slices.SortFunc(quotes, func(a, b Quote) int { return cmp.Or(cmp.Compare(a.Years, b.Years), cmp.Compare(a.Strike, b.Strike)) })
	if i := slices.IndexFunc(quotes, func(q Quote) bool { return q.Years >= nearest }); i > 0 {
		quotes = quotes[i:]
	}
	if n := len(quotes); n > MaxQuotes {
		for i := range MaxQuotes {
			quotes[i] = quotes[i*n/MaxQuotes]
		}
		quotes = quotes[:MaxQuotes]
	}
	return quotes
}

// A shift moves the market under quotes that stay at their strikes and dates.
type shift struct{ logSpot, vol, rate, age float64 }

// forward returns the forward to the date that is T from now, after the shift.
func forward(m *option.Market, T float64, s shift) float64 {
	growth := func(t float64) float64 { return (m.Rate.Zero(t) + s.rate - m.Yield.Zero(t)) * t }
	spot := m.Spot * vec.Exp(s.logSpot-(m.Rate.Zero(0)-m.Yield.Zero(0))*s.age)
	for _, d := range m.Dividends {
		if d.Years <= T {
			spot -= d.Amount * vec.Exp(-growth(d.Years))
		}
	}
	return spot * vec.Exp(growth(T))
}

// respond calibrates again on either side of each shift, from the solution x.
func (p *problem) respond(quotes []Quote, m *option.Market, x point) *option.HestonResponse {
	base := x.parameters()
	differentiate := func(h float64, s func(h float64) shift) (first, second parameters) {
		var change [2]parameters
		for i, by := range [...]float64{h, -h} {
			moved := newProblem(quotes, m, s(by))
			moved.anchor = p.anchor
			change[i] = plus(moved.minimise(x, false).parameters(), -1, base)
		}
		return plus(parameters{}, 1/(2*h), plus(change[0], -1, change[1])), plus(parameters{}, 1/(h*h), plus(change[0], 1, change[1]))
	}
	var r option.HestonResponse
	first := quotes[0]
	r.LogSpot, r.LogSpot2 = differentiate(0.1*first.Vol*math.Sqrt(min(first.Years, 1)), func(h float64) shift { return shift{logSpot: h} })
	r.Vol, _ = differentiate(0.01*slices.MinFunc(quotes, func(a, b Quote) int { return cmp.Compare(a.Vol, b.Vol) }).Vol, func(h float64) shift { return shift{vol: h} })
	r.Rate, _ = differentiate(1e-3, func(h float64) shift { return shift{rate: h} })
	r.Age, _ = differentiate(0.05*first.Years, func(h float64) shift { return shift{age: h} })
	return &r
}

// A problem holds quotes with a forward of 1. They are in order of expiry.
type problem struct {
	european.Inputs // with the quoted vols, and the side that is out of the money
	k, root         []float64
	anchor          point // what the parameters are drawn to, where the quotes say nothing
	line            line
	prices          []float64
}

func newProblem(quotes []Quote, m *option.Market, s shift) *problem {
	p, n := new(problem), len(quotes)
	for _, column := range [...]*[]float64{&p.Spot, &p.Strike, &p.Years, &p.Vol, &p.Rate, &p.Sign, &p.k, &p.root, &p.prices} {
		*column = make([]float64, n)
	}
	p.Yield = p.Rate
	var F float64
	for i, q := range quotes {
		if i == 0 || q.Years != quotes[i-1].Years {
			F = forward(m, q.Years, s)
		}
		p.Spot[i], p.Strike[i], p.Years[i], p.Vol[i] = 1, q.Strike/F, q.Years-s.age, q.Vol+s.vol
		p.k[i], p.root[i] = vec.Log(p.Strike[i]), math.Sqrt(p.Strike[i])
		p.Sign[i] = math.Copysign(1, p.k[i])
	}
	return p
}

// volErrors returns the model's vols less those quoted.
func (p *problem) volErrors(x point) []float64 {
	model := x.parameters()
	for i, k := range p.k {
		if i == 0 || p.Years[i] != p.Years[i-1] {
			p.line.lay(expiry{model, p.Years[i], fitAccuracy})
		}
		v := p.line.invert(k)
		known, _ := p.line.known(v, 1, p.Strike[i], k, p.Sign[i])
		// The floor keeps a price that is lost in the integral's error from having no vol.
		p.prices[i] = min(max(known+p.root[i]*v.value, 10*fitAccuracy), (1-1e-9)*min(1, p.Strike[i]))
	}
	misses := make([]float64, len(p.k), len(p.k)+len(x))
	european.ImpliedVols(&p.Inputs, p.prices, misses)
	for i := range misses {
		misses[i] -= p.Vol[i]
	}
	return misses
}

// guess reads the two variances off the quotes nearest the money at either end, and the sign of ρ off the skew.
func (p *problem) guess() point {
	atMoney := func(years float64) float64 {
		vol, distance := 0.0, math.Inf(1)
		for i, k := range p.k {
			if p.Years[i] == years && math.Abs(k) < distance {
				vol, distance = p.Vol[i], math.Abs(k)
			}
		}
		return vol
	}
	short, long := atMoney(p.Years[0]), atMoney(p.Years[len(p.k)-1])
	var skew, level float64
	for i, k := range p.k {
		if i == 0 || p.Years[i] != p.Years[i-1] {
			level = atMoney(p.Years[i])
		}
		skew += k * (p.Vol[i] - level)
	}
	rho := 0.0
	if skew != 0 {
		rho = math.Copysign(0.5, skew)
	}
	p.anchor = pointOf(parameters{V0: short * short, Kappa: 2, Theta: long * long, Sigma: 2.5 * long, Rho: rho})
	return p.anchor
}

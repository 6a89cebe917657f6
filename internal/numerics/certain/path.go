package certain

import (
	"iter"
	"slices"
	"sort"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// leg is a stretch of the path without volatility, on which the rates are constant and no dividend falls.
type leg struct {
	from, to    float64
	spot        float64 // at from, after any dividend
	rate, yield float64
}

func (l leg) at(t float64) float64 { return l.spot * vec.Exp((l.rate-l.yield)*(t-l.from)) }

// reaches returns when the price on this leg would be level; that may be outside the leg, or NaN.
func (l leg) reaches(level float64) float64 { return l.from + vec.Log(level/l.spot)/(l.rate-l.yield) }

// Path is the price of the underlying without volatility. Its last leg is the single moment of expiry.
type Path []leg

// NewPath returns the path up to T. A leg ends at each dividend and pillar, and at each of the given cuts.
func NewPath(m *option.Market, T float64, cuts ...float64) Path {
	ends := append([]float64{T}, cuts...)
	for _, d := range m.Dividends {
		ends = append(ends, d.Years)
	}
	for _, p := range slices.Concat(m.Rate.Pillars, m.Yield.Pillars) {
		ends = append(ends, min(p.Years, T))
	}
	slices.Sort(ends)

	var path Path
	t, spot, dividends := 0.0, m.Spot, m.Dividends
	for _, end := range ends {
		if end == t {
			continue
		}
		l := leg{from: t, to: end, spot: spot, rate: m.Rate.Forward(t, end), yield: m.Yield.Forward(t, end)}
		path = append(path, l)
		t, spot = end, l.at(end)
		for ; len(dividends) > 0 && dividends[0].Years <= t; dividends = dividends[1:] {
			spot = max(spot-dividends[0].Amount, 0)
		}
	}
	return append(path, leg{from: T, to: T, spot: spot})
}

// At returns the price at t, after any dividend of that moment.
func (p Path) At(t float64) float64 {
	return p[sort.Search(len(p), func(i int) bool { return p[i].from > t })-1].at(t)
}

// Breaks returns the time at which each leg after the first starts, and the price then.
func (p Path) Breaks() iter.Seq2[float64, float64] {
	return func(yield func(t, spot float64) bool) {
		for _, l := range p[1:] {
			if !yield(l.from, l.spot) {
				return
			}
		}
	}
}

// firstTouch returns when the barrier of c is first seen touched.
func (p Path) firstTouch(c *option.Contract) (t float64, touched bool) {
	if c.Barrier.Type == option.NoBarrier {
		return 0, false
	}
	lower, upper := c.Barrier.Corridor()
	beyond := func(S float64) bool { return S >= upper || lower > 0 && S <= lower }
	if c.Discrete {
		for _, t := range c.Dates {
			if beyond(p.At(t)) {
				return t, true
			}
		}
		return 0, false
	}
	for _, l := range p {
		if beyond(l.spot) {
			return l.from, true
		}
		if end := l.at(l.to); beyond(end) {
			return min(l.reaches(min(max(end, lower), upper)), l.to), true
		}
	}
	return 0, false
}

// Span returns the lowest and the highest price at any time.
func (p Path) Span() (lowest, highest float64) {
	lowest, highest = p[0].spot, p[0].spot
	for _, l := range p {
		end := l.at(l.to)
		lowest, highest = min(lowest, l.spot, end), max(highest, l.spot, end)
	}
	return lowest, highest
}

// extreme returns the highest or the lowest price of a lookback.
func (p Path) extreme(c *option.Contract) float64 {
	lowest, highest := c.Extreme, c.Extreme
	see := func(S float64) { lowest, highest = min(lowest, S), max(highest, S) }
	for _, t := range c.Dates {
		see(p.At(t))
	}
	if !c.Discrete {
		low, high := p.Span()
		see(low)
		see(high)
	}
	if option.TracksMaximum(c.Payoff, c.Type) {
		return highest
	}
	return lowest
}

// average returns the whole average of an Asian, with its fixed share.
func (p Path) average(c *option.Contract) float64 {
	w := c.FixedWeight
	switch {
	case w == 1 || w > 0 && c.Discrete && len(c.Dates) == 0:
		return c.FixedAverage
	case c.Payoff == option.AsianArithmetic:
		return w*c.FixedAverage + (1-w)*p.mean(c, func(S float64) float64 { return S }, leg.mean)
	}
	toCome := p.mean(c, vec.Log, func(l leg) float64 { return vec.Log(l.at((l.from + l.to) / 2)) })
	if w == 0 {
		return vec.Exp(toCome)
	}
	return vec.Exp(w*vec.Log(c.FixedAverage) + (1-w)*toCome)
}

// mean averages f of the price over what is still to be observed, given the mean of f over a leg.
func (p Path) mean(c *option.Contract, f func(float64) float64, overLeg func(leg) float64) float64 {
	if c.Years == 0 {
		return f(p[0].spot)
	}
	sum := 0.0
	if c.Discrete {
		for _, t := range c.Dates {
			sum += f(p.At(t))
		}
		return sum / float64(len(c.Dates))
	}
	for _, l := range p[:len(p)-1] {
		sum += (l.to - l.from) * overLeg(l)
	}
	return sum / c.Years
}

func (l leg) mean() float64 {
	growth := (l.rate - l.yield) * (l.to - l.from)
	if growth == 0 {
		return l.spot
	}
	return l.spot * vec.Expm1(growth) / growth
}

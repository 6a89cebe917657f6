package quadrature

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A fixing adds weight times the price on its date to an average.
type fixing struct{ years, weight float64 }

func (s *solver) discreteAsian(req *option.Request) (jet, error) {
	fixings := make([]fixing, len(req.Dates))
	for i, t := range req.Dates {
		fixings[i] = fixing{t, (1 - req.FixedWeight) / float64(len(req.Dates))}
	}
	return s.asian(req, fixings)
}

// asian prices an arithmetic Asian. With the share as numeraire the only state is κ, the part of the strike that
// the fixings have yet to cover, divided by the price (Rogers and Shi 1995, Andreasen 1998). κ is lognormal between
// fixings and drops by the weight at each, and the put pays what is left of it. The call follows by parity.
func (s *solver) asian(req *option.Request, fixings []fixing) (jet, error) {
	uncovered := req.Strike - req.FixedWeight*req.FixedAverage
	var put jet
	if uncovered > 0 {
		var err error
		if put, err = s.inShares(asianChain(req, fixings, uncovered/req.Spot), req.Spot); err != nil {
			return jet{}, err
		}
	}
	if req.Type == option.Put {
		return paidAtExpiry(req, put, 1, 0), nil
	}
	var mean float64
	for _, f := range fixings {
		r, q := accrued(req, 0, f.years)
		mean += f.weight * vec.Exp(r-q)
	}
	return paidAtExpiry(req, put.plus(mean, jet{value: req.Spot, slope: 1}), 1, -uncovered), nil
}

func asianChain(req *option.Request, fixings []fixing, kappa float64) *chain {
	last := len(fixings) - 1
	c := &chain{
		terms:  option.Contract{Type: option.Call, Strike: fixings[last].weight},
		unit:   kappa,
		free:   everywhere,
		stages: make([]stage, len(fixings)),
	}
	now := 0.0
	for i, f := range fixings {
		c.stages[i].move, now = shareMove(req, now, f.years), f.years
	}
	// The put is worthless where κ is below all likely sums of the fixings to come. typical is their sum along
	// the median path, in units of the price.
	var typical, variance float64
	for i := last - 1; i >= 0; i-- {
		next := c.stages[i+1].move
		typical = (typical + fixings[i+1].weight) * next.discount * vec.Exp(-next.sd*next.sd/2)
		variance += next.sd * next.sd
		at := &c.stages[i]
		at.drop = fixings[i].weight / kappa
		at.floor = max(c.logOf(typical)-coneDeviations*math.Sqrt(variance), ruinFloor)
		at.ruinMatters = variance > skewedVariance
	}
	return c
}

// skewedVariance is the variance beyond which the sum of the fixings is so skewed that one front no longer
// describes its steep lower side.
const skewedVariance = 0.5

// continuousAsian extrapolates from averages over the midpoints of n, 2n and 4n equal periods. The midpoint rule is
// symmetric in time, so its error is a series in 1/n², of which Romberg's weights remove two terms.
func (s *solver) continuousAsian(req *option.Request) (sum jet, err error) {
	n := int(math.Ceil(s.periods * s.fineness))
	for _, weight := range [...]float64{1.0 / 45, -20.0 / 45, 64.0 / 45} {
		v, err := s.asian(req, midpoints(req, n))
		if err != nil {
			return jet{}, err
		}
		sum, n = sum.plus(weight, v), 2*n
	}
	return sum, nil
}

// midpoints returns n fixings, weighted so that each has the mean of the period for which it stands.
func midpoints(req *option.Request, n int) []fixing {
	var pillars []float64
	for _, p := range slices.Concat(req.Rate.Pillars, req.Yield.Pillars) {
		pillars = append(pillars, p.Years)
	}
	slices.Sort(pillars)
	fixings := make([]fixing, n)
	now := 0.0
	for i, end := range option.EvenDates(n, req.Years) {
		mid := (now + end) / 2
		var area float64
		for now < end {
			for len(pillars) > 0 && pillars[0] <= now {
				pillars = pillars[1:]
			}
			t := end
			if len(pillars) > 0 {
				t = min(t, pillars[0])
			}
			area, now = area+forwardArea(req, mid, now, t), t
		}
		fixings[i] = fixing{mid, (1 - req.FixedWeight) * area / req.Years}
	}
	return fixings
}

// forwardArea integrates the forward, as a multiple of the forward to mid, over a period with no pillar inside.
func forwardArea(req *option.Request, mid, t0, t1 float64) float64 {
	r, q := accrued(req, mid, t0)
	area := vec.Exp(r-q) * (t1 - t0)
	if r, q = accrued(req, t0, t1); r != q {
		area *= vec.Expm1(r-q) / (r - q)
	}
	return area
}

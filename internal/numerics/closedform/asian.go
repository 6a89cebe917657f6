package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// geometricAsian prices an option on a geometric average, which is lognormal (Kemna and Vorst, 1990): on any dates or
// continuously, with a share already fixed, and on any curves.
func geometricAsian(req *option.Request) jet {
	meanTime, varianceTime, meanCarry := averageTimes(req)
	sigma, phi, open := req.Vol, req.Type.Sign(), 1-req.FixedWeight

	// The mean and the standard deviation of ln(average/K).
	mean := jet{
		v: vec.Log(req.Spot/req.Strike) + meanCarry - sigma*sigma/2*meanTime,
		x: 1, vol: -sigma * meanTime, rate: meanTime,
	}.scale(open)
	if req.FixedWeight > 0 {
		mean = mean.shift(req.FixedWeight * vec.Log(req.FixedAverage/req.Strike))
	}
	s := jet{v: sigma, vol: 1}.scale(open * math.Sqrt(varianceTime))

	d2, rT := mean.div(s), accrued(req.Rate.Zero(req.Years), req.Years)
	average := expNorm(mean.add(s.mul(s).scale(0.5)).sub(rT), d2.add(s).scale(phi))
	strike := expNorm(rT.scale(-1), d2.scale(phi))
	return average.sub(strike).scale(phi * req.Strike)
}

// averageTimes returns the means, over the observations to come, of t, of min(t, t′) and of the carry up to t.
func averageTimes(req *option.Request) (meanTime, varianceTime, meanCarry float64) {
	if T := req.Years; !req.Discrete {
		return T / 2, T / 3, meanAccrued(&req.Rate, T) - meanAccrued(&req.Yield, T)
	}
	n := float64(len(req.Dates))
	for i, t := range req.Dates {
		meanTime += t
		varianceTime += (2*(n-float64(i)) - 1) * t
		meanCarry += (req.Rate.Zero(t) - req.Yield.Zero(t)) * t
	}
	return meanTime / n, varianceTime / (n * n), meanCarry / n
}

// meanAccrued returns the mean of Zero(t)·t up to T. That is linear between pillars, so trapezoids are exact.
func meanAccrued(c *option.Curve, T float64) float64 {
	var area, from, before float64
	step := func(to float64) {
		after := c.Zero(to) * to
		area += (before + after) / 2 * (to - from)
		from, before = to, after
	}
	for _, p := range c.Pillars {
		if p.Years < T {
			step(p.Years)
		}
	}
	step(T)
	return area / T
}

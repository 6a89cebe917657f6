package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// greeksOf returns the Greeks that differences gives from the values of the scenarios, and their errors. Each Sobol
// replicate gives Greeks of its own, and the 95% half-width of their mean is the noise.
func (sim *simulation) greeksOf(req *option.Request, differences func(values []float64) option.Greeks) (g, errors option.Greeks) {
	values := make([]float64, len(sim.scenarios))
	from := func(mean func([]moments) float64) option.Greeks {
		for i, s := range sim.scenarios {
			values[i] = max(mean(sim.totals[i]), exerciseNow(&s.Request))
		}
		return differences(values)
	}
	g = from(func(replicates []moments) float64 {
		mean, _ := interval95(replicates, nil)
		return mean
	})
	var each [sobolReplicates]option.Greeks
	for r := range each {
		each[r] = from(func(replicates []moments) float64 { return replicates[r].y })
	}
	return g, halfWidths(g, each[:]).Plus(greekBias(req), req.Scales(g))
}

// halfWidths returns the 95% half-width of each Greek of the mean g of the replicates.
func halfWidths(g option.Greeks, replicates []option.Greeks) option.Greeks {
	var sum option.Greeks
	for _, one := range replicates {
		d := one.Gap(g)
		sum = sum.Plus(1, option.Greeks{Delta: d.Delta * d.Delta, Gamma: d.Gamma * d.Gamma, Vega: d.Vega * d.Vega, Theta: d.Theta * d.Theta, Rho: d.Rho * d.Rho})
	}
	n := float64(len(replicates))
	width := func(squares float64) float64 { return student975(n-1) * math.Sqrt(squares/(n-1)/n) }
	return option.Greeks{Delta: width(sum.Delta), Gamma: width(sum.Gamma), Vega: width(sum.Vega), Theta: width(sum.Theta), Rho: width(sum.Rho)}
}

// greekBias is the error that more paths would not remove, as a share of each Greek's scale. It comes from the width of
// the bumps and of the ramps that soften jumps, and most of all from an exercise policy that is not the best.
func greekBias(req *option.Request) float64 {
	switch {
	case req.Exercise != option.European:
		return 0.05
	case req.Payoff.IsDigital(), req.Barrier.Type != option.NoBarrier && req.Discrete:
		return 0.02
	}
	return 0.002
}

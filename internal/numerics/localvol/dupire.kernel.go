//go:build ignore

package localvol

import "math"

// toVols turns a section's variance and its derivatives, in place, into σ, its first two derivatives by y = ln K, and
// its rise with time at a fixed forward moneyness.
//
//kernel:vector interleave=1
func toVols(level, slope, bend, forward []float64, years float64) {
	for i := range level {
		v := max(level[i], 1e-24)
		sigma := math.Sqrt(v)
		per := 0.5 / sigma
		first := slope[i] * per
		level[i] = sigma
		slope[i] = first
		bend[i] = (bend[i] - 2*first*first) * per
		forward[i] = (forward[i] - v) * per / years
	}
}

// dupire returns the local variance (Dupire 1994, in the form of Gatheral 2006, equation 1.10) at an implied vol s.
// k is the log of the forward moneyness, and u is dy/dk, which is 1 without cash dividends. The floors bind only where
// the surface holds arbitrage, far in its wings.
func dupire(s, slope, bend, rise, k, u, T float64) float64 {
	s = max(s, 1e-12)
	first := u * slope
	second := u * (u*bend + (1-u)*slope)
	a := s - k*first
	c := s * T * first
	g := a*a + s*s*(s*T*second-0.25*c*c)
	return s * s * max(s*(s+2*T*u*u*rise), 1e-4*s*s) / max(g, 1e-3*s*s)
}

// laneVariances fills a row of lanes for each node. A lane's lift is the section's, which logLevel includes, and a
// little more. A higher rate carries the forward across the smile sooner.
//
//kernel:vector interleave=1
func laneVariances(variance, vol, slope, bend, rise, logLevel, perLevel, perLifted, volShift, rateShift, years, logForward, lift []float64, baseLift float64, nodes, count int) {
	for i := range count {
		for j := range nodes {
			k := logLevel[j] + (lift[i]-baseLift)*perLifted[j] - logForward[i]
			variance[8*j+i] = dupire(vol[j]+volShift[i], slope[j], bend[j], rise[j]+rateShift[i]*slope[j], k, 1+lift[i]*perLevel[j], years[i])
		}
	}
}

// nodeVariances is laneVariances for one lane, whose variances it packs.
//
//kernel:vector interleave=1
func nodeVariances(variance, vol, slope, bend, rise, logLevel, perLevel, perLifted []float64, volShift, rateShift, years, logForward, lift, baseLift float64) {
	for j := range variance {
		k := logLevel[j] + (lift-baseLift)*perLifted[j] - logForward
		variance[j] = dupire(vol[j]+volShift, slope[j], bend[j], rise[j]+rateShift*slope[j], k, 1+lift*perLevel[j], years)
	}
}

// eulerStep moves the log of each price by its own variance, so that the price keeps its mean.
//
//kernel:vector
func eulerStep(x, prev, variance, z []float64, carry float64) {
	for i := range x {
		x[i] = prev[i] + math.FMA(math.Sqrt(variance[i]), z[i], carry-0.5*variance[i])
	}
}

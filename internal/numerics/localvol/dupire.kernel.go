//go:build ignore

package localvol

import "math"

// toVols turns a section's variance and its derivatives by y = ln K, in place, into the terms of Dupire's formula in
// implied vol: σ, σ′ and σ″ by k = ln(K + lift), and the rates at which σ moves with time and with the interest rate.
//
//kernel:vector interleave=1
func toVols(level, slope, bend, forward, tilt, strike []float64, lift, years float64) {
	for i := range level {
		v := max(level[i], 1e-24)
		sigma := math.Sqrt(v)
		per := 0.5 / sigma
		u := 1 + lift/strike[i]
		first := slope[i] * per
		second := (bend[i] - 2*first*first) * per
		level[i] = sigma
		slope[i] = u * first
		bend[i] = u * (u*second + (1-u)*first)
		forward[i] = u * u * (forward[i] - v) * per / years
		tilt[i] = u * u * first
	}
}

// dupire returns the local variance (Dupire 1994, in the form of Gatheral 2006, equation 1.10) at an implied vol s,
// with k the log of the forward moneyness. The floors bind only where the surface holds arbitrage, far in its wings.
func dupire(s, slope, bend, rise, k, T float64) float64 {
	s = max(s, 1e-12)
	a := s - k*slope
	c := s * T * slope
	g := a*a + s*s*(s*T*bend-0.25*c*c)
	return s * s * max(s*(s+2*T*rise), 1e-4*s*s) / max(g, 1e-3*s*s)
}

// laneVariances fills a row of lanes for each node.
//
//kernel:vector interleave=1
func laneVariances(variance, vol, slope, bend, rise, tilt, logLevel, volShift, rateShift, years, logForward []float64, nodes, count int) {
	for i := range count {
		for j := range nodes {
			variance[8*j+i] = dupire(vol[j]+volShift[i], slope[j], bend[j], rise[j]+rateShift[i]*tilt[j], logLevel[j]-logForward[i], years[i])
		}
	}
}

// nodeVariances is laneVariances for one lane, whose variances it packs.
//
//kernel:vector interleave=1
func nodeVariances(variance, vol, slope, bend, rise, tilt, logLevel []float64, volShift, rateShift, years, logForward float64) {
	for j := range variance {
		variance[j] = dupire(vol[j]+volShift, slope[j], bend[j], rise[j]+rateShift*tilt[j], logLevel[j]-logForward, years)
	}
}

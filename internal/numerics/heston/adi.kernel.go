//go:build ignore

package heston

import "math"

// In these kernels a row holds the values at one price, for every variance. Rows of values have a spare element at
// each end, which is zero and has no weight.

// applyRow sets dst to base + along·(A₁ + A₂)u + mixed·A₀u for the row at, whose neighbours in price are below and
// above. bend and slope are the weights of those neighbours in ½S²∂²/∂S² and S∂/∂S. down and up are the weights of the
// neighbouring variances in A₂, and twistDown and twistUp their weights in ρσv∂/∂v.
//
//kernel:vector interleave=1
func applyRow(dst, base, below, at, above, v, down, up, twistDown, twistUp []float64,
	bendBelow, bendAbove, slopeBelow, slopeAbove, carry, along, mixed float64) {
	for j := range dst {
		u, lower, higher := at[j+1], below[j+1]-at[j+1], above[j+1]-at[j+1]
		slope := math.FMA(slopeBelow, lower, slopeAbove*higher)
		slopeDown := math.FMA(slopeBelow, below[j]-at[j], slopeAbove*(above[j]-at[j]))
		slopeUp := math.FMA(slopeBelow, below[j+2]-at[j+2], slopeAbove*(above[j+2]-at[j+2]))
		inPrice := math.FMA(v[j], math.FMA(bendBelow, lower, bendAbove*higher), carry*slope)
		inVariance := math.FMA(down[j], at[j]-u, up[j]*(at[j+2]-u))
		cross := math.FMA(twistDown[j], slopeDown-slope, twistUp[j]*(slopeUp-slope))
		dst[j] = math.FMA(along, inPrice+inVariance, math.FMA(mixed, cross, base[j]))
	}
}

// eliminateRow is the forward half of Thomas's algorithm along the price, for every variance at once. The weights are
// those of θδA₁, and ratio keeps what the backward half needs.
//
//kernel:vector interleave=2
func eliminateRow(x, ratio, rhs, xBehind, ratioBehind, v []float64, bendBehind, bendAhead, driftBehind, driftAhead float64) {
	for j := range x {
		behind, ahead := math.FMA(v[j], bendBehind, driftBehind), math.FMA(v[j], bendAhead, driftAhead)
		pivot := 1 / math.FMA(-behind, ratioBehind[j], 1+behind+ahead)
		ratio[j], x[j] = ahead*pivot, math.FMA(behind, xBehind[j], rhs[j])*pivot
	}
}

// substituteRow is the backward half. x is a change in u, and is raised where it would leave u below floor.
//
//kernel:vector interleave=2
func substituteRow(x, ratio, xAhead, u []float64, floor float64) {
	for j := range x {
		x[j] = max(math.FMA(ratio[j], xAhead[j], x[j]), floor-u[j])
	}
}

// addScaled sets dst to a·x + b·y.
//
//kernel:vector interleave=2
func addScaled(dst, x, y []float64, a, b float64) {
	for j := range dst {
		dst[j] = math.FMA(a, x[j], b*y[j])
	}
}

// floorRow raises u to pays.
//
//kernel:vector interleave=2
func floorRow(u []float64, pays float64) {
	for j := range u {
		u[j] = max(u[j], pays)
	}
}

// Package backward holds what trees and grids have in common. Both carry a sheet of values back from expiry, stop at
// the dates and dividends on the way, and are refined by extrapolating over a ladder of sizes.
package backward

import (
	"math"
	"slices"
)

// Form says how faithfully a lattice treats what falls between its nodes.
type Form bool

// The forms.
const (
	// Textbook samples kinks and jumps at the nodes and interpolates linearly.
	Textbook Form = false
	// Smooth treats both to fourth order, so that the error is a smooth function of the size and can be extrapolated.
	Smooth Form = true
)

// stencil is the number of nodes that smooth interpolation reads. Six keep gamma at fourth order.
const stencil = 6

// Sheet is an option's value V at the ascending prices S, at one moment. It has two nodes or more.
type Sheet struct {
	S, V []float64
}

// Slice returns the nodes from i up to but excluding j.
func (s Sheet) Slice(i, j int) Sheet { return Sheet{s.S[i:j], s.V[i:j]} }

// cell returns i such that S[i] ≤ x < S[i+1], or the nearest such i.
func (s Sheet) cell(x float64) int {
	i, found := slices.BinarySearch(s.S, x)
	if !found {
		i--
	}
	return max(0, min(i, len(s.S)-2))
}

// around returns the n nodes nearest to cell i, or all if there are fewer.
func (s Sheet) around(i, n int) Sheet {
	first := max(0, min(i+1-n/2, len(s.S)-n))
	return s.Slice(first, min(first+n, len(s.S)))
}

// At interpolates the value at x. Beyond the ends it follows a straight line, as option values do far from the strike.
func (s Sheet) At(x float64, form Form) float64 { return s.inCell(s.cell(x), x, form) }

func (s Sheet) inCell(i int, x float64, form Form) float64 {
	if form == Textbook || x <= s.S[i] || x > s.S[i+1] || s.S[i+1] > maxSmoothRatio*s.S[i] {
		return s.V[i] + (x-s.S[i])*(s.V[i+1]-s.V[i])/(s.S[i+1]-s.S[i])
	}
	value, _, _ := s.around(i, stencil).polynomial(x)
	return value
}

// maxSmoothRatio is the ratio of neighbouring prices beyond which a polynomial through the nodes swings wildly.
const maxSmoothRatio = 2

// sample sets dst[j] to the value at the ascending prices[j] − drop, floored at zero.
func (s Sheet) sample(dst, prices []float64, drop float64, form Form) {
	if drop == 0 && slices.Equal(prices, s.S) {
		copy(dst, s.V)
		return
	}
	i := 0
	for j, price := range prices {
		x := max(price-drop, 0)
		for i < len(s.S)-2 && s.S[i+1] <= x {
			i++
		}
		dst[j] = s.inCell(i, x, form)
	}
}

// polynomial evaluates Newton's polynomial through at most stencil nodes, and its first two derivatives.
func (s Sheet) polynomial(x float64) (value, slope, curvature float64) {
	var c [stencil]float64
	n := copy(c[:], s.V)
	unit := s.S[1] - s.S[0] // measuring prices in cells keeps the divided differences in range at any scale
	for order := 1; order < n; order++ {
		for i := n - 1; i >= order; i-- {
			c[i] = (c[i] - c[i-1]) * (unit / (s.S[i] - s.S[i-order]))
		}
	}
	perUnit := 1 / unit
	for i := n - 1; i >= 0; i-- {
		dx := (x - s.S[i]) * perUnit
		curvature = curvature*dx + 2*slope
		slope = slope*dx + value
		value = value*dx + c[i]
	}
	return value, slope * perUnit, curvature * perUnit * perUnit
}

const (
	// roundoff is the relative noise that thousands of time steps leave in a value.
	roundoff = 1e-13
	// minCurvatureCell is the share of the price below which neighbouring nodes differ too little to show a slight bend.
	minCurvatureCell = 1e-4
)

// Read returns the value at x with its first two derivatives.
//
// Moments before a date the nodes are so close that rounding hides the curvature, so it is read from every second
// node, or every fourth, until it stands well clear. A curvature that is lost even so reads as zero.
func (s Sheet) Read(x float64) (value, slope, curvature float64) {
	i := s.cell(x)
	value, slope, curvature = s.around(i, stencil).polynomial(x)
	h, noise := s.S[i+1]-s.S[i], roundoff*(math.Abs(value)+math.Abs(slope)*x)
	for stride := 2; math.Abs(curvature)*h*h < 1000*noise && h < minCurvatureCell*x && (stencil-1)*stride < len(s.S); stride *= 2 {
		var S, V [stencil]float64
		first := max(0, min(i-(stencil-1)*stride/2, len(s.S)-1-(stencil-1)*stride))
		for j := range stencil {
			S[j], V[j] = s.S[first+j*stride], s.V[first+j*stride]
		}
		_, _, curvature = Sheet{S[:], V[:]}.polynomial(x)
		h *= 2
	}
	if math.Abs(curvature)*h*h < noise {
		curvature = 0
	}
	return value, slope, curvature
}

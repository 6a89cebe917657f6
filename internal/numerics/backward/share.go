package backward

import "math"

// shares sets w[j] to the share of node j that lies where side is positive; side is a smooth function at the nodes.
//
// A lattice sums its nodes against a smooth density, so a kink or a jump between two nodes leaves an error that
// depends on where it falls, and prices oscillate as the size changes. In the smooth form a node's share is the
// integral of its cubic interpolation weight over the positive side (the fourth-order smoothing of Kreiss, Thomée and
// Widlund, 1970, applied to the indicator alone). That cancels the error to fourth order and moves continuously with
// the crossing. Only the four nodes around a crossing differ from 0 and 1.
func shares(w, side []float64, form Form) {
	for j, s := range side {
		w[j] = 0
		if s > 0 {
			w[j] = 1
		}
	}
	if form == Textbook {
		return
	}
	for i := range len(side) - 1 {
		if (side[i] > 0) == (side[i+1] > 0) {
			continue
		}
		direction, x := math.Copysign(1, side[i+1]-side[i]), crossing(side, i)
		for j := max(i-1, 0); j <= i; j++ {
			w[j] += direction * overhang(float64(i-j)+x)
		}
		for j := i + 1; j < min(i+3, len(w)); j++ {
			w[j] -= direction * overhang(float64(j-i)-x)
		}
	}
}

// overhang is the integral of a node's cubic interpolation weight beyond u cells from the node, for u in [0, 2].
func overhang(u float64) float64 {
	if u <= 1 {
		return 0.5 - u*(1+u*(-1.0/4+u*(-1.0/3+u/8)))
	}
	v := (2 - u) * (2 - u)
	return v * (v - 2) / 24
}

// crossing returns where in [0, 1] of the cell from node i to the next the cubic through side is zero.
func crossing(side []float64, i int) float64 {
	f0, f1 := side[i], side[i+1]
	x := f0 / (f0 - f1)
	if i == 0 || i+2 >= len(side) {
		return x
	}
	bend0, bend1 := side[i-1]-2*f0+f1, f0-2*f1+side[i+2]
	// Each pass gains a factor of the relative bend, which is of the order of a cell's width.
	for range 4 {
		bulge := x * (x - 1) * ((2-x)*bend0 + (1+x)*bend1) / 6
		x = max(0, min((f0+bulge)/(f0-f1), 1))
	}
	return x
}

//go:build ignore

package grid

import "math"

// assembleRows writes the θ-scheme's row for each inner node; row i belongs to v[i+1]. bend, slope and decay are the
// operator's coefficients times the step.
//
//kernel:vector interleave=1
func assembleRows(below, diagonal, above, rhs, v, bendBelow, bendAbove, slopeBelow, slopeAbove []float64, bend, slope, decay, factor, theta float64) {
	for i := range rhs {
		down := bend*bendBelow[i] + slope*slopeBelow[i]
		up := bend*bendAbove[i] + slope*slopeAbove[i]
		change := down*(v[i]-v[i+1]) + up*(v[i+2]-v[i+1]) - decay*v[i+1]
		rhs[i] = factor * (v[i+1] + (1-theta)*change)
		below[i] = theta * down
		above[i] = theta * up
		diagonal[i] = 1 + theta*(down+up+decay)
	}
}

// floorRows sets floor[i] to stock·nodes[i] − cash where that is positive and earnsStock·nodes[i] is above earnsCash,
// and to −Inf elsewhere.
//
//kernel:vector
func floorRows(floor, nodes []float64, stock, cash, earnsStock, earnsCash float64) {
	for i := range floor {
		pays := stock*nodes[i] - cash
		if pays <= 0 || earnsStock*nodes[i] <= earnsCash {
			pays = math.Inf(-1)
		}
		floor[i] = pays
	}
}

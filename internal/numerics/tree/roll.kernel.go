//go:build ignore

package tree

import "math"

// rollTwo takes one step back through a binomial tree. The children of dst[i] are v[i] and v[i+1].
//
//kernel:vector interleave=2
func rollTwo(dst, v []float64, down, up float64) {
	for i := range dst {
		dst[i] = math.FMA(up, v[i+1], down*v[i])
	}
}

// rollThree takes one step back through a trinomial tree. The children of dst[i] are v[i] to v[i+2].
//
//kernel:vector interleave=2
func rollThree(dst, v []float64, down, middle, up float64) {
	for i := range dst {
		dst[i] = math.FMA(up, v[i+2], math.FMA(middle, v[i+1], down*v[i]))
	}
}

// rollTwoAbove is rollTwo with early exercise, which pays stock·prices[i] + cash.
//
//kernel:vector interleave=2
func rollTwoAbove(dst, v, prices []float64, down, up, stock, cash float64) {
	for i := range dst {
		dst[i] = max(math.FMA(stock, prices[i], cash), math.FMA(up, v[i+1], down*v[i]))
	}
}

// rollThreeAbove is rollThree with early exercise, which pays stock·prices[i] + cash.
//
//kernel:vector interleave=2
func rollThreeAbove(dst, v, prices []float64, down, middle, up, stock, cash float64) {
	for i := range dst {
		dst[i] = max(math.FMA(stock, prices[i], cash), math.FMA(up, v[i+2], math.FMA(middle, v[i+1], down*v[i])))
	}
}

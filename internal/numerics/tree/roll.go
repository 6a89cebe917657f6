package tree

import "math"

func rollTwo(dst, v []float64, down, up float64) {
	for i := range dst {
		dst[i] = math.FMA(up, v[i+1], down*v[i])
	}
}

func rollThree(dst, v []float64, down, middle, up float64) {
	for i := range dst {
		dst[i] = math.FMA(up, v[i+2], math.FMA(middle, v[i+1], down*v[i]))
	}
}

func rollTwoAbove(dst, v, prices []float64, down, up, stock, cash float64) {
	for i := range dst {
		held := math.FMA(up, v[i+1], down*v[i])
		if pays := math.FMA(stock, prices[i], cash); pays > held {
			held = pays
		}
		dst[i] = held
	}
}

func rollThreeAbove(dst, v, prices []float64, down, middle, up, stock, cash float64) {
	for i := range dst {
		held := math.FMA(up, v[i+2], math.FMA(middle, v[i+1], down*v[i]))
		if pays := math.FMA(stock, prices[i], cash); pays > held {
			held = pays
		}
		dst[i] = held
	}
}

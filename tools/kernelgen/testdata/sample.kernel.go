//go:build ignore

package sample

import (
	"math"
	"math/bits"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Every kernel here has one signature, so that the test can run them alike.

//kernel:vector interleave=4
func InPlace(x, y []float64, w []uint64, a float64, n, m int) (sum, other float64) {
	for i := range n {
		x[i] = max(math.FMA(a, x[i+1], -x[i]), y[i+2], -1) + min(y[m], y[i])
	}
	return sum, other
}

//kernel:vector
func Words(x, y []float64, w []uint64, a float64, n, m int) (sum, other float64) {
	for i := range n {
		u := w[i]*0x9e3779b97f4a7c15 + uint64(i+m) - math.Float64bits(a)
		u ^= bits.RotateLeft64(u, 23)&^w[i+1] | (u>>32)*(u&0xffffffff)<<3
		if u&4 == 0 || -u&3 != 1 && x[i] > 0 {
			w[i] = ^u
		}
		y[i] = math.Float64frombits(u>>12|0x3ff<<52) * float64(i-3*m)
	}
	return sum, other
}

func sized(x float64) (float64, bool) {
	switch {
	case x < -1:
		return math.Floor(3 * x), true
	case x <= 0.5:
		if x >= 0 {
			return math.Sqrt(x), false
		}
		x = math.RoundToEven(5 * x)
	default:
		x = vec.Exp(-x)
	}
	return math.Copysign(x/3, x-0.4), x != 0
}

//kernel:vector interleave=3
func Branches(x, y []float64, w []uint64, a float64, n, m int) (sum, other float64) {
	scaled := vec.Log(math.Abs(a))
	for i, v := range x {
		s, flag := sized(v)
		if !flag {
			sum += s
		} else {
			y[i] = s * scaled
		}
		other += v
	}
	return sum, other
}

type state struct {
	v [3]float64
	u uint64
}

func (s state) rotated(x float64) state {
	return state{u: s.u + 3, v: [3]float64{s.v[1], s.v[2], s.v[0] + x}}
}

// Loops carries variables that change places, stay put and are replaced by constants.
//
//kernel:vector interleave=4
func Loops(x, y []float64, w []uint64, a float64, n, m int) (sum, other float64) {
	for i := range n {
		s, p, q := state{v: [3]float64{x[i], a, 1}}, y[i], 2.0
		for j := range m {
			for k := range m - 1 {
				s = s.rotated(y[j*m+k+i] * float64(k))
				sum += s.v[1]
			}
			p, q = q, p
			if s.v[0] > x[n+j] {
				q = 7
			}
		}
		x[i], w[i] = s.v[0]-s.v[1]*s.v[2]+p/q, s.u
	}
	return sum, other
}

// Crowded keeps more values and masks alive than there are registers.
//
//kernel:vector
func Crowded(x, y []float64, w []uint64, a float64, n, m int) (sum, other float64) {
	for i := range n {
		var (
			v     [24]float64
			above [24]bool
		)
		for k := range v {
			v[k] = y[i+k] * a
			above[k] = v[k] > x[i]
		}
		total := 0.0
		for k := len(v) - 1; k >= 0; k-- {
			if above[k] {
				total = math.FMA(-v[k], v[k/2], total)
			}
		}
		x[i] = total
	}
	return sum, other
}

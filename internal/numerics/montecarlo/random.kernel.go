//go:build ignore

package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// golden is 2⁶⁴ divided by the golden ratio: SplitMix64's increment.
const golden = 0x9e3779b97f4a7c15

// splitMix returns output n of SplitMix64 (Steele, Lea and Flood 2014) from the state key. Any output can be had
// without those before it, so a path's numbers do not depend on which thread draws them.
//
//kernel:scalar
func splitMix(key, n uint64) uint64 {
	z := key + (n+1)*golden
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// openUnit maps 52 bits to the midpoint of their cell of (0, 1), so that 1 − u is exact and as likely as u.
func openUnit(bits uint64) float64 {
	return math.Float64frombits(bits|math.Float64bits(1)) - (1 - 0x1p-53)
}

// pseudoUniforms fills u with the outputs from first on.
//
//kernel:vector interleave=4
func pseudoUniforms(u []float64, key, first uint64) {
	for i := range u {
		u[i] = openUnit(splitMix(key, first+uint64(i)) >> 12)
	}
}

const low32 = 1<<32 - 1

// sobolUniforms fills u with one coordinate of the Sobol points base ^ points[i], whose first digit is the lowest
// bit. It scrambles them by sums and products, in which a bit is changed only by the bits below it: a hashed form of
// Owen's nested scrambling (Laine and Karras 2011). The keys k1 and k2 supply the constants.
//
//kernel:vector interleave=2
func sobolUniforms(u []float64, points []uint64, base, k1, k2 uint64) {
	for i := range u {
		x := (base ^ points[i]) + k1
		x ^= (x & low32) * 0x9e3779b6
		x = (x&low32)*((k2|1)&low32) + k1>>32
		x ^= (x & low32) * 0x85ebca6a
		x += k2 >> 32
		x ^= (x & low32) * 0xc2b2ae36
		u[i] = openUnit(reverse32(x)<<20 | 1<<19)
	}
}

func reverse32(x uint64) uint64 {
	x = x>>1&0x55555555 | x&0x55555555<<1
	x = x>>2&0x33333333 | x&0x33333333<<2
	x = x>>4&0x0f0f0f0f | x&0x0f0f0f0f<<4
	x = x>>8&0x00ff00ff | x&0x00ff00ff<<8
	return x>>16 | x&0xffff<<16
}

// toNormals turns uniforms into standard normals, by inversion.
//
//kernel:vector interleave=4
func toNormals(u []float64) {
	for i := range u {
		u[i] = vec.NormInvInterior(u[i])
	}
}

// affine sets dst[i] to a·x[i] + b.
//
//kernel:vector interleave=4
func affine(dst, x []float64, a, b float64) {
	for i := range dst {
		dst[i] = math.FMA(a, x[i], b)
	}
}

// combine sets dst[i] to a·x[i] + b·y[i] + c·z[i].
//
//kernel:vector interleave=4
func combine(dst, x, y, z []float64, a, b, c float64) {
	for i := range dst {
		dst[i] = math.FMA(a, x[i], math.FMA(b, y[i], c*z[i]))
	}
}

// advance sets dst[i] to x[i] + mean + sd·z[i].
//
//kernel:vector interleave=4
func advance(dst, x, z []float64, mean, sd float64) {
	for i := range dst {
		dst[i] = x[i] + math.FMA(sd, z[i], mean)
	}
}

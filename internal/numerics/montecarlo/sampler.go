package montecarlo

import (
	"math"
	"math/bits"
	"sort"
	"sync"
)

// A stream is one use of the seed. Streams are independent of each other.
type stream uint64

const (
	pricing stream = iota
	training
	scrambling
)

func (s stream) key(seed uint64, replicate int) uint64 {
	return splitMix(splitMix(splitMix(seed, 0), uint64(s)), uint64(replicate))
}

// maxLanes is the number of paths in a block: they are stepped together, a row of draws at a time.
const maxLanes = 128

// A sampler draws the random numbers of any block of paths, on any thread.
type sampler struct {
	seed              uint64
	lanes             int
	normals, uniforms int // rows of each, in that order
	factors           int // Brownian motions, whose rows take turns
	sobol             bool
	bridge            bridge // nil unless the normals are Sobol steps of Brownian motions
}

func (s *sampler) size() int { return (s.normals + s.uniforms) * s.lanes }

// draw fills w.draws for one block of one replicate.
func (s *sampler) draw(w *workspace, replicate, block int) {
	quasi := 0
	if s.sobol {
		quasi = min(s.normals+s.uniforms, sobolDimensions)
		key := scrambling.key(s.seed, replicate)
		for d := range quasi {
			axis := &sobolAxes()[d]
			k1, k2 := splitMix(key, uint64(2*d)), splitMix(key, uint64(2*d+1))
			sobolUniforms(w.row(d), axis.first[:], axis.point(block*s.lanes), k1, k2)
		}
	}
	pseudoUniforms(w.draws[quasi*s.lanes:], pricing.key(s.seed, replicate), uint64(block)*uint64(s.size()))
	toNormals(w.draws[:s.normals*s.lanes])
	for factor := range s.factors {
		s.bridge.apply(w, factor, s.factors)
	}
}

// mirror turns the draws into their antithetic twins.
func (s *sampler) mirror(w *workspace) {
	normals, uniforms := w.draws[:s.normals*s.lanes], w.draws[s.normals*s.lanes:]
	affine(normals, normals, -1, 0)
	affine(uniforms, uniforms, -1, 1)
}

// sobolDimensions is the number of rows that Sobol points fill. In bridge order the later rows carry so little of
// the variance that pseudo-random numbers serve as well.
const sobolDimensions = len(sobolPolynomials)

// An axis is one coordinate of Sobol's (1967) sequence. Its binary digits run upwards from the lowest bit.
type axis struct {
	directions [32]uint32
	first      [maxLanes]uint64
}

// point returns the coordinate of point n. It is linear in the bits of n, so a block is its first point ^ first.
func (a *axis) point(n int) (x uint64) {
	for rest := uint32(n); rest != 0; rest &= rest - 1 {
		x ^= uint64(a.directions[bits.TrailingZeros32(rest)])
	}
	return x
}

var sobolAxes = sync.OnceValue(func() *[sobolDimensions]axis {
	axes := new([sobolDimensions]axis)
	for d, p := range sobolPolynomials {
		a := &axes[d]
		degree := len(p.initial)
		m := append(make([]uint32, 0, len(a.directions)), p.initial...)
		for k := degree; k < len(a.directions); k++ {
			next := uint32(1) // the first axis has no polynomial: it is van der Corput's sequence
			if degree > 0 {
				next = m[k-degree]
			}
			for j := 1; j <= degree; j++ {
				next ^= p.coefficients >> (degree - j) & 1 * m[k-j] << j
			}
			m = append(m, next)
		}
		for k := range a.directions {
			a.directions[k] = bits.Reverse32(m[k] << (31 - k))
		}
		for n := range a.first {
			a.first[n] = a.point(n)
		}
	}
	return axes
})

// A sobolPolynomial is a primitive polynomial over GF(2), one coefficient a bit, and its first direction numbers.
type sobolPolynomial struct {
	coefficients uint32
	initial      []uint32
}

// A bridge builds a Brownian path from its end inwards (Moskowitz and Caflisch 1996), so that the first rows of
// draws, where Sobol points are most even, settle its broad shape.
type bridge []span

// A span fixes the path at the time mid from its values at left and right. Times are indexed from 0, which is now.
type span struct {
	left, mid, right       int
	toLeft, toRight, noise float64
	perRoot                float64 // 1/√δ of the step that ends at mid
}

func newBridge(line timeline) bridge {
	if line.moves == 1 {
		return nil
	}
	t := make([]float64, line.moves+1)
	for _, n := range line.nodes {
		t[n.row+1] = n.years
	}
	b := bridge{{mid: line.moves, noise: math.Sqrt(t[line.moves])}}
	for queue := [][2]int{{0, line.moves}}; len(queue) > 0; queue = queue[1:] {
		l, r := queue[0][0], queue[0][1]
		if r-l < 2 {
			continue
		}
		mid := l + 1 + sort.SearchFloat64s(t[l+1:r-1], (t[l]+t[r])/2)
		share := (t[mid] - t[l]) / (t[r] - t[l])
		b = append(b, span{left: l, mid: mid, right: r, toLeft: 1 - share, toRight: share, noise: math.Sqrt(share * (t[r] - t[mid]))})
		queue = append(queue, [2]int{l, mid}, [2]int{mid, r})
	}
	for i := range b {
		b[i].perRoot = 1 / math.Sqrt(t[b[i].mid]-t[b[i].mid-1])
	}
	return b
}

// apply turns rows of normals in bridge order into the path's steps, which are again standard normals.
func (b bridge) apply(w *workspace, factor, factors int) {
	at := func(k int) []float64 { return w.path[k*w.lanes : (k+1)*w.lanes] }
	for i, s := range b {
		combine(at(s.mid), at(s.left), at(s.right), w.row(i*factors+factor), s.toLeft, s.toRight, s.noise)
	}
	for _, s := range b {
		z := w.row((s.mid-1)*factors + factor)
		advance(z, at(s.mid), at(s.mid-1), 0, -1)
		affine(z, z, s.perRoot, 0)
	}
}

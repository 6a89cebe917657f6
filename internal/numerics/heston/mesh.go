package heston

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// tailAccuracy, a share of the price, is what an option struck at the end of a mesh is worth. The linear boundary
// condition errs by that, times the chance of getting there.
const tailAccuracy = 1e-5

// A focus is a log price around which cells are small, and the distance within which they are nearly even.
type focus struct{ at, width float64 }

// A priceAxis is a mesh of prices at no particular size. Its nodes are evenly spaced, between any two ends, in the sum
// over the foci of asinh((ln S − at)/width) (Tavella and Randall 2000).
type priceAxis struct {
	foci  []focus
	ends  []float64 // prices: the mesh's own, and between them a knock-in's barriers
	cells []int     // between each two ends, at level 0
	// first and last are the ends between which the contract lives.
	first, last          int
	lowerWall, upperWall bool
}

func newPriceAxis(req *option.Request, cells int) priceAxis {
	below, above := (&expiry{req.Heston.HestonParameters, req.Years, tailAccuracy}).reach()
	least, most := backward.GrowthRange(req, 0, req.Years)
	const farthest, narrowest = 12, 1e-4
	sd := max(req.Vol*math.Sqrt(req.Years), narrowest)
	x := vec.Log(req.Spot)
	low := vec.Exp(x + least + backward.Kept(req, req.Years, -5) - min(max(below, 4*sd), farthest))
	high := vec.Exp(x + most + min(max(above, 4*sd), farthest))

	width := min(sd, 1) + (most-least)/2
	a := priceAxis{foci: []focus{{x, width}}, ends: []float64{low, high}, last: 1}
	attend := func(level, width float64) {
		if level > low && level < high {
			a.foci = append(a.foci, focus{vec.Log(level), width})
		}
	}
	attend(req.Strike, width/2)
	attend(req.Barrier.Level, width/4)
	attend(req.Barrier.Upper, width/4)

	lower, upper := backward.Walls(req)
	a.lowerWall, a.upperWall = lower > low, upper < high
	if req.Barrier.Type.KnocksIn() { // the vanilla that it becomes needs the whole range
		a.ends = []float64{low}
		if a.lowerWall {
			a.ends, a.first = append(a.ends, lower), 1
		}
		if a.last = a.first + 1; a.upperWall {
			a.ends = append(a.ends, upper)
		}
		a.ends = append(a.ends, high)
	} else {
		a.ends = []float64{max(low, lower), min(high, upper)}
	}
	between := func(i int) float64 {
		from, _ := a.coordinate(vec.Log(a.ends[i]))
		to, _ := a.coordinate(vec.Log(a.ends[i+1]))
		return to - from
	}
	for i := range len(a.ends) - 1 {
		a.cells = append(a.cells, min(max(int(math.Round(float64(cells)*between(i)/between(a.first))), 2), 4*cells))
	}
	return a
}

func asinh(x float64) float64 { return math.Copysign(vec.Log(math.Abs(x)+math.Sqrt(x*x+1)), x) }

func (a *priceAxis) coordinate(x float64) (xi, slope float64) {
	for _, f := range a.foci {
		y := (x - f.at) / f.width
		xi, slope = xi+asinh(y), slope+1/(f.width*math.Sqrt(y*y+1))
	}
	return xi, slope
}

// lay returns the nodes of a level, and the indices of the first and the last at which the contract lives.
func (a *priceAxis) lay(level int) (nodes []float64, first, last int) {
	nodes = append(nodes, a.ends[0])
	for i, cells := range a.cells {
		if i == a.first {
			first = len(nodes) - 1
		}
		n := cells << level
		x, end := vec.Log(a.ends[i]), vec.Log(a.ends[i+1])
		from, _ := a.coordinate(x)
		to, _ := a.coordinate(end)
		for j := 1; j < n; j++ {
			x = a.solve(from+(to-from)*float64(j)/float64(n), x, end)
			nodes = append(nodes, vec.Exp(x))
		}
		if nodes = append(nodes, a.ends[i+1]); i == a.first {
			last = len(nodes) - 1
		}
	}
	return nodes, first, last
}

// solve finds the log price with the coordinate xi by Newton's method, which bisection keeps between low and high.
func (a *priceAxis) solve(xi, low, high float64) float64 {
	x := low
	for range 60 {
		at, slope := a.coordinate(x)
		next := x + (xi-at)/slope
		if math.Abs(xi-at) < 1e-6 {
			return next
		}
		if at < xi {
			low = x
		} else {
			high = x
		}
		if x = next; x <= low || x >= high {
			x = (low + high) / 2
		}
	}
	return x
}

// A varianceAxis has nodes at √v = scale·sinh(j·step). The first cell is then of second order in the step, and so is
// the error of the one-sided difference that the equation takes at v = 0.
type varianceAxis struct {
	scale, step float64
	cells       int
}

func newVarianceAxis(req *option.Request, cells int) varianceAxis {
	p, T := req.Heston.HestonParameters, req.Years
	// The tail of the variance is exponential, with this scale. A call weights the paths on which it reverts more slowly.
	tail := p.Sigma * p.Sigma * T * meanDecay(max((p.Kappa-max(p.Rho, 0)*p.Sigma)*T, -1)) / 2
	const tails = 9
	level := math.Sqrt(max(p.V0, p.V0+(p.Theta-p.V0)*p.Kappa*T*meanDecay(p.Kappa*T)))
	top := max(1.3*level+math.Sqrt(tails*tail), 1.1*math.Sqrt(min(p.Theta, 100*level*level)))
	a := varianceAxis{scale: req.Vol, cells: cells}
	a.step = asinh(top/a.scale) / float64(cells)
	// Put a node on today's variance, if that stretches the mesh only a little.
	today := asinh(math.Sqrt(p.V0) / a.scale)
	if j := math.Floor(today / a.step); j >= 2 {
		a.step = today / j
	}
	return a
}

func (a varianceAxis) lay(level int) []float64 {
	v := make([]float64, a.cells<<level+1)
	for j := 1; j < len(v); j++ {
		e := vec.Exp(a.step * float64(j) / float64(int(1)<<level))
		root := a.scale * (e - 1/e) / 2
		v[j] = root * root
	}
	return v
}

// weights are what a three-point difference gives to a node's two neighbours. Its own is minus their sum.
type weights struct{ bendBelow, bendAbove, slopeBelow, slopeAbove float64 }

// differences returns the weights of half the second derivative and of the first, at node i. At either end the
// function is taken to be linear.
func differences(x []float64, i int) weights {
	switch i {
	case 0:
		return weights{slopeAbove: 1 / (x[1] - x[0])}
	case len(x) - 1:
		return weights{slopeBelow: -1 / (x[i] - x[i-1])}
	}
	below, above := x[i]-x[i-1], x[i+1]-x[i]
	w := weights{bendBelow: 1 / (below * (below + above)), bendAbove: 1 / (above * (below + above))}
	w.slopeBelow, w.slopeAbove = -above*w.bendBelow, below*w.bendAbove
	return w
}

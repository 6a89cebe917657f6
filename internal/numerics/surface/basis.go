package surface

import "sort"

// basis is the natural cubic splines on four or more knots, with straight wings, as sums of B-splines. There is one
// unknown for each knot: the outermost B-splines are tied to their neighbours so that the ends do not bend.
type basis []float64

// forms gives a spline's value and first three derivatives at a point.
type forms [4]form

// knot returns knot i of the sequence whose ends are repeated.
func (b basis) knot(i int) float64 { return b[min(max(i, 0), len(b)-1)] }

func (b basis) at(x float64) forms {
	n, inside := len(b), min(max(x, b[0]), b[len(b)-1])
	span := min(sort.Search(n, func(i int) bool { return b[i] > inside })-1, n-2)
	var f forms
	for order := range f {
		f[order] = b.tie(span, b.weights(span, inside, order))
	}
	if x != inside {
		for i := range width {
			f[0].a[i] += (x - inside) * f[1].a[i]
		}
		f[2].a, f[3].a = [width]float64{}, [width]float64{}
	}
	return f
}

// weights returns a derivative of the four B-splines that cover a span, by de Boor's recurrence.
func (b basis) weights(span int, x float64, order int) (w [width]float64) {
	w[0] = 1
	for degree := 1; degree < width; degree++ {
		carried := 0.0
		for j := range degree {
			left, right := b.knot(span+j+1-degree), b.knot(span+j+1)
			share := w[j] / (right - left)
			if degree >= width-order {
				w[j], carried = carried-float64(degree)*share, float64(degree)*share
			} else {
				w[j], carried = carried+(right-x)*share, (x-left)*share
			}
		}
		w[degree] = carried
	}
	return w
}

// tie turns the weights of a span's B-splines into a form of the unknowns.
func (b basis) tie(span int, w [width]float64) form {
	n := len(b)
	switch span {
	case 0:
		r := (b[1] - b[0]) / (b[2] - b[0])
		return form{0, [width]float64{w[1] + (1+r)*w[0], w[2] - r*w[0], w[3], 0}}
	case n - 2:
		r := (b[n-1] - b[n-2]) / (b[n-1] - b[n-3])
		return form{n - width, [width]float64{0, w[0], w[1] - r*w[3], w[2] + (1+r)*w[3]}}
	}
	return form{span - 1, w}
}

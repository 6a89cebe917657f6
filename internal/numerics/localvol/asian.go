package localvol

import (
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// asian is an option on an average. A column is its value if the fixings still to come must average z for it to end
// at the money; for a geometric average, z and the fixings are logs. That state keeps to the range of the price itself.
type asian struct {
	sheets
	geometric bool
	fixings   []float64 // what each node adds to the average
	z         []float64
	// inverse holds the reciprocals of z's differences, and differences a row's divided differences, of orders 1 to 3.
	inverse, differences [3][]float64

	weight  float64 // of the fixings that have been gone back across
	pending float64 // of a continuous average's fixing at the last step's end
	last    float64 // that time
}

// columnStride is the nodes from one column to the next. Cubics across the columns are more exact than the grid.
const columnStride = 2

func newAsian(m *march) *asian {
	columns := (len(m.levels) + columnStride - 1) / columnStride
	a := &asian{sheets: newSheets(m, columns), geometric: m.req.Payoff == option.AsianGeometric, fixings: m.levels, z: m.alloc(columns), last: m.now}
	if a.geometric {
		a.fixings = m.logs
	}
	for j := range a.z {
		a.z[j] = a.fixings[j*columnStride]
	}
	for order := range a.inverse {
		a.inverse[order], a.differences[order] = m.alloc(columns-order-1), m.alloc(columns-order-1)
		for j := range a.inverse[order] {
			a.inverse[order][j] = 1 / (a.z[j+order+1] - a.z[j])
		}
	}
	return a
}

func (a *asian) observe() { a.fix((1-a.req.FixedWeight)/float64(len(a.req.Dates)), a.now) }

// step takes a continuous average by the trapezoid rule: half of a step's weight is fixed at each of its ends.
func (a *asian) step() {
	if !a.req.Discrete {
		half := (1 - a.req.FixedWeight) * (a.last - a.now) / (2 * a.req.Years)
		a.fix(a.pending+half, a.last)
		a.pending, a.last = half, a.now
	}
	a.sweep(noWall, each{})
}

func (a *asian) settle() {
	a.fix(a.pending, a.now)
	a.pending = 0
}

func (a *asian) drop(amount float64) {
	a.settle()
	a.shift(amount)
}

// fix goes back across a fixing of some weight, at a time.
func (a *asian) fix(weight, at float64) {
	if weight == 0 {
		return
	}
	discounts, total, sign := a.discountsAt(at), a.weight+weight, a.req.Type.Sign()
	for l := range a.values {
		for i, x := range a.fixings {
			row := a.row(l, i)
			if a.weight == 0 {
				for j, z := range a.z {
					gain := weight * (x - z)
					if a.geometric {
						gain = a.req.Strike * vec.Expm1(gain)
					}
					row[j] = discounts[l] * max(sign*gain, 0)
				}
				continue
			}
			c := a.cubics(row, discounts[l])
			for j, z := range a.z {
				row[j] = c.at(z + (z-x)*(weight/a.weight))
			}
		}
	}
	a.weight = total
}

// cubics interpolates one row in z.
type cubics struct {
	*asian
	row      []float64
	discount float64
	column   int // where the last reading began
}

// cubics copies a row, which may then be overwritten.
func (a *asian) cubics(row []float64, discount float64) cubics {
	c := cubics{asian: a, row: a.solved[:len(row)], discount: discount}
	copy(c.row, row)
	lower := c.row
	for order, d := range a.differences {
		for j, inverse := range a.inverse[order] {
			d[j] = (lower[j+1] - lower[j]) * inverse
		}
		lower = d
	}
	return c
}

// at takes ascending states.
func (c *cubics) at(z float64) float64 {
	nodes, last := c.z, len(c.z)-1
	switch {
	case z < nodes[0]:
		return c.beyond(0, z, c.req.Type == option.Call)
	case z > nodes[last]:
		return c.beyond(last, z, c.req.Type == option.Put)
	}
	j := c.column
	for j < last-3 && nodes[j+2] < z {
		j++
	}
	c.column = j
	d := &c.differences
	return c.row[j] + (z-nodes[j])*(d[0][j]+(z-nodes[j+1])*(d[1][j]+(z-nodes[j+2])*d[2][j]))
}

// beyond continues the row past an end, where the option is sure to end in the money or out of it.
func (c *cubics) beyond(end int, z float64, inTheMoney bool) float64 {
	value, gain := c.row[end], c.weight*(c.z[end]-z)
	switch sign := c.req.Type.Sign(); {
	case !inTheMoney:
		return value
	case c.geometric:
		return value + (value+sign*c.req.Strike*c.discount)*vec.Expm1(gain)
	default:
		return value + sign*c.discount*gain
	}
}

func (a *asian) prices() (prices each) {
	a.settle()
	req, discounts := a.req, a.discounts()
	strike, fixed := req.Strike, req.FixedAverage
	if a.geometric {
		strike = vec.Log(strike)
		if req.FixedWeight > 0 {
			fixed = vec.Log(fixed)
		}
	}
	z := (strike - req.FixedWeight*fixed) / (1 - req.FixedWeight)
	for l := range a.values {
		r := a.atSpot(l, -1, len(a.levels))
		for k, w := range r.weights {
			c := a.cubics(a.row(l, r.first+k), discounts[l])
			prices[l] += w * c.at(z)
		}
	}
	return prices
}

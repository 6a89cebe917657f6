package tracking

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// The lanes are three requests that are solved side by side, which costs little more than one, since each sweep waits
// on its own last result. The bumped two take every decision from the first, so their differences are derivatives.
const (
	base = iota
	volUp
	rateUp
	lanes
)

// A lane is one request's excess u = V − φ(S − K) of the value over exercise, on the mesh of a stage.
//
// Amounts are in money of the stage's end, and the nodes drift with ln S, so V obeys the plain heat equation. At a
// time τ before the end, the stock at node i is worth stock·price[i] in that money, and the strike is worth cash.
type lane struct {
	vol, shift float64 // shift is added to the rate
	origin     float64 // the price at the stage's end of a node whose price[i] is 1
	u          []float64
	older      [2][]float64 // u at the two steps before

	cash, stock history
	grown       history // exp(σ²τ/2) − 1, by which the heat equation has increased a holding of stock
	tails       [2]line // V beyond the first node and beyond the last
	lambda      float64
	ghosts      [2]float64 // the smooth extension of u to the nodes edge − 1 and edge
	contact     float64    // where the exercise boundary is, in cells beyond the node edge
}

// line is a value that is linear in the price.
type line struct{ cash, stock float64 }

// numerov is the weight of the neighbours that makes three-point differences exact to fourth order.
const numerov = 1.0 / 12

// history is a number at the last three time levels, latest first.
type history [3]float64

func (h *history) push(x float64) { h[0], h[1], h[2] = x, h[0], h[1] }

func (h *history) weigh(w *history) float64 { return w[0]*h[0] + w[1]*h[1] + w[2]*h[2] }

// weights are those of the last three levels in the first, the second and any later step of a piece, by the
// third-order backward difference formula in the square root of time. The value is even in that variable, which
// stands in for the levels that the first steps lack. Unlike Crank-Nicolson, the formula leaves no ripples behind a
// moving boundary.
var weights = [3]history{{1}, {20.0 / 11, -9.0 / 11}, {18.0 / 11, -9.0 / 11, 2.0 / 11}}

// step takes every lane back to time t.
func (m *marcher) step(t float64, w *history) {
	n, tau := len(m.price)-1, m.end-t
	m.now = t
	interest, yield := vec.Exp(m.rateToEnd-m.req.Rate.Zero(t)*t), vec.Exp(m.yieldToEnd-m.req.Yield.Zero(t)*t)
	variance := m.req.Vol * m.req.Vol * tau / 2
	grownBase := vec.Expm1(variance)
	var earnsCash, earnsStock float64
	for k := range m.lanes {
		l, grown := &m.lanes[k], grownBase
		if k == volUp {
			grown += (1 + grown) * variance * volBump * (2 + volBump)
		}
		// The diffusion of the step is fitted so that a holding of stock is exact, as one of cash is.
		spread := (grown - l.grown.weigh(w)) / ((1 + grown) * m.bend)
		mu := min(numerov, spread)
		kappa := max(spread*(1+mu*m.bend)-mu, 0)
		cash, stock := m.req.Strike*interest*(1+l.shift*tau), l.origin*yield*(1+grown)
		sourceCash := m.sign * (cash - l.cash.weigh(w))
		sourceStock := m.sign * ((1+mu*m.bend)*l.stock.weigh(w) - (1-kappa*m.bend)*stock)
		l.cash.push(cash)
		l.stock.push(stock)
		l.grown.push(grown)
		if k == base {
			earnsCash, earnsStock = -sourceCash, -sourceStock
		}

		// The rows are all alike, so they factor exactly: u[i] = p[i] + λ·u[i−1], with p[i] = (1 − λ)²·f[i] + λ·p[i+1].
		l.lambda = 2 * kappa / (1 + 2*kappa + math.Sqrt(1+4*kappa))
		scale := (1 - l.lambda) * (1 - l.lambda)
		combine(m.scratch, l.u, l.older[0], l.older[1], w[0], w[1], w[2])
		l.u, l.older[0], l.older[1] = l.older[1], l.u, l.older[0]
		assemble(l.u[1:n], m.scratch, m.price, scale*mu, scale*(1-2*mu), scale*sourceCash, scale*sourceStock)
		l.u[0], l.u[n] = m.tail(l, 0, 0), m.tail(l, 1, n)-l.lambda*m.tail(l, 1, n-1)
	}
	m.eliminate()
	m.substitute(m.exercisable(earnsCash, earnsStock))
}

// tail returns u at node i by the holding of cash and stock that the option is at one end of the mesh.
func (m *marcher) tail(l *lane, end, i int) float64 {
	return l.tails[end].cash + l.tails[end].stock*(1+l.grown[0])*m.price[i] - m.sign*(l.stock[0]*m.price[i]-l.cash[0])
}

// exercisable returns the nodes from first up to but excluding end, at which exercise pays and earns more over this
// step than waiting does. The others are left free, which spares most calls the constraint altogether.
func (m *marcher) exercisable(earnsCash, earnsStock float64) (first, end int) {
	l, n := &m.lanes[base], len(m.price)-1
	const rounding = 1e-14
	earns := func(i int) bool { return earnsCash+earnsStock*m.price[i] > rounding*(l.cash[0]+l.stock[0]*m.price[i]) }
	switch atFirst, atLast := earns(0), earns(n); {
	case !atFirst && !atLast:
		return 0, 0
	case atFirst && atLast:
		end = n + 1
	case atFirst:
		end = m.search(func(i int) bool { return !earns(i) })
	default:
		first, end = m.search(earns), n+1
	}
	return first, min(end, m.search(func(i int) bool { return m.sign*(l.stock[0]*m.price[i]-l.cash[0]) <= 0 }))
}

// eliminate turns f into p, from the side on which the option is held towards that on which it is exercised.
func (m *marcher) eliminate() {
	x := m.lanes[base].u
	y, z := m.lanes[volUp].u[:len(x)], m.lanes[rateUp].u[:len(x)]
	lx, ly, lz := m.lanes[base].lambda, m.lanes[volUp].lambda, m.lanes[rateUp].lambda
	i := len(x) - 1
	px, py, pz := x[i], y[i], z[i]
	// Two nodes a turn halve the chain of results that wait for one another.
	for kx, ky, kz := lx*lx, ly*ly, lz*lz; i > 2; i -= 2 {
		x, y, z := (*[2]float64)(x[i-2:]), (*[2]float64)(y[i-2:]), (*[2]float64)(z[i-2:])
		x[1], px = x[1]+lx*px, x[0]+lx*x[1]+kx*px
		y[1], py = y[1]+ly*py, y[0]+ly*y[1]+ky*py
		z[1], pz = z[1]+lz*pz, z[0]+lz*z[1]+kz*pz
		x[0], y[0], z[0] = px, py, pz
	}
	if i == 2 {
		x[1], y[1], z[1] = x[1]+lx*px, y[1]+ly*py, z[1]+lz*pz
	}
}

// substitute turns p into u, which may not be negative on the nodes from first up to end (Brennan and Schwartz, 1977).
func (m *marcher) substitute(first, end int) {
	x := m.lanes[base].u
	y, z := m.lanes[volUp].u[:len(x)], m.lanes[rateUp].u[:len(x)]
	lx, ly, lz := m.lanes[base].lambda, m.lanes[volUp].lambda, m.lanes[rateUp].lambda
	var ux, uy, uz float64
	m.edge = 0
	for i := 0; i < len(x); i++ {
		if i >= end {
			for kx, ky, kz := lx*lx, ly*ly, lz*lz; i < len(x)-2; i += 2 {
				x, y, z := (*[2]float64)(x[i:]), (*[2]float64)(y[i:]), (*[2]float64)(z[i:])
				x[0], ux = x[0]+lx*ux, x[1]+lx*x[0]+kx*ux
				y[0], uy = y[0]+ly*uy, y[1]+ly*y[0]+ky*uy
				z[0], uz = z[0]+lz*uz, z[1]+lz*z[0]+kz*uz
				x[1], y[1], z[1] = ux, uy, uz
			}
		}
		ux, uy, uz = x[i]+lx*ux, y[i]+ly*uy, z[i]+lz*uz
		if ux <= 0 && i >= first && i < end {
			i = m.exercise(i, end)
			ux, uy, uz = m.lanes[base].ghosts[1], m.lanes[volUp].ghosts[1], m.lanes[rateUp].ghosts[1]
			continue
		}
		x[i], y[i], z[i] = ux, uy, uz
	}
}

// leastLambda is that of a step which diffuses over about a cell. A shorter one cannot place the boundary within it.
const leastLambda = 0.3

// exercise clears the run of exercised nodes that starts at from, and returns the last of them, with the value from
// which each lane's substitution goes on as its second ghost.
func (m *marcher) exercise(from, end int) (last int) {
	x := m.lanes[base].u
	for last = from; last+1 < end && x[last+1] <= 0; {
		last++
	}
	tracked := last > from && last+1 < end && last+stencil < len(x) && m.lanes[base].lambda >= leastLambda
	for k := range m.lanes {
		l := &m.lanes[k]
		if l.ghosts[1] = 0; tracked {
			l.touch(l.u[last], l.u[last+1], l.u[last+2])
		}
		clear(l.u[from : last+1])
		if tracked && m.lanes[base].contact < 0 {
			l.u[last] = l.ghosts[1]
		}
	}
	if m.edge = 0; tracked && from == 0 {
		m.edge = last
	}
	return last
}

// touch places the exercise boundary between nodes. p0 belongs to the last node that the sweep would exercise, and
// p1 and p2 to the next two.
//
// The value meets the payoff smoothly, so the extension of u past the boundary has a minimum of 0 there. One number
// z, the extension at the node, fixes all the others. The parabola through three of them gives a quadratic for z, and
// the fourth corrects that to a cubic.
func (l *lane) touch(p0, p1, p2 float64) {
	λ := l.lambda
	perλ := 1 / λ
	slope0, slope1 := (p1+p0*perλ)/2, (λ-perλ)/2 // the parabola's slope is slope0 + slope1·z
	bend0, bend1 := p1-p0*perλ, λ+perλ-2
	half := bend0 - slope0*slope1
	z := slope0 * slope0 / (half + math.Sqrt(max(half*half-(slope1*slope1-2*bend1)*slope0*slope0, 0)))
	bend := bend0 + bend1*z
	x, next := -(slope0+slope1*z)/bend, p1+λ*z
	third := min(max(p2+λ*next-2*next+z-bend, -bend), bend) / 6
	dz := -third * x * (x*x - 1) / (1 + x*(slope1+x*bend1/2))
	l.contact = x - (third*(3*x*x-1)+dz*(slope1+x*bend1))/(bend+3*third*x)
	z += dz
	l.ghosts = [2]float64{(z - p0) * perλ, z}
}

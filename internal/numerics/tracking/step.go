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
	vol, shift      float64 // shift is added to the rate
	origin          float64 // the price at the stage's end of a node whose price[i] is 1
	u, before, next []float64

	cash, stock             float64
	cashBefore, stockBefore float64
	grown                   float64 // exp(σ²τ/2), by which the heat equation has multiplied a holding of stock
	shrink                  float64 // exp(−σ²Δτ/2) − 1, over the last step
	tails                   [2]line // V beyond the first node and beyond the last
	lambda                  float64
	ghosts                  [2]float64 // the smooth extension of u to the nodes edge − 1 and edge
	contact                 float64    // where the exercise boundary is, in cells beyond the node edge
}

// line is a value that is linear in the price.
type line struct{ cash, stock float64 }

// numerov is the weight of the neighbours that makes three-point differences exact to fourth order.
const numerov = 1.0 / 12

// step takes every lane back to time t by the second-order backward difference formula, in which the last two levels
// have the weights a and 1 − a. It damps the ripples that Crank-Nicolson leaves behind a moving boundary.
func (m *marcher) step(t, a float64) {
	n, b := len(m.price)-1, 1-a
	dt, tau := m.now-t, m.end-t
	m.now = t
	interest, yield := vec.Exp(m.rateToEnd-m.req.Rate.Zero(t)*t), vec.Exp(m.yieldToEnd-m.req.Yield.Zero(t)*t)
	var earnsCash, earnsStock float64
	for k := range m.lanes {
		l := &m.lanes[k]
		shrink := m.lanes[base].shrink
		if k != rateUp {
			shrink = vec.Expm1(-l.vol * l.vol * dt / 2)
		}
		// The diffusion ν is fitted so that a holding of stock is exact, as one of cash is.
		lost := -a*shrink - b*(shrink+l.shrink+shrink*l.shrink)
		mu := min(numerov, lost/m.bend)
		kappa := max(lost*(1+mu*m.bend)/m.bend-mu, 0)
		l.shrink, l.grown = shrink, l.grown/(1+shrink)
		cash, stock := m.req.Strike*interest*(1+l.shift*tau), l.origin*yield*l.grown
		sourceCash := m.sign * (cash - a*l.cash - b*l.cashBefore)
		sourceStock := m.sign * ((1+mu*m.bend)*(a*l.stock+b*l.stockBefore) - (1-kappa*m.bend)*stock)
		l.cashBefore, l.stockBefore, l.cash, l.stock = l.cash, l.stock, cash, stock
		if k == base {
			earnsCash, earnsStock = -sourceCash, -sourceStock
		}

		// The rows are all alike, so they factor exactly: u[i] = p[i] + λ·u[i−1], with p[i] = (1 − λ)²·f[i] + λ·p[i+1].
		l.lambda = 2 * kappa / (1 + 2*kappa + math.Sqrt(1+4*kappa))
		assemble(l.next[1:n], l.u, l.before, m.price, a, b, mu, sourceCash, sourceStock, (1-l.lambda)*(1-l.lambda))
		l.next[0], l.next[n] = m.tail(l, 0, 0), m.tail(l, 1, n)-l.lambda*m.tail(l, 1, n-1)
		l.u, l.before, l.next = l.next, l.u, l.before
	}
	m.eliminate()
	m.substitute(m.exercisable(earnsCash, earnsStock))
}

// tail returns u at node i by the holding of cash and stock that the option is at one end of the mesh.
func (m *marcher) tail(l *lane, end, i int) float64 {
	return l.tails[end].cash + l.tails[end].stock*l.grown*m.price[i] - m.sign*(l.stock*m.price[i]-l.cash)
}

// exercisable returns the nodes from first up to but excluding end, at which exercise pays and earns more over this
// step than waiting does. The others are left free, which spares most calls the constraint altogether.
func (m *marcher) exercisable(earnsCash, earnsStock float64) (first, end int) {
	l, n := &m.lanes[base], len(m.price)-1
	const rounding = 1e-14
	earns := func(i int) bool { return earnsCash+earnsStock*m.price[i] > rounding*(l.cash+l.stock*m.price[i]) }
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
	return first, min(end, m.search(func(i int) bool { return m.sign*(l.stock*m.price[i]-l.cash) <= 0 }))
}

// eliminate turns f into p, from the side on which the option is held towards that on which it is exercised.
func (m *marcher) eliminate() {
	x := m.lanes[base].u
	y, z := m.lanes[volUp].u[:len(x)], m.lanes[rateUp].u[:len(x)]
	lx, ly, lz := m.lanes[base].lambda, m.lanes[volUp].lambda, m.lanes[rateUp].lambda
	n := len(x) - 1
	px, py, pz := x[n], y[n], z[n]
	for i := n - 1; i > 0; i-- {
		px, py, pz = x[i]+lx*px, y[i]+ly*py, z[i]+lz*pz
		x[i], y[i], z[i] = px, py, pz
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
var leastLambda = 0.3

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

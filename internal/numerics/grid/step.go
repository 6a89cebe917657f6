package grid

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// step is one step back in time, to t from t + dt.
type step struct {
	t, dt float64
	theta float64 // 0 is explicit, ½ Crank-Nicolson and 1 implicit
	scale float64 // of the nodes, at t

	variance, rate, yield       float64 // σ², and the mean forward rates over the step
	drift                       float64 // of the price, relative to the nodes
	cashDiscount, stockDiscount float64 // exp(−r·dt) and exp(−q·dt)
	form                        backward.Form
}

func (p *plan) newStep(req *option.Request, r *region, t, later, theta float64) step {
	st := step{
		t: t, dt: later - t, theta: theta, scale: r.scale(req, t), form: p.form,
		variance: req.Vol * req.Vol, rate: forward(req.Rate, t, later), yield: forward(req.Yield, t, later),
	}
	if !r.floating {
		st.drift = st.rate - st.yield
	}
	st.cashDiscount, st.stockDiscount = vec.Exp(-st.rate*st.dt), vec.Exp(-st.yield*st.dt)
	return st
}

func forward(c option.Curve, t0, t1 float64) float64 {
	if len(c.Pillars) == 0 {
		return c.Level
	}
	return c.Forward(t0, t1)
}

// operator is the right-hand side of ∂V/∂τ = bend·½S²V″ + slope·S·V′ − decay·V, and a factor for the step's result.
type operator struct {
	bend, slope, decay, factor float64
}

// maxTilt bounds κh. Beyond it the heat equation's substitution grows too fast from node to node to be resolved.
const maxTilt = 3

// operatorOn returns the Black-Scholes operator for a mesh. The textbooks leave the discounting in the equation;
// the fitted grid applies it exactly.
//
// On a logarithmic mesh it is the heat equation (Wilmott, Howison and Dewynne, 1995). With x = ln S and
// κ = (b − σ²/2)/σ², the function u = exp(κx + (r + κ²σ²/2)τ)·V obeys ∂u/∂τ = ½σ²·∂²u/∂x². The scheme for u is
// written here for V, each neighbour weighted by exp(±κh): the same numbers, without a u that overflows.
func (st *step) operatorOn(m *mesh) (operator, error) {
	switch {
	case m.shape == logarithmic:
		kappa := st.drift/st.variance - 0.5
		if math.Abs(kappa*m.h) > maxTilt {
			return operator{}, option.Errorf(option.Unstable,
				"%s cannot resolve so low a vol against this drift; use more points, or %s", option.FDHeat, option.FDCrankNicolson)
		}
		up, down := vec.Expm1(kappa*m.h), vec.Expm1(-kappa*m.h)
		excess := -up * down / 2 // cosh κh − 1
		return operator{
			bend: st.variance * (1 + excess), slope: st.variance * (up - down) / (2 * m.h),
			decay:  -st.variance * excess / (m.h * m.h),
			factor: st.cashDiscount * vec.Exp(-kappa*kappa*st.variance*st.dt/2),
		}, nil
	case st.form == backward.Textbook:
		return operator{bend: st.variance, slope: st.drift, decay: st.rate, factor: 1}, nil
	}
	return operator{bend: st.variance, slope: st.drift, factor: st.cashDiscount}, nil
}

// system is the equations of one step: diagonal[i]·v[i] − below[i]·v[i−1] − above[i]·v[i+1] = rhs[i] at the inner
// nodes, with v[i] ≥ floor[i] where there is early exercise. The two end values are given.
type system struct {
	below, diagonal, above, rhs, floor []float64
	carry, partial                     []float64 // after elimination, v[i] = partial[i] + carry[i]·v[next]
}

// assemble sets up the θ-scheme, (1 − θ·dt·L)·v(t) = (1 + (1 − θ)·dt·L)·v(t + dt).
func (s *system) assemble(m *mesh, v []float64, st *step) error {
	op, err := st.operatorOn(m)
	if err != nil {
		return err
	}
	n := len(v)
	if len(s.rhs) != n {
		for _, a := range []*[]float64{&s.below, &s.diagonal, &s.above, &s.rhs, &s.floor, &s.carry, &s.partial} {
			*a = backward.Resize(*a, n)
		}
	}
	in := n - 1
	assembleRows(s.below[1:in], s.diagonal[1:in], s.above[1:in], s.rhs[1:in], v,
		m.bendBelow[1:in], m.bendAbove[1:in], m.slopeBelow[1:in], m.slopeAbove[1:in],
		op.bend*st.dt, op.slope*st.dt, op.decay*st.dt, op.factor, st.theta)
	return nil
}

// setFloor sets what exercise pays at each node, and reports whether it can be worth taking anywhere.
//
// Exercise can only be right where it earns more than waiting an instant, φ(qS − rK) > 0. The fitted grid leaves the
// other nodes free, which keeps the smoothing of a kink intact and spares most calls the constraint altogether.
func (s *system) setFloor(on *surface, st *step, form backward.Form) bool {
	sign, K := on.req.Type.Sign(), on.req.Strike
	earnsStock, earnsCash := sign*st.yield*st.scale, sign*st.rate*K
	if form == backward.Textbook {
		earnsStock, earnsCash = 0, -1
	}
	nodes := on.mesh.nodes
	if earnsStock*nodes[0] <= earnsCash && earnsStock*nodes[len(nodes)-1] <= earnsCash {
		return false
	}
	floorRows(s.floor, nodes, sign*st.scale, sign*K, earnsStock, earnsCash)
	return true
}

package tree

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

func isTrinomial(method option.Method) bool {
	switch method {
	case option.TrinomialHaug, option.TrinomialHull, option.TrinomialInterpolated, option.TrinomialStretch:
		return true
	}
	return false
}

// stretchOf returns λ, the distance between a tree's layers in units of σ√δ.
func stretchOf(method option.Method) float64 {
	switch method {
	case option.TrinomialHaug, option.TrinomialInterpolated:
		return math.Sqrt2
	case option.TrinomialHull:
		return math.Sqrt(3)
	case option.TrinomialStretch:
		return math.Sqrt(1.5) // Kamrad and Ritchken's choice where no barrier sets it: each branch has about a third
	}
	return 1
}

// branching is how a tree moves in one step.
type branching struct {
	method option.Method
	vol    float64
	dt     float64 // δ
	lambda float64
	h      float64 // ln u, the distance between layers
}

func newBranching(req *option.Request, dt, lambda float64) branching {
	br := branching{method: req.Method, vol: req.Vol, dt: dt, lambda: lambda, h: lambda * req.Vol * math.Sqrt(dt)}
	if req.Method == option.BinomialMoment {
		// u = A + √(A² − 1), with A − 1 kept apart from the 1 that would swamp it.
		b := backward.LogGrowth(req, req.Years) / req.Years
		a := (vec.Expm1(-b*dt) + vec.Expm1((b+req.Vol*req.Vol)*dt)) / 2
		br.h = vec.Log1p(a + math.Sqrt(a*(a+2)))
	}
	return br
}

// weights are the discounted probabilities of a step's moves.
type weights struct {
	down, middle, up float64
}

// weights returns a step's weights for the rate r and the carry b = r − q. ok is false if a probability is negative.
func (br *branching) weights(r, b float64) (w weights, ok bool) {
	switch br.method {
	case option.BinomialJR: // Jarrow and Rudd (1983): the drift is in the nodes
		w = weights{down: 0.5, up: 0.5}
	case option.TrinomialHaug, option.TrinomialInterpolated: // two Cox-Ross-Rubinstein half-steps
		p := upProbability(b*br.dt/2, br.h/2)
		w = weights{(1 - p) * (1 - p), 2 * p * (1 - p), p * p}
	case option.TrinomialHull, option.TrinomialStretch: // Kamrad and Ritchken (1991)
		outer := 1 / (2 * br.lambda * br.lambda)
		tilt := (b - br.vol*br.vol/2) * math.Sqrt(br.dt) / (2 * br.lambda * br.vol)
		w = weights{outer - tilt, 1 - 2*outer, outer + tilt}
	default: // Cox, Ross and Rubinstein (1979)
		p := upProbability(b*br.dt, br.h)
		w = weights{down: 1 - p, up: p}
	}
	discount := vec.Exp(-r * br.dt)
	const rounding = -1e-12
	return weights{discount * w.down, discount * w.middle, discount * w.up},
		w.down >= rounding && w.middle >= rounding && w.up >= rounding
}

// upProbability is (exp(growth) − d)/(u − d) for u = exp(h) and d = 1/u.
func upProbability(growth, h float64) float64 {
	d := vec.Expm1(-h)
	return (vec.Expm1(growth) - d) / (vec.Expm1(h) - d)
}

// stepsForDrift returns the number of steps at which the largest drift of a step is one layer of a tree of the
// given stretch. With fewer, a probability is negative.
func stepsForDrift(req *option.Request, lambda float64) float64 {
	worst := 0.0
	backward.EachForward(req, func(r, q float64) {
		b := r - q
		switch req.Method {
		case option.TrinomialHull, option.TrinomialStretch, option.BinomialJR:
			b = lambda * (b - req.Vol*req.Vol/2)
		default:
			b /= lambda
		}
		worst = max(worst, math.Abs(b))
	})
	return worst * worst * req.Years / (req.Vol * req.Vol)
}

func negativeProbability(req *option.Request, lambda float64) error {
	return option.Errorf(option.Unstable,
		"%s has a negative probability, because the drift of a step outruns the vol: it needs at least %.0f steps; or use %s",
		req.Method, math.Floor(stepsForDrift(req, lambda))+1, otherMethod(req))
}

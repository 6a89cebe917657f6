package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A control is a payoff on the same draws whose mean is known: an option on exp(mean + Σ loadings·z). That is the
// geometric average for an Asian (Kemna and Vorst 1990) and the final price otherwise, both without dividends.
type control struct {
	loadings    []float64 // by row; nil under variance gamma, where the control is the weighted final price
	mean        float64
	phi, strike float64
	expected    float64
}

func newControl(s *scenario) *control {
	if s.Model == option.VarianceGamma {
		return &control{expected: vec.Exp((s.Rate.Zero(s.Years) - s.Yield.Zero(s.Years)) * s.Years)}
	}
	c := &control{loadings: make([]float64, s.moves), phi: s.Type.Sign(), strike: s.Strike / s.unit}
	exposure, variance := 1.0, 0.0 // of the control's log to a step
	if s.Payoff.IsAsian() {
		exposure = 0
		c.strike = (s.Strike - s.FixedWeight*s.FixedAverage) / (1 - s.FixedWeight) / s.unit
	}
	for i := len(s.steps) - 1; i >= 0; i-- {
		st := &s.steps[i]
		exposure += st.averageUses
		c.loadings[st.row] += exposure * st.sd
		c.mean += exposure * st.mean
		variance += exposure * st.sd * exposure * st.sd
	}
	sd, forward := math.Sqrt(variance), vec.Exp(c.mean+variance/2)
	// An option that seldom pays gives a wild coefficient, and one that is the contract itself would make the
	// simulation a formula. The underlying takes its place.
	const seldom = -1.5
	if d2 := (c.mean - vec.Log(c.strike)) / sd; c.strike > 0 && c.phi*d2 > seldom && !hasFormula(s) {
		c.expected = c.phi * (forward*vec.NormCDF(c.phi*(d2+sd)) - c.strike*vec.NormCDF(c.phi*d2))
	} else {
		c.phi, c.strike, c.expected = 1, 0, forward
	}
	return c
}

func hasFormula(s *scenario) bool {
	return (s.Payoff == option.Vanilla || s.Payoff == option.AsianGeometric) && s.Exercise == option.European &&
		s.Barrier.Type == option.NoBarrier && len(s.Dividends) == 0
}

// evaluate sets w.control, after the scenario has been evaluated on the same draws.
func (c *control) evaluate(w *workspace) {
	if c.loadings == nil {
		clear(w.control)
		addPayoff(w.control, w.alive, w.x, math.Inf(-1), 1, 0, 1, 0)
		return
	}
	fill(w.control, c.mean)
	for row, loading := range c.loadings {
		advance(w.control, w.control, w.row(row), 0, loading)
	}
	vec.ExpSlice(w.control, w.control)
	positivePart(w.control, w.control, c.phi, -c.phi*c.strike)
}

package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A control is a payoff on the same draws whose mean is known: an option on exp(mean + Σ loadings·z). That is the
// geometric average for an Asian (Kemna and Vorst 1990) and the final price otherwise. A cash dividend is taken to
// first order about the median path, which keeps the log linear in the draws.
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
	}
	median, meanAverage := s.medianPath()
	c.mean = exposure * median[len(s.steps)]
	for i := len(s.steps) - 1; i >= 0; i-- {
		st := &s.steps[i]
		exposure += st.averageUses
		c.mean += st.averageUses * median[i+1]
		if st.drop > 0 { // the slope of ln(eˣ − drop)
			exposure *= vec.Exp(median[i] - median[i+1])
		}
		c.loadings[st.row] += exposure * st.sd
		variance += exposure * st.sd * exposure * st.sd
	}
	open := 1 - s.FixedWeight
	if s.Payoff == option.AsianGeometric && open < 1 { // the fixed share stays inside the exponential
		affine(c.loadings, c.loadings, open, 0)
		c.mean, variance = open*c.mean+s.FixedWeight*s.logOf(s.FixedAverage), open*open*variance
	}
	sd, forward := math.Sqrt(variance), vec.Exp(c.mean+variance/2)
	if s.Payoff == option.AsianArithmetic { // the geometric average is lower, so its kink should be too (Vorst 1992)
		c.strike = (s.Strike - s.FixedWeight*s.FixedAverage) / open / s.unit * forward / meanAverage
	}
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

// medianPath returns the log of the price today and after each step when every draw is 0, and the mean of an Asian's
// open average. Both only steer the control. Dividends take at most a third of the median in all: each widens the
// control's law, and one with a heavy tail would mislead.
func (s *scenario) medianPath() (logs []float64, meanAverage float64) {
	logs = make([]float64, len(s.steps)+1)
	forward, room := 1.0, vec.Log(1.5)
	meanAverage = s.spotWeight()
	for i := range s.steps {
		st := &s.steps[i]
		drop := st.drop / s.unit
		if logs[i+1] = logs[i] + st.mean; drop > 0 {
			fall := min(-vec.Log1p(-min(drop*vec.Exp(-logs[i]), 0.5)), room)
			logs[i+1], room = logs[i+1]-fall, room-fall
		}
		forward = max(forward-drop, forward/2) * vec.Exp(st.mean+st.sd*st.sd/2)
		meanAverage += st.averageUses * forward
	}
	return logs, meanAverage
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

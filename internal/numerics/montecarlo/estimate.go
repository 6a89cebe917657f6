package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// moments are the means of the value y and the control c over n samples, and their centred sums of products.
type moments struct {
	n, y, c    float64
	yy, yc, cc float64
}

// measure returns the moments of a block, which it centres in place. c is nil without a control.
func measure(y, c []float64) moments {
	m := moments{n: float64(len(y))}
	m.y = vec.Sum(y) / m.n
	affine(y, y, 1, -m.y)
	m.yy = vec.Dot(y, y)
	if c != nil {
		m.c = vec.Sum(c) / m.n
		affine(c, c, 1, -m.c)
		m.yc, m.cc = vec.Dot(y, c), vec.Dot(c, c)
	}
	return m
}

// add pools two samples without cancellation (Chan, Golub and LeVeque 1979).
func (m *moments) add(o moments) {
	n := m.n + o.n
	dy, dc, share := o.y-m.y, o.c-m.c, o.n/n
	m.yy += o.yy + dy*dy*m.n*share
	m.yc += o.yc + dy*dc*m.n*share
	m.cc += o.cc + dc*dc*m.n*share
	m.n, m.y, m.c = n, m.y+dy*share, m.c+dc*share
}

// interval95 returns the mean of the replicates and its 95% half-width. Sobol points are not independent, so their
// spread is measured between the replicates; with one replicate it is measured between the paths.
func interval95(replicates []moments, ctl *control) (mean, halfWidth float64) {
	var all moments
	for _, m := range replicates {
		all.add(m)
	}
	var beta, expected float64
	freedom := all.n - 1
	const leastForControl = 32 // samples, below which its coefficient is noise
	if ctl != nil && all.cc > 0 && all.n >= leastForControl {
		beta, expected, freedom = all.yc/all.cc, ctl.expected, freedom-1
	}
	mean = all.y - beta*(all.c-expected)
	count, squares := all.n, max(all.yy-beta*all.yc, 0)
	if len(replicates) > 1 {
		count, squares = float64(len(replicates)), 0
		freedom = count - 1
		for _, m := range replicates {
			d := m.y - beta*(m.c-expected) - mean
			squares += d * d
		}
	}
	if freedom < 1 {
		return mean, 0
	}
	return mean, student975(freedom) * math.Sqrt(squares/freedom/count)
}

// student975 returns the 97.5% quantile of Student's t, by Fisher's expansion: within 0.1% from 5 degrees of freedom.
func student975(freedom float64) float64 {
	e := 1 / freedom
	return 1.959964 + e*(2.372271+e*(2.822499+e*(2.555850+e*1.589534)))
}

// unseen allows for what a sample cannot show. With 95% confidence, an event that none of n paths met has a chance
// under 3/n: the rule of three. Such an event may be a jump in the payoff, or the far tail of the price, which at a
// high vol holds much of a call's value.
func unseen(req *option.Request, paths int) float64 {
	chance := min(3/float64(paths), 0.5)
	v, z := spread(req), -vec.NormInv(chance)
	discount := vec.Exp(-req.Rate.Zero(req.Years) * req.Years)
	if req.Payoff == option.CashDigital {
		return chance * max(discount, 1) * (req.Cash + req.Barrier.Rebate)
	}
	stake := min(v, 1) * max(forwardScale(req), discount*req.Strike)
	if b := req.Barrier; b.Type != option.NoBarrier {
		stake += b.Rebate + max(req.Pays(b.Level), req.Pays(max(b.Level, b.Upper)), req.Pays(req.Spot))
	}
	if req.Payoff == option.AssetDigital {
		stake += discount * req.Strike
	}
	if req.Type == option.Put && req.Payoff != option.LookbackFloating || req.Barrier.Type == option.UpOut ||
		req.Barrier.Type == option.DoubleOut {
		return chance * stake
	}
	// The value of a call struck at the price that the share passes with that chance.
	tail := vec.NormCDF(v-z) - vec.Exp(v*z-v*v/2)*chance
	if req.Payoff.IsLookback() && option.TracksMaximum(req.Payoff, req.Type) {
		tail *= 2 + v*v/2 // what the mean of the maximum tends to, in forwards
	}
	return chance*stake + forwardScale(req)*max(tail, 0)
}

// spread returns the deviation of the log of the final price.
func spread(req *option.Request) float64 {
	variance := req.Vol * req.Vol
	if req.Model == option.VarianceGamma {
		variance += req.VGTheta * req.VGTheta * req.VGNu
	}
	return math.Sqrt(variance * req.Years)
}

// forwardScale returns about the most that the price on any one date, paid at expiry, is worth today.
func forwardScale(req *option.Request) float64 {
	return req.Spot * vec.Exp(-min(req.Rate.Zero(req.Years), req.Yield.Zero(req.Years))*req.Years)
}

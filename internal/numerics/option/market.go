package option

import "github.com/tickmark/tickmark/internal/numerics/surface"

// Model is the law of the underlying's price.
type Model string

// The models. The empty value means AutoModel, which is BlackScholes unless there is a surface.
const (
	AutoModel     Model = "auto"
	LocalVol      Model = "local-vol"
	BlackScholes  Model = "black-scholes"
	VarianceGamma Model = "variance-gamma"
)

// Market is all that a method knows of the underlying.
type Market struct {
	Spot        float64
	Vol         float64
	Rate, Yield Curve
	Dividends   []Dividend // ascending, all after now
	// Surface is set only if the model needs more of it than Vol, which is then the vol of the contract's own strike.
	Surface *surface.Surface

	Model         Model
	VGNu, VGTheta float64
	Heston        *HestonModel // for that model
}

// Carry returns the forwards of the market as it is now.
func (m *Market) Carry() surface.Carry {
	rate, yield, dividends := m.Rate, m.Yield, make([]surface.Dividend, len(m.Dividends))
	for i, d := range m.Dividends {
		dividends[i] = surface.Dividend(d)
	}
	return surface.NewCarry(m.Spot, func(t float64) float64 { return (rate.Zero(t) - yield.Zero(t)) * t }, dividends)
}

// Dividend is a cash amount by which the spot drops, though never below zero. An observation at the same
// moment sees the price after the drop.
type Dividend struct {
	Years, Amount float64
}

// Pillar is the continuously compounded zero rate to one maturity.
type Pillar struct {
	Years, Rate float64
}

// Curve is a term structure of rates or yields: Level, plus a shape given by Pillars, if there are any.
// The forward rate is constant between pillars, and the zero rate is constant before the first and after the last.
// Adding to Level shifts the whole curve, which is what rho measures.
type Curve struct {
	Level   float64
	Pillars []Pillar // ascending, all after now
	// Dated says that every pillar is a date, and so draws nearer as time passes. It matters only to a request with an Owner.
	Dated bool
}

// Flat returns the curve with one rate for all maturities.
func Flat(rate float64) Curve { return Curve{Level: rate} }

// IsFlat reports whether the forward rate is constant up to t.
func (c Curve) IsFlat(t float64) bool {
	for i := 1; i < len(c.Pillars) && c.Pillars[i-1].Years < t; i++ {
		if c.Pillars[i].Rate != c.Pillars[0].Rate {
			return false
		}
	}
	return true
}

// Zero returns the zero rate to t, so that the discount factor is exp(−Zero(t)·t).
func (c Curve) Zero(t float64) float64 {
	if len(c.Pillars) == 0 {
		return c.Level
	}
	left := c.Pillars[0]
	if t <= left.Years {
		return c.Level + left.Rate
	}
	for _, right := range c.Pillars[1:] {
		if t < right.Years {
			w := (t - left.Years) / (right.Years - left.Years)
			return c.Level + ((1-w)*left.Rate*left.Years+w*right.Rate*right.Years)/t
		}
		left = right
	}
	return c.Level + left.Rate
}

// Forward returns the mean forward rate from t0 to a later t1.
func (c Curve) Forward(t0, t1 float64) float64 {
	if c.IsFlat(t1) {
		return c.Zero(0)
	}
	return (c.Zero(t1)*t1 - c.Zero(t0)*t0) / (t1 - t0)
}

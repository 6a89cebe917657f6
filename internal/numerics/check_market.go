package numerics

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/heston"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

var models = []option.Model{option.AutoModel, option.BlackScholes, option.LocalVol, option.Heston, option.VarianceGamma}

// Models lists every model that can be asked for.
func Models() []option.Model { return slices.Clone(models) }

// The limits of variance gamma. Below minNu it is Black-Scholes to within any tolerance.
const (
	minNu, maxNu = 1e-8, 100
	maxVGTheta   = 10
)

// CheckCarry returns the first fault in the spot, the curves and the dividends of a market.
func CheckCarry(m option.Market) error {
	m.Vol, m.Model = 0, ""
	return asError(checkMarket(&m))
}

func checkMarket(m *option.Market) *option.Error {
	switch {
	case !isPrice(m.Spot):
		return badPrice("spot", m.Spot)
	case !isFinite(m.Vol) || m.Vol < 0:
		return invalid("vol must be a number, zero or more, not %g", m.Vol)
	case m.Vol > MaxVol:
		return percentage("vol", m.Vol)
	}
	if err := checkCurve("rate", &m.Rate); err != nil {
		return err
	}
	if err := checkCurve("yield", &m.Yield); err != nil {
		return err
	}
	if err := checkDividends(m.Dividends); err != nil {
		return err
	}
	return checkModel(m)
}

func percentage(field string, x float64) *option.Error {
	return invalid("%s %.10g is %.10g%%; write %.10g or %.10g%%", field, x, 100*x, x/100, x)
}

func isRate(x float64) bool { return x >= -MaxRate && x <= MaxRate }

func checkRate(field string, x float64) *option.Error {
	switch {
	case isRate(x):
		return nil
	case isFinite(x):
		return percentage(field, x)
	}
	return invalid("%s must be a number, not %g", field, x)
}

func checkCurve(field string, c *option.Curve) *option.Error {
	if len(c.Pillars) == 0 {
		return checkRate(field, c.Level)
	}
	if len(c.Pillars) > MaxPillars {
		return option.Errorf(option.LimitExceeded, "%s_curve has %d pillars, past the limit of %d", field, len(c.Pillars), MaxPillars)
	}
	previous := 0.0
	for i, p := range c.Pillars {
		if !isFinite(p.Years) || p.Years <= previous {
			return invalid("the pillars of %s_curve must ascend from now, but pillar %d is at %g years", field, i+1, p.Years)
		}
		if !isRate(c.Level + p.Rate) {
			return checkRate(field+"_curve", c.Level+p.Rate)
		}
		previous = p.Years
	}
	return nil
}

func checkDividends(dividends []option.Dividend) *option.Error {
	if len(dividends) > MaxDividends {
		return option.Errorf(option.LimitExceeded, "%d dividends are past the limit of %d; give a yield for the far ones", len(dividends), MaxDividends)
	}
	previous := 0.0
	for i, d := range dividends {
		if !isFinite(d.Years) || d.Years <= 0 || d.Years < previous {
			return invalid("dividends must be in order and after now, but dividend %d is at %g years", i+1, d.Years)
		}
		if err := checkAmount("a dividend", d.Amount); err != nil {
			return err
		}
		previous = d.Years
	}
	return nil
}

func checkModel(m *option.Market) *option.Error {
	switch {
	case m.Model == "" || m.Model == option.BlackScholes || m.Model == option.LocalVol:
		return nil
	case m.Model == option.Heston && m.Heston == nil:
		return invalid("heston needs heston_v0, heston_kappa, heston_theta, heston_sigma and heston_rho, or a surface to calibrate to")
	case m.Model == option.Heston:
		return heston.Check(m.Heston.HestonParameters)
	case m.Model != option.VarianceGamma:
		return checkName("model", m.Model, models)
	case !isFinite(m.VGNu) || m.VGNu < minNu || m.VGNu > maxNu:
		return invalid("variance-gamma needs a vg_nu from %g to %d, not %g", minNu, maxNu, m.VGNu)
	case !isFinite(m.VGTheta) || math.Abs(m.VGTheta) > maxVGTheta:
		return invalid("vg_theta must be a number within ±%d, not %g", maxVGTheta, m.VGTheta)
	case m.Vol == 0:
		return invalid("variance-gamma needs a vol above zero")
	}
	if moment := m.VGNu * (m.VGTheta + m.Vol*m.Vol/2); moment >= 1 {
		return invalid("variance-gamma has no finite forward: vg_nu × (vg_theta + vol²/2) is %.4g, and must be below 1", moment)
	}
	return nil
}

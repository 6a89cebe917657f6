package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// varianceGamma prices a vanilla or a digital in the model of Madan, Carr and Chang (1998), where
// ln(S(T)/S) = (r − q + ω)T + θG + σ√G·Z for a gamma time G of mean T and variance νT.
func varianceGamma(req *option.Request) (option.Result, error) {
	res := option.Result{Method: option.ClosedForm}
	res.Price, res.ErrorEstimate = varianceGammaValue(req)
	if req.NoGreeks {
		return res, nil
	}
	err := bump.Greeks(&res.Greeks, bump.All, bump.Fine, req, res.Price, func(r *option.Request) (float64, error) {
		if shareTilt(r) >= 1 {
			return 0, option.Errorf(option.Unstable, "variance-gamma is too near to having no finite forward for a vega; lower vg_nu, vg_theta or vol")
		}
		price, _ := varianceGammaValue(r)
		return price, nil
	})
	return res, err
}

// shareTilt is θν + σ²ν/2. The martingale correction is ω = ln(1 − shareTilt)/ν.
func shareTilt(req *option.Request) float64 { return req.VGNu * (req.VGTheta + req.Vol*req.Vol/2) }

// varianceGammaValue is Black-Scholes with N(d₁) and N(d₂) replaced by their means over the gamma time.
// With the underlying as numeraire that time is gamma again, with a longer mean.
func varianceGammaValue(req *option.Request) (price, estimate float64) {
	T, phi, tilt := req.Years, req.Type.Sign(), shareTilt(req)
	r, q := req.Rate.Level, req.Yield.Level
	moneyness := vec.Log(req.Spot/req.Strike) + (r-q+vec.Log1p(-tilt)/req.VGNu)*T
	add := func(amount, theta, mean float64) {
		p, e := mixture{m: phi * moneyness, theta: phi * theta, sigma: req.Vol, shape: T / req.VGNu, mean: mean}.probability()
		price, estimate = price+amount*p, estimate+math.Abs(amount)*e
	}
	asset, cash := phi, -phi*req.Strike
	switch req.Payoff {
	case option.CashDigital:
		asset, cash = 0, req.Cash
	case option.AssetDigital:
		asset, cash = 1, 0
	default:
	}
	if asset != 0 {
		add(asset*req.Spot*vec.Exp(-q*T), req.VGTheta+req.Vol*req.Vol, T/(1-tilt))
	}
	if cash != 0 {
		add(cash*vec.Exp(-r*T), req.VGTheta, T)
	}
	return price, estimate
}

package heston

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// fullAccuracy, a share of √(FK), is what every price is integrated to. Less would save little, and would make the
// Greeks rough.
const fullAccuracy = 1e-13

// SupportsFourier returns nil, or an *option.Error saying why the Fourier integral cannot price req.
func SupportsFourier(req *option.Request) error {
	if req.Exercise != option.European || req.Barrier.Type != option.NoBarrier || len(req.Dividends) > 0 ||
		req.Payoff.IsAsian() || req.Payoff.IsLookback() {
		return option.Errorf(option.Unsupported, "fourier prices only European vanillas and digitals without barriers or cash dividends")
	}
	return nil
}

// PriceFourier prices a European vanilla or digital.
func PriceFourier(_ context.Context, req *option.Request) (option.Result, error) {
	res := option.Result{Method: option.Fourier}
	res.Price, res.ErrorEstimate = fourier(req, req.Heston.HestonParameters)
	if req.NoGreeks {
		return res, nil
	}
	err := bump.Greeks(&res.Greeks, bump.All, bump.Fine, req, res.Price, func(moved *option.Request) (float64, error) {
		price, _ := fourier(moved, bumped(req, moved))
		return price, nil
	})
	return res, err
}

func fourier(req *option.Request, p parameters) (price, estimate float64) {
	T, K, phi := req.Years, req.Strike, req.Type.Sign()
	r := req.Rate.Zero(T)
	F, discount := req.Spot*vec.Exp((r-req.Yield.Zero(T))*T), vec.Exp(-r*T)
	l, k, scale := lineFor(expiry{p, T, fullAccuracy}), vec.Log(K/F), math.Sqrt(F*K)
	v := l.invert(k)

	vanilla, chance := l.known(v, F, K, k, phi)
	vanilla, chance = vanilla+scale*v.value, min(max(chance-phi*scale/K*v.slope, 0), 1)
	const rounding = 1e-15
	vanillaError, chanceError := scale*v.valueError+rounding*(F+K), scale/K*v.slopeError+rounding
	switch req.Payoff {
	case option.CashDigital:
		return discount * req.Cash * chance, discount * req.Cash * chanceError
	case option.AssetDigital:
		return discount * (phi*vanilla + K*chance), discount * (vanillaError + K*chanceError)
	}
	return discount * vanilla, discount * vanillaError
}

// known returns the part of a vanilla's price that the integral leaves out, and that of its chance of ending in the
// money, which is −φ times the price's derivative in the strike.
func (l *line) known(v inversion, F, K, k, phi float64) (vanilla, chance float64) {
	switch {
	case v.controlled:
		chance = vec.NormCDF(phi * (-k/l.sd - l.sd/2))
		return phi * (F*vec.NormCDF(phi*(-k/l.sd+l.sd/2)) - K*chance), chance
	case phi > 0:
		return F, 0
	}
	return K, 1
}

package localvol

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// SupportsFormula returns nil, or an *option.Error saying why req has no formula.
func SupportsFormula(req *option.Request) error {
	if req.Exercise != option.European || req.Barrier.Type != option.NoBarrier || len(req.Dividends) > 0 ||
		req.Payoff != option.Vanilla && !req.Payoff.IsDigital() {
		return option.Errorf(option.Unsupported, "closed-form prices local-vol only for European vanillas and digitals without barriers or cash dividends")
	}
	return nil
}

// PriceByFormula prices a European from the surface itself, which local vol is built to give back. A digital is the
// limit of a spread, so to Black-Scholes's price it adds the vanilla's vega times the skew.
func PriceByFormula(_ context.Context, req *option.Request) (option.Result, error) {
	section := req.Surface.Section(req.Years)
	S, K, T, phi := req.Spot, req.Strike, req.Years, req.Type.Sign()
	sigma, skew := section.Vol(K)
	r, q := req.Rate.Zero(T), req.Yield.Zero(T)
	res := option.Result{Method: option.ClosedForm}
	if !req.Payoff.IsDigital() || req.Payoff == option.AssetDigital {
		res.Price, res.Greeks = european.Price(european.Option{Spot: S, Strike: K, Years: T, Vol: sigma, Rate: r, Yield: q, Sign: phi})
	}
	if req.Payoff.IsDigital() {
		cash := req.Cash
		if req.Payoff == option.AssetDigital { // the vanilla, with the strike paid back
			cash, res.Price = K, phi*res.Price
			res.Delta, res.Gamma, res.Vega, res.Theta, res.Rho = phi*res.Delta, phi*res.Gamma, phi*res.Vega, phi*res.Theta, phi*res.Rho
		}
		// The price is D·(N(φd) − φ·c·n(d)), with d = d₂ and c = K·√T·∂σ/∂K.
		spread, D := sigma*math.Sqrt(T), cash*vec.Exp(-r*T)
		d, c := (vec.Log(S/K)+(r-q)*T)/spread-spread/2, K*math.Sqrt(T)*skew
		n := phi * D * vec.NormPDF(d)
		price, byD, byDD := D*vec.NormCDF(phi*d)-c*n, n*(1+c*d), n*(c-d*(1+c*d))
		res.Price += price
		res.Delta += byD / (S * spread)
		res.Gamma += (byDD/spread - byD) / (S * S * spread)
		res.Vega -= byD * (d + spread) / sigma
		res.Theta += r*price + c*n/(2*T) - byD*((r-q)/spread-(d+spread)/(2*T))
		res.Rho += T * (byD/spread - price)
	}
	// On curves, the day that passes earns the short rates.
	res.Theta += (req.Rate.Zero(0)-r)*(res.Price-S*res.Delta) + (req.Yield.Zero(0)-q)*S*res.Delta
	return res, nil
}

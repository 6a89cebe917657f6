// Package european prices European vanilla options by the Black-Scholes-Merton formula, one at a time or over
// arrays on the vector path, and inverts the formula for the vol. Both forms give the same bits.
package european

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Option is one European option and its market. Spot, Strike, Years and Vol are positive and finite.
type Option struct {
	Spot, Strike, Years, Vol, Rate, Yield float64
	Sign                                  float64 // +1 for a call, −1 for a put
}

// Inputs holds the fields of many Options, in slices of one length.
type Inputs struct {
	Spot, Strike, Years, Vol, Rate, Yield, Sign []float64
}

// Outputs receives prices and Greeks, in slices as long as the inputs.
type Outputs struct {
	Price, Delta, Gamma, Vega, Theta, Rho []float64
}

// Price returns the price and the Greeks of one option.
func Price(o Option) (float64, option.Greeks) {
	root := math.Sqrt(o.Years)
	sd, dq := o.Vol*root, vec.Exp(-o.Yield*o.Years)
	F, K := o.Spot*dq, o.Strike*vec.Exp(-o.Rate*o.Years)
	d1 := vec.Log(F/K)/sd + sd/2
	n1, n2, pdf := o.Sign*vec.NormCDF(o.Sign*d1), o.Sign*vec.NormCDF(o.Sign*(d1-sd)), vec.NormPDF(d1)
	return F*n1 - K*n2, option.Greeks{
		Delta: dq * n1, Gamma: dq * pdf / (o.Spot * sd), Vega: F * pdf * root,
		Theta: -F*pdf*o.Vol/(2*root) + o.Yield*F*n1 - o.Rate*K*n2, Rho: K * o.Years * n2,
	}
}

// PriceAll prices every option of in. It allocates nothing.
func PriceAll(in *Inputs, out *Outputs) {
	for i := range in.Spot {
		p, g := Price(Option{in.Spot[i], in.Strike[i], in.Years[i], in.Vol[i], in.Rate[i], in.Yield[i], in.Sign[i]})
		out.Price[i], out.Delta[i], out.Gamma[i], out.Vega[i], out.Theta[i], out.Rho[i] = p, g.Delta, g.Gamma, g.Vega, g.Theta, g.Rho
	}
}

// Package european prices European vanilla options by the Black-Scholes-Merton formula, one at a time or over
// arrays on the vector path, and inverts the formula for the vol. Both forms give the same bits.
package european

//go:generate go run -C ../../../tools/kernelgen . $PWD

import "github.com/tickmark/tickmark/internal/numerics/option"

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
func Price(o Option) (price float64, g option.Greeks) {
	price, g.Delta, g.Gamma, g.Vega, g.Theta, g.Rho = formula(o.Spot, o.Strike, o.Years, o.Vol, o.Rate, o.Yield, o.Sign)
	return price, g
}

// PriceAll prices every option of in. It allocates nothing.
func PriceAll(in *Inputs, out *Outputs) {
	formulas(in.Spot, in.Strike, in.Years, in.Vol, in.Rate, in.Yield, in.Sign,
		out.Price, out.Delta, out.Gamma, out.Vega, out.Theta, out.Rho)
}

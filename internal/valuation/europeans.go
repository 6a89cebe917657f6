package valuation

import (
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Europeans are the holdings whose price is the Black-Scholes-Merton formula, laid out as its array kernel takes
// them. Building a request costs dozens of times as much as the formula, so scenarios build each only once.
type Europeans struct {
	// Places says which of the holdings they are, in ascending order.
	Places []int

	spot float64
	vols []float64 // before any move
	in   european.Inputs
	out  european.Outputs
}

// Europeans picks them from holdings that this Valuer has valued.
func (v *Valuer) Europeans(holdings []Holding, valuations []Valuation) *Europeans {
	e := &Europeans{spot: v.Spot()}
	var (
		r       option.Request
		scratch Valuation
	)
	for i := range holdings {
		h, note := &holdings[i], valuations[i].Note
		if note.Failed() || note.Method != option.ClosedForm || note.Model != option.BlackScholes || h.Trade.PathDependent() {
			continue
		}
		if _, done := v.prepare(h, &r, &scratch); !done && r.Spot == e.spot && numerics.AppendPlain(&e.in, &r) {
			e.Places = append(e.Places, i)
		}
	}
	column := func() []float64 { return make([]float64, len(e.Places)) }
	e.vols, e.in.Vol = e.in.Vol, column()
	e.out = european.Outputs{Price: column(), Delta: column(), Gamma: column(), Vega: column(), Theta: column(), Rho: column()}
	return e
}

// Prices returns their prices after a move, once every vol has been multiplied by 1 + volScale. The slice is good
// until the next call. It is nil for a move of anything but the spot and the level of the vols, and for one that takes
// some of them out of the formula's range: they must then be valued like any other holding.
func (e *Europeans) Prices(m *Move, volScale float64) []float64 {
	if len(e.Places) == 0 || m.Rate != 0 || m.Days != 0 || m.Reshape != nil || m.Greeks {
		return nil
	}
	spot := e.spot * (1 + m.Spot)
	spots, vols, years := e.in.Spot[:len(e.vols)], e.in.Vol[:len(e.vols)], e.in.Years[:len(e.vols)]
	for i, before := range e.vols {
		scaled := before * (1 + volScale)
		vol := scaled + m.Vol
		if vol < m.VolFloor {
			vol = max(vol, min(scaled, m.VolFloor))
		}
		if !numerics.StaysPlain(spot, vol, years[i]) {
			return nil
		}
		spots[i], vols[i] = spot, vol
	}
	european.PriceAll(&e.in, &e.out)
	return e.out.Price
}

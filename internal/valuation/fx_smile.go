package valuation

import (
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// FXNodes turns one expiry's quotes by delta into strikes and vols, at the spot and the rates of a market.
func FXNodes(vols *domain.FXVols, years float64, c *domain.FXConventions, m *option.Market) ([]surface.Node, error) {
	carry := m.Carry()
	q := surface.FXQuote{
		Years: years, Forward: carry.At(years).Forward, DeltaScale: 1, ATM: vols.ATM,
		PremiumAdjusted: c.DeltaConvention == domain.SpotAdjustedDelta || c.DeltaConvention == domain.ForwardAdjustedDelta,
		ForwardATM:      c.ATMConvention == domain.ForwardATM, SmileStrangles: c.ButterflyConvention == domain.SmileStrangle,
		Wings: []surface.FXWing{{Delta: 0.25, RiskReversal: *vols.RR25, Butterfly: *vols.BF25}},
	}
	if vols.RR10 != nil {
		q.Wings = append(q.Wings, surface.FXWing{Delta: 0.1, RiskReversal: *vols.RR10, Butterfly: *vols.BF10})
	}
	forward := c.DeltaConvention == domain.ForwardDelta || c.DeltaConvention == domain.ForwardAdjustedDelta
	if !forward && (c.ForwardDeltaAfter == 0 || years <= c.ForwardDeltaAfter) {
		q.DeltaScale = vec.Exp(-m.Yield.Zero(years) * years)
	}
	return q.Nodes()
}

package valuation

import (
	"cmp"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
)

// applyModel gives a request what its model needs of the market. The model is the market's, unless r has one already.
func (v *Valuer) applyModel(r *option.Request) *domain.Reason {
	m := v.Market
	if r.Model = cmp.Or(r.Model, m.Model); r.Model == option.VarianceGamma {
		if lacked := v.lackedForVarianceGamma(); lacked != nil {
			return domain.Refuse(domain.MissingMarket, "", "%s has no %s", v.Underlying, strings.Join(lacked, ", no "))
		}
		r.VGNu, r.VGTheta = *m.VGNu, *m.VGTheta
	}
	v.smile.Apply(r)
	return nil
}

func (v *Valuer) lackedForVarianceGamma() (lacked []string) {
	if v.Market.VGNu == nil {
		lacked = append(lacked, "vg_nu")
	}
	if v.Market.VGTheta == nil {
		lacked = append(lacked, "vg_theta")
	}
	return lacked
}

// specimenUnder puts a specimen of a product under a model, with a market that suits it.
func specimenUnder(r *option.Request, model option.Model) {
	switch r.Model = model; model {
	case option.LocalVol:
		r.Surface = surface.New([]surface.Node{{Years: r.Years, Strike: r.Strike, Vol: r.Vol}}, r.Carry())
	case option.VarianceGamma:
		r.VGNu = 0.2
	}
}

package valuation

import (
	"cmp"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/heston"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
)

// applyModel gives a request what its model needs of the market. The model is the market's, unless r has one already.
func (v *Valuer) applyModel(r *option.Request) *domain.Reason {
	m := v.Market
	r.Model = cmp.Or(r.Model, m.Model)
	if v.move != nil {
		if r.NoGreeks = !v.move.Greeks; v.move.Model != "" {
			r.Model, r.Settings = v.move.Model, option.Settings{Tolerance: comparedTolerance * r.Spot, Seed: r.Seed}
		}
	}
	if lacked := v.lackedFor(r.Model); lacked != nil {
		return domain.Refuse(domain.MissingMarket, "", "%s has no %s", v.Underlying, strings.Join(lacked, ", no "))
	}
	switch r.Model {
	case option.VarianceGamma:
		r.VGNu, r.VGTheta = *m.VGNu, *m.VGTheta
	case option.Heston:
		if r.Heston = m.Heston(); r.Heston != nil && v.move != nil {
			vol := heston.TypicalVol(r.Heston.HestonParameters, r.Years) // which stands for a flat vol
			r.Heston.HestonParameters = heston.Shifted(r.Heston.HestonParameters, v.move.change(r, vol))
		}
	}
	return v.smile.Apply(r)
}

// lackedFor names what the market lacks for a model, beyond a spot and a rate.
func (v *Valuer) lackedFor(model option.Model) (lacked []string) {
	m := v.Market
	switch {
	case model == option.Heston && m.GivesHeston(), v.smile != nil:
	case m.Surface != nil:
		lacked = append(lacked, "vol (every point of its surface has expired)")
	case m.FXSmile != nil && v.market.Spot > 0 && v.hasRate():
		lacked = append(lacked, "vol (every entry of its fx_smile has expired)")
	case model == option.Heston && m.FXSmile == nil:
		lacked = append(lacked, "heston parameters, nor a surface to calibrate them to")
	case !m.HasVol():
		lacked = append(lacked, "vol")
	}
	if model == option.VarianceGamma && m.VGNu == nil {
		lacked = append(lacked, "vg_nu")
	}
	if model == option.VarianceGamma && m.VGTheta == nil {
		lacked = append(lacked, "vg_theta")
	}
	return lacked
}

// Models lists the models that the market has all the inputs of, and that can differ from each other in it.
func (v *Valuer) Models() (models []option.Model) {
	for _, model := range ComparedModels {
		if v.lackedFor(model) == nil && (model != option.LocalVol || v.smile != nil) {
			models = append(models, model)
		}
	}
	return models
}

// comparedTolerance, a share of the spot, is far below the spread between models, and keeps Heston's grid quick.
const comparedTolerance = 1e-4

// ComparedModels are those between which model risk is measured.
var ComparedModels = []option.Model{option.BlackScholes, option.LocalVol, option.Heston, option.VarianceGamma}

// noteModel says in a note which model priced a request, and what the user should know of it.
func (v *Valuer) noteModel(r *option.Request, note *Note) {
	if note.Model = r.Model; v.move != nil && v.move.Model == "" {
		return
	}
	note.Warning = join(v.smile.Warning(r), note.Warning)
	if c := v.smile.Calibration(r); c != nil {
		note.Misfit = c.Misfit
	}
}

// specimenUnder puts a specimen of a product under a model, with a market that suits it.
func specimenUnder(r *option.Request, model option.Model) {
	switch r.Model = model; model {
	case option.LocalVol:
		r.Surface = surface.New([]surface.Node{{Years: r.Years, Strike: r.Strike, Vol: r.Vol}}, r.Carry())
	case option.Heston:
		r.Heston = &option.HestonModel{HestonParameters: option.HestonParameters{V0: 0.04, Kappa: 1, Theta: 0.04, Sigma: 0.3}}
	case option.VarianceGamma:
		r.VGNu = 0.2
	}
}

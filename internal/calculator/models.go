package calculator

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// byModel prices a row under each model whose inputs it has, and returns how far apart the prices lie. It returns
// nothing if there is only one such model.
func (r *Row) byModel(ctx context.Context) (results []Result, spread *float64) {
	hasVol := r.Vol != nil || r.hasSmile()
	has := map[option.Model]bool{
		option.BlackScholes: hasVol, option.LocalVol: r.hasSmile(), option.Heston: r.hasSmile() || r.GivesHeston(),
		option.VarianceGamma: hasVol && r.Model == option.VarianceGamma,
	}
	var prices valuation.Spread
	for _, model := range valuation.ComparedModels {
		if !has[model] {
			continue
		}
		under := *r
		under.Model, under.Settings = model, option.Settings{Tolerance: r.Tolerance, Seed: r.Seed}
		if model != option.VarianceGamma {
			under.VGNu, under.VGTheta = nil, nil
		}
		result := Price(ctx, under)
		if result.Model = model; result.Status == OK {
			prices.Add(*result.Price)
		}
		results = append(results, result)
	}
	if len(results) < 2 {
		return nil, nil
	}
	return results, prices.Width()
}

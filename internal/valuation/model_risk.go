package valuation

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Spread is the range of some figures.
type Spread struct {
	low, high float64
	count     int
}

// Add takes in a figure.
func (s *Spread) Add(x float64) {
	if s.count++; s.count == 1 {
		s.low, s.high = x, x
	}
	s.low, s.high = min(s.low, x), max(s.high, x)
}

// Width returns the highest figure less the lowest, or nil if there are not two.
func (s *Spread) Width() *float64 {
	if s.count < 2 {
		return nil
	}
	return new(s.high - s.low)
}

// UnderModel is the valuations of some holdings under one model.
type UnderModel struct {
	Model      option.Model
	Valuations []Valuation
}

// ByModel values the holdings under each model that the market has the inputs of. The error is that of ctx.
func (v *Valuer) ByModel(ctx context.Context, holdings []Holding, greeks bool) (all []UnderModel, err error) {
	for _, model := range v.Models() {
		under := UnderModel{Model: model}
		if under.Valuations, err = v.Moved(Move{Model: model, Greeks: greeks}).Value(ctx, holdings, nil); err != nil {
			return nil, err
		}
		all = append(all, under)
	}
	return all, nil
}

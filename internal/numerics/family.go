package numerics

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/american"
	"github.com/tickmark/tickmark/internal/numerics/closedform"
	"github.com/tickmark/tickmark/internal/numerics/grid"
	"github.com/tickmark/tickmark/internal/numerics/heston"
	"github.com/tickmark/tickmark/internal/numerics/localvol"
	"github.com/tickmark/tickmark/internal/numerics/montecarlo"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/quadrature"
	"github.com/tickmark/tickmark/internal/numerics/strip"
	"github.com/tickmark/tickmark/internal/numerics/tracking"
	"github.com/tickmark/tickmark/internal/numerics/tree"
)

// family is a package of related methods. Its functions take checked and simplified requests only.
type family struct {
	supports func(*option.Request) error
	price    func(context.Context, *option.Request) (option.Result, error)
	most     option.Sizes // the limit on each size; 0 for a size that the family has no use for
}

var (
	formulas    = family{closedform.Supports, closedform.Price, option.Sizes{}}
	boundaries  = family{american.Supports, american.Price, option.Sizes{}}
	trackers    = family{tracking.Supports, tracking.Price, option.Sizes{}}
	trees       = family{tree.Supports, tree.Price, option.Sizes{Steps: tree.MaxSteps}}
	grids       = family{grid.Supports, grid.Price, option.Sizes{Steps: grid.MaxSteps, Points: grid.MaxPoints, SMax: MaxPrice}}
	simulations = family{montecarlo.Supports, montecarlo.Price, option.Sizes{Steps: montecarlo.MaxSteps, Paths: montecarlo.MaxPaths}}
	quadratures = family{quadrature.Supports, quadrature.Price, option.Sizes{Points: quadrature.MaxPoints}}.withStrip(true)
	transforms  = family{heston.SupportsFourier, heston.PriceFourier, option.Sizes{}}
	planes      = family{heston.SupportsADI, heston.PriceADI, option.Sizes{Steps: heston.MaxSteps, Points: heston.MaxPoints}}
	// Of the grids, only Crank-Nicolson is quick enough for the dozens of prices in a strip.
	crankNicolson = grids.withStrip(false)
)

// familyFor returns the family of the request's method under its model.
func familyFor(req *option.Request) family {
	switch {
	case req.Model == option.LocalVol:
		return localVolFamily(req.Method)
	case req.Model == option.Heston:
		return hestonFamily(req.Method)
	case req.Method == option.Fourier || req.Method == option.FDADI:
		return refusal("%s is for model heston", req.Method)
	}
	return familyOf(req.Method)
}

// refusal is the family of a method that does not suit the model.
func refusal(format string, m option.Method) family {
	return family{supports: func(*option.Request) error { return option.Errorf(option.Unsupported, format, m) }}
}

func hestonFamily(m option.Method) family {
	switch m {
	case option.Fourier, option.FDADI:
		return familyOf(m)
	case option.MonteCarlo:
		return family{supports: heston.SupportsMonteCarlo, price: heston.PriceMonteCarlo}
	}
	return refusal("%s cannot price under heston", m)
}

func localVolFamily(m option.Method) family {
	switch m {
	case option.ClosedForm:
		return family{supports: localvol.SupportsFormula, price: localvol.PriceByFormula}
	case option.FDCrankNicolson:
		return family{supports: localvol.SupportsGrid, price: localvol.PriceByGrid}
	case option.MonteCarlo:
		return family{supports: localvol.SupportsSimulation, price: localvol.PriceBySimulation}
	}
	return refusal("%s cannot price under local-vol", m)
}

func familyOf(m option.Method) family {
	switch m {
	case option.Auto:
		return family{}
	case option.ClosedForm:
		return formulas
	case option.IntegralEquation:
		return boundaries
	case option.FDTracking:
		return trackers
	case option.Fourier:
		return transforms
	case option.FDADI:
		return planes
	case option.Quadrature:
		return quadratures
	case option.MonteCarlo:
		return simulations
	case option.FDCrankNicolson:
		return crankNicolson
	case option.FDExplicit, option.FDImplicit, option.FDHeat:
		return grids
	default:
		return trees
	}
}

// withStrip extends a family that prices barriers to the lookbacks that it cannot price directly.
func (f family) withStrip(convolves bool) family {
	needsStrip := func(req *option.Request) bool { return req.Payoff.IsLookback() && f.supports(req) != nil }
	digitals := strip.Barriers{Supports: f.supports, Price: f.price, Convolves: convolves}
	return family{
		most: f.most,
		supports: func(req *option.Request) error {
			if needsStrip(req) {
				return strip.Supports(digitals, req)
			}
			return f.supports(req)
		},
		price: func(ctx context.Context, req *option.Request) (option.Result, error) {
			if needsStrip(req) {
				return strip.Price(ctx, digitals, req)
			}
			return f.price(ctx, req)
		},
	}
}

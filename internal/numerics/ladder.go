package numerics

import (
	"context"
	"math"
	"time"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Rung is a method's price at one set of sizes.
type Rung struct {
	Sizes option.Sizes
	// Size is the one size that Order refers to: the paths of a simulation, the points of a grid, the steps of a tree.
	Size          int
	Price         float64
	Error         float64 // the price less the reference
	ErrorEstimate float64
	// Order is p in error ∝ Size⁻ᵖ, from the rung before. It is 0 on the first rung, and where an error is too small
	// for the reference to measure.
	Order   float64
	Elapsed time.Duration
}

// rungs is the height of every ladder.
const rungs = 6

// climb prices req at growing sizes, leaving out those that the method refuses.
func climb(ctx context.Context, req option.Request) []Rung {
	req.NoGreeks = true
	var ladder []Rung
	for k := range rungs {
		if req.Sizes = rungSizes(&req, k); req.Sizes == (option.Sizes{}) {
			break
		}
		res, elapsed, err := timed(ctx, req)
		size := leadingSize(res.Sizes)
		if err != nil || size == 0 || len(ladder) > 0 && size <= ladder[len(ladder)-1].Size {
			continue
		}
		ladder = append(ladder, Rung{Sizes: res.Sizes, Size: size, Price: res.Price, ErrorEstimate: res.ErrorEstimate, Elapsed: elapsed})
	}
	return ladder
}

// rungSizes returns the sizes of rung k, each of which halves the spacing or the standard error of the one before.
func rungSizes(req *option.Request, k int) option.Sizes {
	switch req.Method {
	case option.ClosedForm, option.IntegralEquation, option.Quadrature, option.FDTracking, option.Fourier:
		return option.Sizes{}
	case option.FDADI: // each rung costs eight times the last
		return option.Sizes{Points: 12 << min(k, 5), Steps: 6 << min(k, 5)}
	case option.MonteCarlo:
		return option.Sizes{Paths: 256 << (2 * k)}
	case option.FDExplicit: // stability ties the steps to the square of the points
		return option.Sizes{Points: 25 << k}
	case option.FDImplicit, option.FDCrankNicolson, option.FDHeat:
		return option.Sizes{Points: 25 << k, Steps: 25 << k}
	default:
		dates := max(len(req.Dates), 1)
		return option.Sizes{Steps: (50 + dates - 1) / dates * dates << k}
	}
}

func leadingSize(s option.Sizes) int {
	switch {
	case s.Paths > 0:
		return s.Paths
	case s.Points > 0:
		return s.Points
	}
	return s.Steps
}

func measureLadder(ladder []Rung, reference option.Result) {
	floor := max(2*reference.ErrorEstimate, 1e-13*reference.Price)
	for i := range ladder {
		r := &ladder[i]
		r.Error = r.Price - reference.Price
		if i == 0 {
			continue
		}
		before := ladder[i-1]
		if min(math.Abs(before.Error), math.Abs(r.Error)) > floor {
			r.Order = vec.Log(math.Abs(before.Error/r.Error)) / vec.Log(float64(r.Size)/float64(before.Size))
		}
	}
}

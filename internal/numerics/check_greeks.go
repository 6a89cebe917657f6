package numerics

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// checkGreeks completes the errors of the Greeks in res, which req has given. A method can see that its Greeks have not
// settled, but not that they have settled on the wrong value, as a simulation's do with a poor exercise policy. So
// they are also held against those of auto at a tighter tolerance.
func checkGreeks(ctx context.Context, req option.Request, res *option.Result) *option.Error {
	// What no refinement shows, as a share of each Greek's scale: the truncation of a difference.
	const ofFormulas, ofTheRest = 1e-5, 3e-4
	scales := req.Scales(res.Greeks)
	if res.Method == option.ClosedForm && res.ErrorEstimate == 0 {
		res.GreekErrors = option.Greeks{}.Plus(ofFormulas, scales)
		return nil
	}
	const tighter = 16
	req.Settings = option.Settings{Method: option.Auto, Tolerance: min(req.Tolerance, option.DefaultTolerance*req.Spot) / tighter, Seed: req.Seed + 1}
	var finer option.Result
	switch err := priceAuto(ctx, &req, &finer); {
	case err == nil:
		res.GreekErrors = res.GreekErrors.Max(res.Greeks.Gap(finer.Greeks).Plus(1, finer.GreekErrors))
	case err.Code == option.Cancelled:
		return err
	}
	res.GreekErrors = res.GreekErrors.Plus(ofTheRest, scales)
	return nil
}

package calculator

import (
	"context"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Status says whether a row has a price.
type Status string

// The statuses.
const (
	OK     Status = "ok"
	Failed Status = "failed"
)

// Result is the price and Greeks of one unit, or the reason why there are none. A figure that was not computed
// is absent, never zero.
type Result struct {
	ID            string                 `json:"id,omitzero"`
	Status        Status                 `json:"status" enum:"ok,failed"`
	Price         *float64               `json:"price,omitzero"`
	Delta         *float64               `json:"delta,omitzero"`
	Gamma         *float64               `json:"gamma,omitzero"`
	Vega          *float64               `json:"vega,omitzero"  doc:"Per 1.00 of vol"`
	Theta         *float64               `json:"theta,omitzero" doc:"Per year that passes"`
	Rho           *float64               `json:"rho,omitzero"   doc:"Per 1.00 of rate"`
	ImpliedVol    *float64               `json:"implied_vol,omitzero"`
	ErrorEstimate *float64               `json:"error_estimate,omitzero" doc:"Covers the distance to the model's true price at least 95% of the time"`
	Method        option.Method          `json:"method,omitzero"`
	Sizes         option.Sizes           `json:"sizes,omitzero"`
	Warning       string                 `json:"warning,omitzero"`
	Reason        *domain.Reason         `json:"reason,omitzero"`
	Model         option.Model           `json:"model,omitzero" doc:"The model that gave the price; never auto"`
	Calibration   *valuation.Calibration `json:"calibration,omitzero" doc:"Of heston, where its parameters were not given"`

	DeltaError *float64 `json:"delta_error,omitzero" doc:"With greek_errors: how far delta may be from the model's true delta"`
	GammaError *float64 `json:"gamma_error,omitzero"`
	VegaError  *float64 `json:"vega_error,omitzero"`
	ThetaError *float64 `json:"theta_error,omitzero"`
	RhoError   *float64 `json:"rho_error,omitzero"`
}

// Price prices one row. It does not change the row's lists.
func Price(ctx context.Context, row Row) Result { return new(worksheet).price(ctx, &row) }

// worksheet holds the figures that a Result points to, so that one can serve row after row.
type worksheet struct {
	req    option.Request
	priced option.Result
}

func (w *worksheet) price(ctx context.Context, row *Row) Result {
	if row.Normalize(); row.Linear() {
		return row.priceLinear()
	}
	var (
		reason *domain.Reason
		err    error
	)
	if w.req, reason = row.solved(ctx); reason != nil {
		return Failure(row.ID, reason)
	}
	if w.priced, err = numerics.Price(ctx, w.req); err == nil && row.onFuture() {
		err = valuation.BlackRho(ctx, &w.req, &w.priced)
	}
	if err != nil {
		return Failure(row.ID, domain.ReasonOf(err))
	}
	return row.result(&w.req, &w.priced)
}

// Failure returns the result of a row that has no price.
func Failure(id string, reason *domain.Reason) Result {
	return Result{ID: id, Status: Failed, Reason: reason}
}

// solved returns the row's request, at the implied vol if the row gives a market price.
func (r *Row) solved(ctx context.Context) (option.Request, *domain.Reason) {
	req, reason := r.request()
	if reason != nil || r.MarketPrice == nil {
		return req, reason
	}
	vol, err := numerics.ImpliedVol(ctx, req, *r.MarketPrice)
	req.Vol, req.NoGreeks = vol, false // vega says how well the price determines the vol
	return req, domain.ReasonOf(err)
}

func (r *Row) result(req *option.Request, p *option.Result) Result {
	result := Result{ID: r.ID, Status: OK, Price: &p.Price, ErrorEstimate: &p.ErrorEstimate, Method: p.Method, Sizes: p.Sizes, Warning: p.Warning, Model: req.Model}
	result.Calibration = r.vols.Calibration(req)
	if !r.NoGreeks {
		result.Delta, result.Gamma, result.Vega, result.Theta, result.Rho = &p.Delta, &p.Gamma, &p.Vega, &p.Theta, &p.Rho
	}
	if e := &p.GreekErrors; r.GreekErrors {
		result.DeltaError, result.GammaError, result.VegaError, result.ThetaError, result.RhoError = &e.Delta, &e.Gamma, &e.Vega, &e.Theta, &e.Rho
	}
	if r.MarketPrice != nil {
		if r.NoGreeks && result.Warning == req.RoughGreeks(p.Greeks, p.GreekErrors) {
			result.Warning = ""
		}
		result.ImpliedVol, result.Warning = new(req.Vol), join(impliedWarning(req, p, *r.MarketPrice), result.Warning)
	}
	if req.FixedWeight == 1 && req.Years > 0 && result.Warning == "" {
		result.Warning = "the average is taken as complete; if fixings are still to come, give observations or dates"
	}
	result.Warning = join(r.vols.Warning(req), result.Warning)
	return result
}

func join(a, b string) string {
	if a == "" || b == "" {
		return a + b
	}
	return a + "; " + b
}

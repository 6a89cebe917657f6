package calculator

import (
	"context"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Comparison is one row priced by every method that applies.
type Comparison struct {
	Reference Result         `json:"reference" doc:"The most accurate price found, against which errors are measured"`
	Methods   []MethodResult `json:"methods"`
	// Models is absent if the row has the inputs of only one.
	Models      []Result `json:"models,omitzero" doc:"The contract under each model whose inputs the row has"`
	ModelSpread *float64 `json:"model_spread,omitzero" doc:"The highest of their prices less the lowest"`
}

// MethodResult is one method's answer. It names the method even if that failed.
type MethodResult struct {
	Result
	Error       *float64 `json:"error,omitzero" doc:"The price less the reference"`
	Seconds     float64  `json:"seconds"`
	Convergence []Rung   `json:"convergence,omitzero" doc:"The textbook method at growing sizes"`
}

// Rung is a method's price at one set of sizes.
type Rung struct {
	Size          int          `json:"size" doc:"The paths of a simulation, the points of a grid or the steps of a tree"`
	Sizes         option.Sizes `json:"sizes"`
	Price         float64      `json:"price"`
	Error         float64      `json:"error" doc:"The price less the reference"`
	ErrorEstimate float64      `json:"error_estimate"`
	Order         float64      `json:"order,omitzero" doc:"p in error ∝ size⁻ᵖ, from the rung before; absent where it cannot be measured"`
	Seconds       float64      `json:"seconds"`
}

// Compare prices a row by every method that applies, one after another. With converge, each method that has sizes
// is also run up a ladder of them. It also prices the row under every model that it has the inputs of.
func Compare(ctx context.Context, row Row, converge bool) (Comparison, *domain.Reason) {
	if row.Normalize(); row.Linear() {
		result := row.priceLinear()
		return Comparison{Reference: result, Methods: []MethodResult{{Result: result, Error: new(0.0)}}}, result.Reason
	}
	req, reason := row.solved(ctx)
	if reason != nil {
		return Comparison{}, reason
	}
	compared, err := numerics.Compare(ctx, req, converge)
	if err == nil && row.onFuture() {
		err = withBlackRho(ctx, &req, &compared)
	}
	if err != nil {
		return Comparison{}, domain.ReasonOf(err)
	}
	c := Comparison{Reference: row.result(&req, &compared.Reference)}
	for _, m := range compared.Rows {
		method := MethodResult{Result: row.result(&req, &m.Result), Error: new(m.Error), Seconds: m.Elapsed.Seconds()}
		if m.Failure != nil {
			method.Result, method.Error = Failure(row.ID, domain.ReasonOf(m.Failure)), nil
			method.Method = m.Method
		}
		for _, r := range m.Ladder {
			method.Convergence = append(method.Convergence, Rung{r.Size, r.Sizes, r.Price, r.Error, r.ErrorEstimate, r.Order, r.Elapsed.Seconds()})
		}
		c.Methods = append(c.Methods, method)
	}
	c.Models, c.ModelSpread = row.byModel(ctx)
	return c, nil
}

// withBlackRho corrects the rho of each result, by the method that gave it.
func withBlackRho(ctx context.Context, req *option.Request, c *numerics.Comparison) error {
	for i := range c.Rows {
		if m := &c.Rows[i]; m.Failure == nil {
			own := *req
			if own.Method != m.Method {
				own.Settings = option.Settings{Tolerance: req.Tolerance}
			}
			if err := valuation.BlackRho(ctx, &own, &m.Result); err != nil {
				return err
			}
		}
	}
	return valuation.BlackRho(ctx, &option.Request{Contract: req.Contract, Market: req.Market, NoGreeks: req.NoGreeks}, &c.Reference)
}

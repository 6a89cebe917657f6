// Package tree prices options on binomial and trinomial trees. With steps a tree is the plain one of the textbooks;
// without, it is smoothed and extrapolated to the tolerance.
package tree

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/grid"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

//go:generate go run -C ../../../tools/kernelgen . $PWD

// MaxSteps is the most steps that a tree takes: about a second of work.
const MaxSteps = 500_000

const (
	// budget is the most nodes that one level of a self-refining tree computes.
	budget = 5e8
	// maxWork is the most nodes of any tree: a few seconds of work.
	maxWork = 1e10
	// gridWork is about what the fitted grid costs, in a tree's nodes, on a contract that is hard for a tree.
	gridWork = 1e8
	// minAuditBudget lets the error estimate of a tree of few steps be sharp all the same.
	minAuditBudget = 2e5
)

// Supports returns nil, or an Unsupported error that says why req.Method cannot price req.
func Supports(req *option.Request) error {
	if err := backward.Supports(req); err != nil || !req.Payoff.IsLookback() {
		return err
	}
	switch {
	case isTrinomial(req.Method) || req.Method == option.BinomialJR:
		return option.Errorf(option.Unsupported,
			"%s cannot price a lookback, which needs a binomial tree whose down move undoes its up move", req.Method)
	case len(req.Dividends) > 0:
		return option.Errorf(option.Unsupported, "%s cannot price a lookback with cash dividends", req.Method)
	}
	return nil
}

// Price prices req by req.Method, with all five Greeks unless req.NoGreeks.
func Price(ctx context.Context, req *option.Request) (option.Result, error) {
	if err := Supports(req); err != nil {
		return option.Result{}, err
	}
	w := newWalker(ctx)
	defer w.release()
	if req.Steps == 0 {
		smooth, err := newLadder(w, req)
		if err != nil {
			return option.Result{}, err
		}
		return backward.Refine(req, smooth, budget)
	}
	return atGivenSteps(w, req)
}

// atGivenSteps prices on the textbook tree. A smoothed tree tells its error and gives the Greeks.
func atGivenSteps(w *walker, req *option.Request) (option.Result, error) {
	given, err := newTextbook(req)
	if err != nil {
		return option.Result{}, err
	}
	judge := *req
	if req.Method == option.BinomialJR && req.Barrier.Type != option.NoBarrier {
		judge.Method = option.BinomialCRR // a bump moves Jarrow and Rudd's layers across the barrier, which is noisy
	}
	smooth, unrefinable := newLadder(w, &judge)
	lookback := req.Payoff.IsLookback()
	if lookback && unrefinable != nil { // nothing could tell its error
		return option.Result{}, unrefinable
	}
	price, err := given.price(w)
	if err != nil {
		return option.Result{}, err
	}
	sizes := option.Sizes{Steps: given.steps}
	if unrefinable != nil || !lookback && smooth.Rung(backward.FirstStop).Work > max(given.work, gridWork) {
		return auditByGrid(w.ctx, req, price, sizes)
	}
	// The estimate may cost about as much as the price, and no more.
	res, err := backward.Audit(&judge, price, sizes, smooth, max(min(given.work, budget), minAuditBudget))
	res.Method = req.Method
	return res, err
}

// auditByGrid completes a textbook price whose tree is too costly to refine, as when the drift dwarfs the vol.
func auditByGrid(ctx context.Context, req *option.Request, price float64, sizes option.Sizes) (option.Result, error) {
	judge := *req
	judge.Settings = option.Settings{Method: option.FDCrankNicolson, Tolerance: req.Tolerance}
	res, err := grid.Price(ctx, &judge)
	if err != nil {
		return option.Result{}, err
	}
	res.Method, res.Warning = req.Method, ""
	return backward.Judged(res, price, sizes)
}

// Package localvol prices any contract under Dupire's local vol, which it takes from the request's surface by formula.
// Its Greeks hold the quoted surface still by strike, so local vol itself moves with each of them.
package localvol

//go:generate go run -C ../../../tools/kernelgen . $PWD

import (
	"cmp"
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

const (
	// The coarsest grid has this many cells to a unit of the stretched coordinate, which is about a deviation at the
	// spot, and this many steps if there are no dates.
	coarsestCells, coarsestSteps = 4, 8
	// fewestCells is for a narrow corridor.
	fewestCells = 12
	// budget bounds the nodes of one level, to about half a second. mostWork does so for sizes that were given.
	budget, mostWork = 2e7, 2e9
	// mostStates bounds the memory of an Asian or a lookback, to 64 MiB with the Greeks.
	mostStates = 1 << 20
	// statesPerNode is how many states of an Asian or a lookback cost as much as one node of any other contract.
	statesPerNode = 16
	// givenSize stands for points or steps when only the other is given.
	givenSize = 200
)

// SupportsGrid returns nil, or an *option.Error saying why the grid cannot price req.
func SupportsGrid(req *option.Request) error {
	switch {
	case req.SMax != 0:
		return option.Errorf(option.Unsupported, "local-vol fits its grid to the contract; leave out s_max, or use model black-scholes")
	case req.Solver != "" && req.Solver != option.BrennanSchwartz:
		return option.Errorf(option.Unsupported, "local-vol imposes exercise by %s only; leave out solver", option.BrennanSchwartz)
	}
	return nil
}

// grid is a request laid out for ever finer Crank-Nicolson grids.
type grid struct {
	ctx          context.Context
	req          *option.Request
	layout       layout
	spans        []span
	moves        []move
	cells, steps []int
	// prices holds each level's price, and solved its lanes, for as many levels as have had them.
	prices []float64
	solved []each
}

// PriceByGrid prices req by Crank-Nicolson, with all five Greeks unless req.NoGreeks.
func PriceByGrid(ctx context.Context, req *option.Request) (res option.Result, err error) {
	g := newGrid(ctx, req)
	alone := *req
	alone.NoGreeks = true
	if req.Sizes == (option.Sizes{}) {
		res, err = backward.Refine(&alone, g, budget)
	} else {
		res, err = g.priceAtSizes(&alone)
	}
	if err != nil || req.NoGreeks {
		return res, err
	}
	return res, g.addGreeks(&res)
}

func newGrid(ctx context.Context, req *option.Request) *grid {
	g := &grid{ctx: ctx, req: req, spans: newSpans(req), moves: movesOf(req)}
	g.layout = newLayout(req, g.spans[len(g.spans)-1].to)
	g.cells, g.steps = g.layout.cells(max(coarsestCells*g.layout.length(), fewestCells)), stepsOf(g.spans, coarsestSteps)
	return g
}

// priceAtSizes solves one grid of about the sizes given, with no extrapolation.
func (g *grid) priceAtSizes(alone *option.Request) (option.Result, error) {
	given := *g
	given.cells = g.layout.cells(float64(cmp.Or(alone.Points, givenSize)))
	const many = 1 << 20
	given.steps = stepsOf(g.spans, many*float64(cmp.Or(alone.Steps, givenSize))/float64(sum(stepsOf(g.spans, many))))
	rung := given.Rung(0)
	if rung.Work > mostWork {
		return option.Result{}, option.Errorf(option.LimitExceeded,
			"%d points and %d steps are past the limit of local-vol for this contract; give fewer, or a tolerance in their place", rung.Sizes.Points, rung.Sizes.Steps)
	}
	prices, err := given.solve(g.moves[:1], 1)
	if err != nil {
		return option.Result{}, err
	}
	return backward.Audit(alone, prices[base], rung.Sizes, g, budget)
}

func sum(counts []int) (total int) {
	for _, n := range counts {
		total += n
	}
	return total
}

func (g *grid) hasSheets() bool { return g.req.Payoff.IsAsian() || g.req.Payoff.IsLookback() }

// Rung implements backward.Ladder.
func (g *grid) Rung(level int) backward.Rung {
	sizes := option.Sizes{Points: sum(g.cells) << level, Steps: sum(g.steps) << level}
	work := float64(sizes.Points) * float64(sizes.Steps)
	if g.hasSheets() {
		columns := float64(sizes.Points) / 2
		if work *= columns / statesPerNode; columns*float64(sizes.Points) > mostStates {
			work = math.Inf(1)
		}
	}
	return backward.Rung{Sizes: sizes, Fineness: float64(int(1) << (2 * level)), Work: work}
}

// Solve implements backward.Ladder for the request itself. It keeps the other lanes for the Greeks. Sheets pay for each
// lane, so they leave those out on the levels that the Greeks may not need.
func (g *grid) Solve(_ *option.Request, level int) (backward.Reading, error) {
	moves := g.moves
	if g.hasSheets() && level > backward.FirstStop {
		moves = moves[:1]
	}
	prices, err := g.solve(moves, 1<<level)
	if g.prices = append(g.prices, prices[base]); len(moves) == lanes {
		g.solved = append(g.solved, prices)
	}
	reading := backward.Reading{Price: prices[base]}
	if level > 0 {
		reading.Doubt = g.erratic() * math.Abs(prices[base]-g.prices[level-1]) / 3
	}
	return reading, err
}

// erratic is the share of an extrapolation that is distrusted, because that much of the leading error depends on where
// things fall among the nodes.
func (g *grid) erratic() float64 {
	switch req := g.req; {
	case req.Surface.IsRefitted(), req.Discrete && req.Barrier.Type != option.NoBarrier: // a peak or a jump within a cell
		return 0.25
	case req.Payoff.IsAsian(), len(req.Dividends) > 0: // values are read between the nodes
		return 0.06
	}
	return 0
}

package grid

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// checkEvery is the number of nodes between looks at the context: under a millisecond of work.
const checkEvery = 1 << 16

// meter counts the work of one march, so that it can be cancelled and cannot go on for ever.
type meter struct {
	ctx        context.Context
	sinceCheck int
	iterated   float64 // nodes that an iterative solver has gone over again, which no size foretells
}

// spend counts nodes, and fails if the caller has given up.
func (m *meter) spend(nodes int) error {
	if m.sinceCheck += nodes; m.sinceCheck < checkEvery {
		return nil
	}
	m.sinceCheck = 0
	return backward.Cancelled(m.ctx)
}

// iterate counts one more round of an iterative solver.
func (m *meter) iterate(nodes int, solver option.Solver) error {
	if m.iterated += float64(nodes); m.iterated > MaxWork {
		return option.Errorf(option.LimitExceeded,
			"solver %s is past the limit of %.0g nodes on this grid; use fewer points, or another solver", solver, MaxWork)
	}
	return m.spend(nodes)
}

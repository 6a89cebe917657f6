package grid

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
)

// Section solves req on the fitted grid once for all the spots of a band around its own. It returns nil if they are
// not all held.
func Section(ctx context.Context, req *option.Request, band patch.Band) (*patch.Section, error) {
	m := newMarcher(ctx)
	defer m.release()
	return backward.Section(req, band, &ladder{m, fit(req)}, budget)
}

func (l *ladder) Sheets(req *option.Request, level int) (today, later backward.Sheet, years float64, err error) {
	if _, err = l.Solve(req, level); err != nil {
		return today, later, 0, err
	}
	return l.marcher.own.sheet(), l.marcher.later, l.marcher.laterYears, nil
}

// keepLater copies the contract's values at time t, from which the last step leads to today.
func (m *marcher) keepLater(t float64) {
	s := m.own.sheet()
	m.later, m.laterYears = backward.Sheet{S: append(m.later.S[:0], s.S...), V: append(m.later.V[:0], s.V...)}, t
}

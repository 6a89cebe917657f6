package limits

import (
	"context"
	"math"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
)

// Uses returns the limits of a book, or all that a scope sees, each as it stands now.
func Uses(ctx context.Context, s *store.Store, scope report.Scope, book string, staleAfter time.Duration) ([]report.LimitUse, error) {
	g := newGauge(s, scope, staleAfter)
	list, err := g.reader.Limits(ctx, book)
	if err != nil || len(list) == 0 {
		return nil, err
	}
	uses, limits := make([]report.LimitUse, len(list)), make([]*domain.Limit, len(list))
	for i := range list {
		limits[i] = &list[i]
	}
	runs, err := g.reader.RunsAt(ctx, reader.Cursor{Since: math.MaxInt64})
	if err != nil {
		return nil, err
	}
	for _, run := range runs {
		g.take(run)
	}
	if _, err := g.refresh(ctx, limits); err != nil {
		return nil, err
	}
	open, err := g.reader.Alerts(ctx, reader.AlertFilter{Book: book, Open: true}, reader.Window{Limit: 2 * domain.MaxLimits})
	if err != nil {
		return nil, err
	}
	since := make(map[string]domain.Instant)
	for _, alert := range open.Items {
		since[alert.LimitID] = alert.StoredAt
	}
	for i, l := range limits {
		r, err := g.read(ctx, l)
		if err != nil {
			return nil, err
		}
		uses[i] = report.LimitUse{Limit: *l, Status: r.Status(l, since[l.ID] != 0), Reading: r, Use: r.Use(l), BreachedSince: since[l.ID]}
	}
	return uses, nil
}

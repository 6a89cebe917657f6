package reader

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Every run carries its underlying's totals by book, so nothing here reads a position.

// exposures runs a query from the runs r and the underlyings u, and returns the totals that pass the filter.
// flags is the two expressions that say whether a run is stale and provisional.
func (r Reader) exposures(ctx context.Context, db pg.Querier, f Filter, flags, from string, args []any) (list []report.Exposure, err error) {
	var (
		mark               report.Mark
		symbol             string
		books              []string
		totals             []float64
		apart, costed      []int
		marked             []string
		stale, provisional bool
	)
	err = pg.Each(ctx, db, `SELECT `+markColumns("r", "id")+`, u.symbol, r.books, r.totals, r.apart, r.costed, r.flags, `+flags+` FROM `+from, args,
		markTargets(&mark, &symbol, &books, &totals, &apart, &costed, &marked, &stale, &provisional), func() error {
			if len(totals) != store.TotalWidth*len(books) {
				return store.Damagef("the totals of run %d do not match its books", mark.RunID)
			}
			for i, book := range books {
				if r.admits(f, book) {
					e := report.NewExposure(symbol, mark, new(store.UnpackTotal(book, totals[i*store.TotalWidth:])))
					e.Stale, e.Provisional = stale, provisional
					if i < len(costed) {
						e.WithoutPremium -= costed[i]
					}
					if i < len(marked) && marked[i] != "" {
						e.Flags = strings.Fields(marked[i])
					}
					if i < len(apart) {
						e.ValuedApart = apart[i]
					}
					list = append(list, e)
				}
			}
			return nil
		})
	return list, err
}

func (r Reader) liveExposures(ctx context.Context, db pg.Querier, f Filter, m Moment) ([]report.Exposure, error) {
	var q query
	from := `(` + r.underlyings(&q, f) + `) u, core.last_run(u.id, false, ` + q.moment(m) + `) r`
	return r.exposures(ctx, db, f, "false, false", from, q.args)
}

func (r Reader) closingExposures(ctx context.Context, db pg.Querier, f Filter, key RevisionKey) ([]report.Exposure, error) {
	var q query
	from := `(` + r.underlyings(&q, f) + `) u` + closingRun(&q, key, "u.id", "m") + `, LATERAL (SELECT * FROM core.eod_runs WHERE id = m.run_id LIMIT 1) r`
	return r.exposures(ctx, db, f, "m.stale, m.provisional", from, q.args)
}

// ErrPending is returned for positions in an underlying that has had no run yet.
var ErrPending = errors.New("trades are booked, and their first run is under way")

// Holdings returns, for each underlying with positions that pass the filter, its latest run with just those
// positions, each with its latest valuation.
func (r Reader) Holdings(ctx context.Context, f Filter) (runs []*valuation.Run, err error) {
	var (
		q       query
		symbols []string
	)
	sql := `SELECT ARRAY(SELECT symbol FROM (` + r.underlyings(&q, f) + `) u
		WHERE EXISTS (SELECT FROM core.positions WHERE underlying_id = u.id AND NOT cancelled) ORDER BY symbol)`
	if err := r.store.Pool().QueryRow(ctx, sql, q.args...).Scan(&symbols); err != nil {
		return nil, err
	}
	for _, symbol := range symbols {
		whole, err := r.store.LoadBook(ctx, symbol)
		if errors.Is(err, store.ErrNotFound) {
			return nil, ErrPending
		}
		if err != nil {
			return nil, err
		}
		if part := r.admitted(whole, f); len(part.Holdings) > 0 {
			runs = append(runs, part)
		}
	}
	return runs, nil
}

// HasBook reports whether a trade has ever been booked in a book of the scope.
func (r Reader) HasBook(ctx context.Context, book string) (found bool, err error) {
	err = r.store.Pool().QueryRow(ctx, `SELECT EXISTS (SELECT FROM core.book_underlyings WHERE book = $1)`, book).Scan(&found)
	return found && r.scope.Allows(book), err
}

// BookHistory returns the totals of the filter's book at evenly spaced times within the span, as far as it has runs.
// It passes over a run at a busted spot, unless no other has followed it. If a currency is given, each point is
// converted at the rates of its own time.
func (r Reader) BookHistory(ctx context.Context, f Filter, span Span, staleAfter time.Duration, currency string) (h report.BookHistory, err error) {
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) (err error) {
		if h.DroppedBefore, err = droppedBefore(ctx, db); err != nil {
			return err
		}
		var (
			q           query
			first, last domain.Instant
		)
		// Before the time from which every underlying is whole, a total would silently lack some of them.
		err = db.QueryRow(ctx, `
			SELECT greatest(`+q.arg(pg.Instant(span.From))+`::timestamptz, min(a.valued_at), max(whole.valued_at)), least(`+q.arg(pg.Instant(span.To))+`::timestamptz, max(z.valued_at))
			FROM (`+r.underlyings(&q, f)+`) u
			CROSS JOIN LATERAL (SELECT valued_at FROM core.live_runs WHERE underlying_id = u.id AND valued_at IS NOT NULL ORDER BY valued_at LIMIT 1) a
			CROSS JOIN LATERAL core.last_run(u.id, false, 'infinity', '{}') z
			CROSS JOIN LATERAL core.whole_since(u.id) AS since
			LEFT JOIN LATERAL (SELECT valued_at FROM core.last_run(u.id, false, since, '{}') WHERE since IS NOT NULL) whole ON true`, q.args...,
		).Scan(pg.At(&first), pg.At(&last))
		if err != nil || first == 0 || first > last {
			return err
		}
		times := evenTimes(first, last, span.Points)
		converters, err := convertersAt(ctx, db, currency, times, staleAfter)
		if err == nil {
			h.Items, err = r.bookPoints(ctx, db, f, times, converters)
		}
		h.Conversion = converters[len(times)-1].Conversion()
		for _, converter := range converters {
			h.NameAlso(converter.Conversion())
		}
		return err
	})
	return h, err
}

func (r Reader) bookPoints(ctx context.Context, db pg.Querier, f Filter, times []time.Time, converters []*report.Converter) ([]report.BookPoint, error) {
	var (
		q             query
		place, costed int
		symbol        string
		mark          report.Mark
		totals        []float64
		points        = make([][]report.BookPoint, len(times))
	)
	sql := `
		SELECT place - 1, u.symbol, r.currency, coalesce(r.spot, 0), coalesce(r.costed[i], 0), r.totals[w * (i - 1) + 1 : w * i]
		FROM (` + r.underlyings(&q, f) + ` ORDER BY symbol OFFSET 0) u, unnest(` + q.arg(times) + `::timestamptz[]) WITH ORDINALITY AS sample (t, place),
			LATERAL (
				SELECT * FROM core.live_runs r WHERE underlying_id = u.id AND valued_at <= t AND trigger <> 'apart'
					AND (` + spotStands + ` OR id = (SELECT id FROM core.last_run(u.id, false, 'infinity', '{}')))
				ORDER BY valued_at DESC, id DESC LIMIT 1) r,
			array_position(r.books, ` + q.arg(f.Book) + `) AS i, (SELECT ` + q.arg(store.TotalWidth) + `::int AS w) width
		WHERE i IS NOT NULL`
	err := pg.Each(ctx, db, sql, q.args, []any{&place, &symbol, &mark.Currency, &mark.Spot.Price, &costed, &totals}, func() error {
		e := report.NewExposure(symbol, mark, new(store.UnpackTotal(f.Book, totals)))
		e.WithoutPremium -= costed
		converters[place].Exposure(&e)
		report.In(&points[place], report.BookPoint{Time: domain.At(times[place]), Unit: report.UnitOf(e.Currency, symbol)}).Add(&e.Sums)
		return nil
	})
	return slices.Concat(points...), err
}

// Latest returns each underlying's newest live run, with every book that holds it: the caller must limit them.
func Latest(ctx context.Context, s *store.Store) (list []report.Latest, err error) {
	var l report.Latest
	err = New(s, report.Scope{}).read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		return pg.Each(ctx, db, `
			SELECT r.id, u.symbol, r.valued_at, coalesce(r.spot, 0), r.books
			FROM core.underlyings u, core.last_run(u.id, false, 'infinity', '{}') r ORDER BY u.symbol`, nil,
			[]any{&l.RunID, &l.Underlying, pg.At(&l.ValuedAt), &l.Spot, &l.Books}, func() error {
				list, l = append(list, l), report.Latest{}
				return nil
			})
	})
	return list, err
}

package reader

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Screen is what no index can give: an order other than by trade id, and conditions on results and terms.
type Screen struct {
	// Sort is one of SortKeys, after "-" for descending. Rows with no such figure come last either way.
	Sort                   string
	Search                 string // a part of the trade id, in any case
	Status, State          string
	Instrument, Flag       string
	Type, Exercise, Payoff string
	Barrier, Stale         bool // only those that have one, or are so
}

// Valuations lists the latest valuation of each trade that is not cancelled, at the bookmark's moment. With no
// screen, the work depends on the window alone. With one, every position that passes the filter is looked at,
// and total counts those that pass the screen.
func (r Reader) Valuations(ctx context.Context, f Filter, screen Screen, staleAfter time.Duration, w Window) (l Listing[report.Valuation], total *int, err error) {
	var (
		q      query
		source string
	)
	m, order := w.After.Moment, "p.trade_id"
	if screen == (Screen{}) {
		source = r.candidates(&q, f, w.After.Key)
	} else {
		ids, n, err := r.screen(ctx, f, screen, m.Time.Add(-staleAfter), w)
		if err != nil {
			return l, nil, err
		}
		total, order = &n, "p.place"
		source = `SELECT place, found.* FROM unnest(` + q.arg(ids) + `::text[]) WITH ORDINALITY AS chosen (id, place),
			LATERAL (SELECT underlying_id, slot FROM core.positions WHERE trade_id = chosen.id LIMIT 1) found`
	}
	sql := `SELECT ` + resultColumns("x") + `, ` + markColumns("x", "run_id") + `, v.body
		FROM (` + source + `) p CROSS JOIN LATERAL core.result_at(p.underlying_id, p.slot, ` + q.moment(m) + `) x` + versionOf("x.version", "v") + `
		WHERE ` + r.inBooks(&q, f, "v.book") + ` ORDER BY ` + order + q.limit(w)
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		if err := r.requireHistory(ctx, db, f, m); err != nil {
			return err
		}
		var (
			row  resultRow
			mark report.Mark
			body []byte
		)
		return pg.Each(ctx, db, sql, q.args, row.targets(markTargets(&mark, &body)...), func() error {
			trade, unreadable := store.ReadTrade(body)
			result, err := row.valuation()
			v := report.NewValuation(trade, mark, &result)
			v.Stale = report.IsStale(v.SpotTime, m.Time, staleAfter) && !result.Note.Final
			l.Items = append(l.Items, v)
			return cmp.Or(unreadable, err)
		})
	})
	l.cut(w, func(last *report.Valuation) Bookmark {
		return Bookmark{Moment: m, Key: last.TradeID, Number: w.After.Number + int64(w.Limit)}
	})
	return l, total, err
}

// sortKey is an expression over the version v, the result x and its run r. x.figure is the named one of its figures.
type sortKey struct{ expression, figure string }

// adjusted is a level of the version v, in the shares of the result x.
func adjusted(level string) string {
	return `((v.body->>'` + level + `')::float8 - coalesce((x.note->'adjustment'->>'special_dividend')::float8, 0)) / coalesce((x.note->'adjustment'->>'ratio')::float8, 1)`
}

const (
	isValued     = `NOT x.note ? 'reason'`
	quantityLeft = `core.quantity(x.note, v.quantity)`
)

var (
	// barrierDistance is the twin of the one that report.NewValuation shows.
	barrierDistance = `CASE WHEN x.note->>'state' = 'live' THEN CASE left(v.body->>'barrier_type', 3)
		WHEN 'dow' THEN r.spot - ` + adjusted("barrier") + `
		WHEN 'up-' THEN ` + adjusted("barrier") + ` - r.spot
		WHEN 'dou' THEN least(r.spot - ` + adjusted("barrier") + `, ` + adjusted("barrier_upper") + ` - r.spot) END / r.spot END`
)

// scaledFigure is a figure of the result x for the whole position, or null if that failed. Postgres calls it an error
// when a product underflows, and engine 1 could store a figure that small.
func scaledFigure(figure string) string {
	return `CASE WHEN ` + isValued + ` THEN CASE WHEN abs(` + figure + `) < 1e-200 THEN 0 ELSE ` + figure + ` END END * ` + quantityLeft + ` * v.multiplier`
}

var sortKeys = func() map[string]sortKey {
	unit, scaled := `CASE WHEN `+isValued+` THEN x.figure END`, scaledFigure("x.figure")
	keys := map[string]sortKey{
		"trade_id": {expression: "v.trade_id"}, "book": {expression: "v.book"}, "underlying": {expression: "w.symbol"},
		"quantity": {expression: quantityLeft}, "strike": {expression: adjusted("strike")},
		"expiry": {expression: `(v.body->>'expiry') COLLATE "C"`}, "barrier_distance": {expression: barrierDistance},
		"price": {unit, "price"}, "value": {scaled, "price"}, "error_estimate": {unit, "error_estimate"},
	}
	for _, greek := range []string{"delta", "gamma", "vega", "theta", "rho"} {
		keys[greek], keys["position_"+greek] = sortKey{unit, greek}, sortKey{scaled, greek}
	}
	return keys
}()

// SortKeys lists what valuations can be sorted by.
func SortKeys() []string { return slices.Sorted(maps.Keys(sortKeys)) }

// latestInBulk is core.result_at for all positions of some underlyings at once: it reads each table once, and each
// block of results once. Its arguments are the underlyings, the moment, the figures, the size of a block and what to select.
const latestInBulk = `
	WITH scope AS MATERIALIZED (
		SELECT u.id, u.symbol, (SELECT id FROM core.last_run(u.id, true, %[2]s)) AS last_full FROM (%[1]s) u
	), booked AS (
		SELECT underlying_id, slot, max(version) AS version FROM core.trade_versions
		WHERE underlying_id IN (SELECT id FROM scope) AND core.stored_by(stored_at, xmin, %[2]s)
		GROUP BY 1, 2 HAVING max(version) = max(version) FILTER (WHERE NOT cancelled)
	), pinned AS (
		SELECT underlying_id, slot, max(run_id) AS run_id, max(run_id) FILTER (WHERE final) AS last_final FROM core.pins
		WHERE underlying_id IN (SELECT id FROM scope) AND core.stored_by(stored_at, xmin, %[2]s) GROUP BY 1, 2
	), wanted AS MATERIALIZED (
		SELECT underlying_id, slot, version, symbol, CASE WHEN run_id = last_final THEN run_id ELSE greatest(run_id, last_full) END AS run_id
		FROM booked JOIN scope ON id = underlying_id LEFT JOIN pinned USING (underlying_id, slot)
	), blocks AS MATERIALIZED (
		SELECT DISTINCT underlying_id, slot / %[4]d AS block, run_id FROM wanted
	), cells AS MATERIALIZED (
		SELECT b.run_id, b.block * %[4]d + unnest(b.slots) AS slot, unnest(b.versions) AS version, b.notes->unnest(b.note) AS note, %[3]s
		FROM blocks k, LATERAL (
			SELECT * FROM core.results WHERE (underlying_id, block, run_id) = (k.underlying_id, k.block, k.run_id) LIMIT 1) b
	), marks AS MATERIALIZED (
		SELECT r.* FROM (SELECT DISTINCT run_id FROM blocks) k, LATERAL (SELECT id, spot, spot_time, currency FROM core.live_runs WHERE id = k.run_id LIMIT 1) r
	)
	SELECT %[5]s
	FROM wanted w LEFT JOIN cells x USING (run_id, slot) LEFT JOIN marks r ON r.id = x.run_id
	JOIN core.trade_versions v ON (v.underlying_id, v.slot, v.version) = (w.underlying_id, w.slot, coalesce(x.version, w.version))`

// screened selects from the latest valuations that pass a filter and a screen.
func (r Reader) screened(q *query, f Filter, s Screen, m Moment, staleBefore domain.Instant, figures, selected string) string {
	return fmt.Sprintf(latestInBulk, r.underlyings(q, f), q.moment(m), figures, store.BlockSize, selected) +
		` WHERE ` + r.inBooks(q, f, "v.book") + q.equals("v.trade_id", f.Trade) + s.conditions(q, staleBefore)
}

// screen returns the ids of the window's trades, in order. The moment is fixed, so a count of rows is a sound bookmark.
func (r Reader) screen(ctx context.Context, f Filter, s Screen, staleBefore domain.Instant, w Window) (ids []string, total int, err error) {
	name, descending := strings.CutPrefix(cmp.Or(s.Sort, "trade_id"), "-")
	key, known := sortKeys[name]
	if !known {
		return nil, 0, fmt.Errorf("there is no sort key %q", name)
	}
	if descending {
		key.expression += " DESC"
	}
	var q query
	sql := r.screened(&q, f, s, w.After.Moment, staleBefore, `unnest(b.`+cmp.Or(key.figure, "price")+`) AS figure`, `v.trade_id, count(*) OVER ()`) +
		` ORDER BY ` + key.expression + ` NULLS LAST, v.trade_id` + q.limit(w) + ` OFFSET ` + strconv.FormatInt(w.After.Number, 10)
	err = r.read(ctx, inBulk, func(ctx context.Context, db pg.Querier) error {
		var id string
		return pg.Each(ctx, db, sql, q.args, []any{&id, &total}, func() error {
			ids = append(ids, id)
			return nil
		})
	})
	return ids, total, err
}

func (s *Screen) conditions(q *query, staleBefore domain.Instant) string {
	sql := q.equals(`CASE WHEN `+isValued+` THEN 'ok' ELSE 'failed' END`, s.Status) + q.equals(`coalesce(x.note->>'state', 'live')`, s.State) +
		q.equals(`v.body->>'type'`, s.Type) + q.equals(`v.body->>'exercise'`, s.Exercise) + q.equals(`v.body->>'payoff'`, s.Payoff) +
		q.equals(`coalesce(v.body->>'instrument', 'option')`, s.Instrument)
	if s.Search != "" {
		sql += ` AND strpos(lower(v.trade_id COLLATE "default"), lower(` + q.arg(s.Search) + `)) > 0`
	}
	if s.Flag != "" {
		sql += ` AND ` + q.arg(s.Flag) + ` = ANY (core.flags(x.note))`
	}
	if s.Barrier {
		sql += ` AND v.body->>'barrier_type' IS NOT NULL`
	}
	if s.Stale {
		sql += ` AND r.spot_time < ` + q.arg(pg.Instant(staleBefore)) + ` AND NOT x.note ? 'final'`
	}
	return sql
}

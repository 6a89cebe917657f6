package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// upkeep runs a transaction that may remove live history. Only one runs at a time, over all replicas.
func (s *Store) upkeep(ctx context.Context, do func(pgx.Tx) error) error {
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('tickmark upkeep')), set_config('tickmark.upkeep', 'on', true)`); err != nil {
			return err
		}
		return do(tx)
	})
	const lockNotAvailable = "55P03"
	if hasCode(err, lockNotAvailable) {
		err = errors.Join(errors.New("a long query holds the live results"), err)
	}
	return err
}

// ThinMinute thins the oldest minute of live runs that ends by t and has not been thinned. It returns how many runs it
// removed, and whether there was such a minute. The schema's core.runs_to_keep says which stay.
func (s *Store) ThinMinute(ctx context.Context, t time.Time) (removed int64, found bool, err error) {
	err = s.upkeep(ctx, func(tx pgx.Tx) error {
		var first *int64
		if err := tx.QueryRow(ctx, `
			SELECT min(id) FROM core.live_runs WHERE id >= (SELECT core.run_id_at(coalesce(thinned_before, $1)) FROM core.thinning)`,
			pg.Instant(RunEpoch)).Scan(&first); err != nil || first == nil {
			return err
		}
		start := (RunEpoch + domain.Instant(*first)).Time().Truncate(time.Minute)
		end := start.Add(time.Minute)
		if found = !end.After(t); !found {
			return nil
		}
		// The bounds are written out, so that only the minute's own partitions are opened.
		low, high := RunIDAt(domain.At(start)), RunIDAt(domain.At(end))
		return tx.QueryRow(ctx, fmt.Sprintf(`
			WITH gone AS (
				DELETE FROM core.live_runs WHERE id >= %[1]d AND id < %[2]d AND id NOT IN (SELECT core.runs_to_keep($1))
				RETURNING id, underlying_id, market),
			blocks AS MATERIALIZED (
				SELECT underlying_id, generate_series(0, (SELECT max(slot) / %[3]d FROM core.trade_versions v WHERE v.underlying_id = u.underlying_id)) AS block, ids
				FROM (SELECT underlying_id, array_agg(id) AS ids FROM gone GROUP BY underlying_id) u),
			results AS (
				DELETE FROM core.results r USING blocks b
				WHERE (r.underlying_id, r.block) = (b.underlying_id, b.block) AND r.run_id = ANY (b.ids) AND r.run_id >= %[1]d AND r.run_id < %[2]d),
			pins AS (DELETE FROM core.pins WHERE run_id = ANY (ARRAY(SELECT id FROM gone))),
			loose AS (INSERT INTO core.loose_documents SELECT DISTINCT market FROM gone ON CONFLICT DO NOTHING),
			done AS (UPDATE core.thinning SET thinned_before = $2)
			SELECT count(*) FROM gone`, low, high, BlockSize), start, end).Scan(&removed)
	})
	return removed, found, err
}

// VacuumThinned lets new results take the room of those that were thinned away. Autovacuum would first wait for a
// fifth of a partition to be dead.
func (s *Store) VacuumThinned(ctx context.Context) error {
	var suffix string
	err := s.pool.QueryRow(ctx, `
		SELECT suffix FROM core.run_partitions, core.thinning
		WHERE ((thinned_before - interval '1 minute') AT TIME ZONE 'UTC')::date BETWEEN first_day AND last_day`).Scan(&suffix)
	if err != nil {
		return ignoreNoRows(err)
	}
	// The suffix is digits and an underscore.
	_, err = s.pool.Exec(ctx, fmt.Sprintf(`VACUUM (SKIP_LOCKED, TRUNCATE false) core.results_%[1]s, core.live_runs_%[1]s`, suffix))
	return err
}

// CompactThinned rewrites the oldest partition that thinning has left behind, to give back the gaps in it, which no
// new result can take. It reports whether there was one.
func (s *Store) CompactThinned(ctx context.Context) (found bool, err error) {
	err = s.upkeep(ctx, func(tx pgx.Tx) error {
		var (
			suffix      string
			first, last time.Time
		)
		err := tx.QueryRow(ctx, `
			SELECT suffix, first_day, last_day + 1 FROM core.run_partitions, core.thinning
			WHERE last_day < (thinned_before AT TIME ZONE 'UTC')::date AND (first_day >= compacted_before) IS NOT FALSE
			ORDER BY first_day LIMIT 1`).Scan(&suffix, &first, &last)
		if found = err == nil; !found {
			return ignoreNoRows(err)
		}
		fill := fmt.Sprintf(`
			INSERT INTO core.live_runs_next SELECT * FROM core.live_runs_%[1]s ORDER BY id;
			INSERT INTO core.results_next SELECT * FROM core.results_%[1]s;`, suffix)
		if err := replacePartitions(ctx, tx, fill, []string{suffix}, suffix, RunIDAt(domain.At(first)), RunIDAt(domain.At(last))); err != nil {
			return err
		}
		_, err = tx.Exec(ctx, `UPDATE core.thinning SET compacted_before = $1`, last)
		return err
	})
	return found, err
}

func ignoreNoRows(err error) error {
	if errors.Is(err, pgx.ErrNoRows) {
		return nil
	}
	return err
}

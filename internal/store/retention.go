package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// longRetention is where partitions of live runs change from days to months. Days can be dropped sooner, but every
// read pays for each partition that is kept.
const longRetention = 45 * 24 * time.Hour

// MakeRoomForRuns creates the partitions for live runs from yesterday to the day after tomorrow. A retention of 0
// is for ever.
func (s *Store) MakeRoomForRuns(ctx context.Context, retention time.Duration) error {
	_, err := s.pool.Exec(ctx, fmt.Sprintf(`
		DO $$ BEGIN FOR days IN -1..2 LOOP CALL core.ensure_run_day((now() AT TIME ZONE 'UTC')::date + days, %t); END LOOP; END $$`,
		retention == 0 || retention > longRetention))
	return err
}

// DropBefore drops the partitions of live runs that end before t, and returns how many that was.
// The runs that hold a trade's latest valuation are kept whole, so that they still replay.
func (s *Store) DropBefore(ctx context.Context, t time.Time) (partitions int, err error) {
	err = s.upkeep(ctx, func(tx pgx.Tx) error {
		var (
			suffixes []string
			cutoff   domain.Date
		)
		if err := tx.QueryRow(ctx, `SELECT array_agg(suffix), max(last_day) + 1 FROM core.run_partitions WHERE last_day < $1`,
			pg.Date(domain.DateOf(t.UTC()))).Scan(&suffixes, (*pg.Date)(&cutoff)); err != nil || len(suffixes) == 0 {
			return err
		}
		partitions = len(suffixes)
		return drop(ctx, tx, cutoff.Time(), suffixes)
	})
	return partitions, err
}

// drop replaces the old partitions by one, named kept, with what is still needed from them and from the last kept.
func drop(ctx context.Context, tx pgx.Tx, cutoff time.Time, suffixes []string) error {
	bound := RunIDAt(domain.At(cutoff))
	fill := fmt.Sprintf(`
		INSERT INTO core.loose_documents SELECT DISTINCT market FROM core.live_runs WHERE id < %[1]d ON CONFLICT DO NOTHING;
		INSERT INTO core.live_runs_next SELECT * FROM core.live_runs WHERE id < %[1]d AND id IN (
			(SELECT DISTINCT ON (underlying_id, slot) run_id FROM core.pins ORDER BY underlying_id, slot, run_id DESC)
			UNION SELECT (SELECT max(id) FROM core.live_runs WHERE underlying_id = u.id) FROM core.underlyings u
			UNION SELECT (SELECT max(id) FROM core.live_runs WHERE underlying_id = u.id AND is_full) FROM core.underlyings u);
		INSERT INTO core.results_next SELECT b.* FROM core.live_runs_next r,
			generate_series(0, (SELECT max(slot) / %[2]d FROM core.trade_versions WHERE underlying_id = r.underlying_id)) AS n, core.results b
			WHERE (b.underlying_id, b.block, b.run_id) = (r.underlying_id, n, r.id);`, bound, BlockSize)
	if err := replacePartitions(ctx, tx, fill, append(suffixes, "kept"), "kept", 0, bound); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `INSERT INTO core.retention (dropped_before) VALUES ($1)`, cutoff)
	return err
}

// replacePartitions drops the partitions of live runs and results with the old suffixes, and attaches one for the ids
// from low up to high in their place. fill is the SQL that fills it, as core.live_runs_next and core.results_next.
// Suffixes are words, digits and underscores.
//
// The copy is made, indexed and checked first, so that writers wait only for the swap. Readers lock the tables in any
// order, so the swap gives way before Postgres would look for a deadlock, and tries again.
func replacePartitions(ctx context.Context, tx pgx.Tx, fill string, old []string, suffix string, low, high int64) error {
	script := fmt.Sprintf(`
		CREATE TABLE core.live_runs_next (LIKE core.live_runs INCLUDING ALL, CONSTRAINT fits CHECK (purpose = 'live' AND id >= %[1]d AND id < %[2]d))
			WITH (toast_tuple_target = 8160);
		CREATE TABLE core.results_next (LIKE core.results INCLUDING ALL, CONSTRAINT fits CHECK (run_id >= %[1]d AND run_id < %[2]d))
			WITH (toast_tuple_target = 8160);
		%[3]s
		SELECT pg_advisory_xact_lock(hashtext('tickmark partitions'));
		SET LOCAL lock_timeout = '200ms';
		DO $$ BEGIN FOR attempt IN 1..30 LOOP
			BEGIN
				LOCK ONLY core.runs, ONLY core.live_runs, ONLY core.results;
				RETURN;
			EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
				IF attempt = 30 THEN RAISE; END IF;
				PERFORM pg_sleep(0.2);
			END;
		END LOOP; END $$;`, low, high, fill)
	for _, name := range old {
		script += fmt.Sprintf(`DROP TABLE IF EXISTS core.live_runs_%[1]s, core.results_%[1]s;`, name)
	}
	for _, parent := range []string{"live_runs", "results"} {
		script += fmt.Sprintf(`
			ALTER TABLE core.%[1]s_next RENAME TO %[1]s_%[2]s;
			CALL core.attach_partition('%[1]s', '%[1]s_%[2]s', '%[3]d', '%[4]d');`, parent, suffix, low, high)
	}
	_, err := tx.Exec(ctx, script)
	return err
}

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
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		// No lease covers this transaction, so only the server can end it if its connection goes silent.
		if _, err := tx.Exec(ctx, `SET LOCAL idle_in_transaction_session_timeout = '30s'; SELECT pg_advisory_xact_lock(hashtext('tickmark partitions'))`); err != nil {
			return err
		}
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
	const lockNotAvailable = "55P03"
	if hasCode(err, lockNotAvailable) {
		err = errors.Join(errors.New("a long query holds the live results"), err)
	}
	return partitions, err
}

// drop replaces the old partitions by one, named kept, with what is still needed from them and from the last kept.
// The copy is made first, so that writers wait only for the swap. Readers lock the tables in any order, so the swap
// gives way before Postgres would look for a deadlock, and tries again.
func drop(ctx context.Context, tx pgx.Tx, cutoff time.Time, suffixes []string) error {
	bound := RunIDAt(domain.At(cutoff))
	script := fmt.Sprintf(`
		CALL core.prepare_partition('live_runs', 'live_runs_next');
		CALL core.prepare_partition('results', 'results_next');
		INSERT INTO core.live_runs_next SELECT * FROM core.live_runs WHERE id < %[1]d AND id IN (
			(SELECT DISTINCT ON (underlying_id, slot) run_id FROM core.pins ORDER BY underlying_id, slot, run_id DESC)
			UNION SELECT (SELECT max(id) FROM core.live_runs WHERE underlying_id = u.id) FROM core.underlyings u
			UNION SELECT (SELECT max(id) FROM core.live_runs WHERE underlying_id = u.id AND is_full) FROM core.underlyings u);
		INSERT INTO core.results_next SELECT b.* FROM core.live_runs_next r,
			generate_series(0, (SELECT max(slot) / %[2]d FROM core.trade_versions WHERE underlying_id = r.underlying_id)) AS n, core.results b
			WHERE (b.underlying_id, b.block, b.run_id) = (r.underlying_id, n, r.id);
		SET LOCAL lock_timeout = '200ms';
		DO $$ BEGIN FOR attempt IN 1..30 LOOP
			BEGIN
				LOCK ONLY core.runs, ONLY core.live_runs, ONLY core.results;
				RETURN;
			EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
				IF attempt = 30 THEN RAISE; END IF;
				PERFORM pg_sleep(0.2);
			END;
		END LOOP; END $$;
		DROP TABLE IF EXISTS core.live_runs_kept, core.results_kept;`, bound, BlockSize)
	for _, suffix := range suffixes { // digits and an underscore
		script += fmt.Sprintf(`DROP TABLE core.live_runs_%[1]s, core.results_%[1]s;`, suffix)
	}
	for _, parent := range []string{"live_runs", "results"} {
		script += fmt.Sprintf(`
			ALTER TABLE core.%[1]s_next RENAME TO %[1]s_kept;
			CALL core.attach_partition('%[1]s', '%[1]s_kept', 'MINVALUE', '%[2]d');`, parent, bound)
	}
	if _, err := tx.Exec(ctx, script); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `INSERT INTO core.retention (dropped_before) VALUES ($1)`, cutoff)
	return err
}

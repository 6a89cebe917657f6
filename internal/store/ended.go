package store

import (
	"context"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Ending is the end-of-day row of a position that has ended. It counts in the run that brings it and in all the
// underlying's later runs, until another replaces it. One with no Note takes the row away.
type Ending struct {
	Slot     int32
	Version  int
	Note     *valuation.Note
	CashPaid float64
}

var endedRows = newTable("core.eod_ended", "underlying_id, slot, run_id, version, cash_paid, note")

func (e *Ending) encode(t *table, underlying int32, run int64) {
	t.row().int4(int(underlying)).int4(int(e.Slot)).int8(run)
	if e.Note == nil {
		t.null().null().null()
		return
	}
	t.int4(e.Version).float8(e.CashPaid).jsonb(mustJSON(e.Note))
}

// Endings visits the ended rows of an underlying's last end-of-day run. It also makes sure that the Writer's next run
// comes after that one, whatever the database's clock has done.
func (w *Writer) Endings(ctx context.Context, underlying int32, visit func(Ending)) error {
	var (
		last int64
		e    Ending
		note []byte
	)
	err := w.store.pool.QueryRow(ctx, `SELECT coalesce(max(id), 0) FROM core.eod_runs WHERE underlying_id = $1`, underlying).Scan(&last)
	if w.closingID = max(w.closingID, last); err != nil || last == 0 {
		return err
	}
	return pg.Each(ctx, w.store.pool, `
		SELECT * FROM (SELECT DISTINCT ON (slot) slot, version, note FROM core.eod_ended WHERE underlying_id = $1 ORDER BY slot DESC, run_id DESC) e
		WHERE version IS NOT NULL`, []any{underlying}, []any{&e.Slot, &e.Version, &note}, func() error {
		e.Note = new(valuation.Note)
		err := json.Unmarshal(note, e.Note)
		if err == nil {
			visit(e)
		}
		return err
	})
}

package store

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// storedRun is a run being read back, with what its audit needs beside.
type storedRun struct {
	valuation.Stored
	underlying int32
	versions   []int32   // of each holding
	cashPaid   []float64 // likewise, at an end of day
}

// LoadRun returns a run whole: its snapshot, holdings and valuations.
func (s *Store) LoadRun(ctx context.Context, id int64) (*valuation.Run, error) {
	r, err := s.loadRun(ctx, id)
	if err != nil {
		return nil, err
	}
	return &r.Run, nil
}

// Replay recomputes a run from the database alone, and compares it with what is stored.
func (s *Store) Replay(ctx context.Context, id int64) (valuation.Replay, error) {
	r, err := s.loadForAudit(ctx, id)
	if damage, ok := errors.AsType[*DamagedError](err); ok {
		return valuation.Unreadable(id, damage), nil
	}
	if err != nil {
		return valuation.Replay{}, err
	}
	return r.Replay(ctx)
}

// loadForAudit also looks for the run's spot in the journal.
func (s *Store) loadForAudit(ctx context.Context, id int64) (*storedRun, error) {
	r, err := s.loadRun(ctx, id)
	if err != nil || r.Spot.IsZero() {
		return r, err
	}
	var prices []float64
	err = s.pool.QueryRow(ctx, `SELECT array_agg(DISTINCT price) FROM (`+standing+`) t`,
		r.underlying, r.JournalSeq, pg.Instant(r.Spot.Time), pg.Instant(r.Spot.Time)).Scan(&prices)
	sinceTick := r.Market.Splits.Between(min(r.Spot.Time, r.Clock), r.Clock)
	r.SpotInJournal = slices.ContainsFunc(prices, func(price float64) bool { return sinceTick.Price(price) == r.Spot.Price })
	return r, err
}

// DamagedError is an error in what is stored, as opposed to one in reaching it.
type DamagedError struct{ error }

// Damagef returns a *DamagedError.
func Damagef(format string, args ...any) error { return &DamagedError{fmt.Errorf(format, args...)} }

// loadRun reads on one snapshot, so that a run which is thinned away meanwhile does not look altered.
func (s *Store) loadRun(ctx context.Context, id int64) (*storedRun, error) {
	tx, err := s.pool.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly})
	if err != nil {
		return nil, err
	}
	defer tx.Rollback(ctx) //nolint:errcheck // it has only read
	r, err := loadHead(ctx, tx, id)
	if err != nil {
		return nil, err
	}
	if r.Purpose == valuation.EndOfDay {
		err = r.loadRows(ctx, tx)
	} else {
		err = r.loadBlocks(ctx, tx, `
			SELECT $2::bigint, n FROM generate_series(0, (SELECT max(slot) / $3 FROM core.trade_versions WHERE underlying_id = $1)) AS n`,
			[]any{id, BlockSize}, func(int32, int64) bool { return true })
	}
	if err != nil {
		return nil, err
	}
	return r, r.loadTrades(ctx, tx)
}

func loadHead(ctx context.Context, q pg.Querier, id int64) (*storedRun, error) {
	r := &storedRun{}
	r.ID, r.Market, r.Config = id, &domain.Market{}, &valuation.Config{}
	var (
		market, config, digest []byte
		books                  []string
		totals                 []float64
		apart                  []int
	)
	err := q.QueryRow(ctx, `
		SELECT r.purpose, u.id, u.symbol, r.is_full, r.date, r.valued_at, coalesce(r.spot, 0), r.spot_time, r.spot_close, r.currency,
			core.document(r.market), core.document(r.config),
			r.engine, r.digest, r.journal_seq, r.trigger, r.source, r.input_seq, r.inputs, r.positions, r.failed,
			r.trace_id, r.started_at, r.duration, r.books, r.totals, r.apart
		FROM core.runs r JOIN core.underlyings u ON u.id = r.underlying_id WHERE r.id = $1`, id,
	).Scan(&r.Purpose, &r.underlying, &r.Underlying, &r.Full, (*pg.Date)(&r.Date), pg.At(&r.Clock), &r.Spot.Price, pg.At(&r.Spot.Time), &r.Spot.Close, &r.Currency,
		&market, &config, &r.Engine, &digest, &r.JournalSeq, &r.Trigger.Kind, &r.Trigger.Source, &r.Trigger.Sequence, &r.Trigger.Inputs, &r.Positions, &r.Failed,
		&r.TraceID, &r.StartedAt, &r.Duration, &books, &totals, &apart)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	copy(r.Digest[:], digest)
	r.MarketDigest, r.ConfigDigest = sha256.Sum256(market), sha256.Sum256(config)
	if err := errors.Join(json.Unmarshal(market, r.Market), json.Unmarshal(config, r.Config)); err != nil {
		return nil, Damagef("its market or configuration: %w", err)
	}
	if len(totals) != TotalWidth*len(books) {
		return nil, Damagef("its totals do not match its books")
	}
	for i, book := range books {
		r.Totals = append(r.Totals, UnpackTotal(book, totals[i*TotalWidth:]))
		if i < len(apart) {
			r.Totals[i].Apart = apart[i]
		}
	}
	return r, nil
}

func (r *storedRun) add(slot, version int32, v valuation.Valuation) {
	r.Holdings = append(r.Holdings, valuation.Holding{Slot: slot, Standing: v.Note.Standing})
	r.Valuations, r.versions = append(r.Valuations, v), append(r.versions, version)
}

// loadBlocks reads the blocks whose run and number a query gives ($1 is the underlying), and keeps the wanted slots.
func (r *storedRun) loadBlocks(ctx context.Context, q pg.Querier, blocks string, args []any, wanted func(slot int32, run int64) bool) error {
	var (
		run           int64
		block         int32
		slots, places []int16
		versions      []int32
		f             [7][]float64
		vols          []float64
		body          []byte
	)
	return pg.Each(ctx, q, `
		SELECT run_id, block, slots, note, versions, price, delta, gamma, vega, theta, rho, error_estimate, vol, notes
		FROM (`+blocks+`) AS wanted (run, n), LATERAL (
			SELECT * FROM core.results WHERE (underlying_id, block, run_id) = ($1, wanted.n, wanted.run) LIMIT 1) b ORDER BY block`,
		append([]any{r.underlying}, args...),
		[]any{&run, &block, &slots, &places, &versions, &f[0], &f[1], &f[2], &f[3], &f[4], &f[5], &f[6], &vols, &body},
		func() error {
			var notes []valuation.Note
			err := json.Unmarshal(body, &notes)
			if err != nil || len(places) != len(slots) || len(versions) != len(slots) ||
				slices.ContainsFunc(f[:], func(column []float64) bool { return len(column) != len(slots) }) ||
				slices.ContainsFunc(places, func(place int16) bool { return place < 0 || int(place) >= len(notes) }) {
				return Damagef("block %d of its results is malformed", block)
			}
			for i, offset := range slots {
				if slot := block*BlockSize + int32(offset); wanted(slot, run) {
					v := valuation.Valuation{Note: &notes[places[i]]}
					v.Price, v.Delta, v.Gamma, v.Vega, v.Theta, v.Rho, v.ErrorEstimate = f[0][i], f[1][i], f[2][i], f[3][i], f[4][i], f[5][i], f[6][i]
					if len(vols) > 0 {
						v.Vol = vols[min(i, len(vols)-1)]
					}
					r.add(slot, versions[i], v)
				}
			}
			return nil
		})
}

func (r *storedRun) loadRows(ctx context.Context, q pg.Querier) error {
	var (
		slot, version int32
		v             valuation.Valuation
		cashPaid      float64
		body          string
		notes         = make(map[string]*valuation.Note)
	)
	return pg.Each(ctx, q, `
		SELECT slot, version, coalesce(price, 0), coalesce(delta, 0), coalesce(gamma, 0), coalesce(vega, 0), coalesce(theta, 0), coalesce(rho, 0),
			coalesce(error_estimate, 0), vol, rate, cash_paid, note::text
		FROM core.eod_results WHERE run_id = $1 ORDER BY slot`, []any{r.ID},
		[]any{&slot, &version, &v.Price, &v.Delta, &v.Gamma, &v.Vega, &v.Theta, &v.Rho, &v.ErrorEstimate, &v.Vol, &v.Rate, &cashPaid, &body},
		func() error {
			if v.Note = notes[body]; v.Note == nil {
				v.Note = new(valuation.Note)
				if err := json.Unmarshal([]byte(body), v.Note); err != nil {
					return Damagef("a note: %w", err)
				}
				notes[body] = v.Note
			}
			r.add(slot, version, v)
			r.cashPaid = append(r.cashPaid, cashPaid)
			return nil
		})
}

// loadTrades gives each holding its trade, and checks that the columns which readers see agree with the body.
func (r *storedRun) loadTrades(ctx context.Context, q pg.Querier) error {
	slots := make([]int32, len(r.Holdings))
	for i := range r.Holdings {
		slots[i] = r.Holdings[i].Slot
	}
	var (
		i, found             int
		id, book             string
		quantity, multiplier float64
		body                 []byte
	)
	err := pg.Each(ctx, q, `
		SELECT i - 1, trade_id, book, quantity, multiplier, body
		FROM unnest($2::int[], $3::int[]) WITH ORDINALITY AS wanted (slot, version, i) JOIN core.trade_versions USING (slot, version)
		WHERE underlying_id = $1`, []any{r.underlying, slots, r.versions}, []any{&i, &id, &book, &quantity, &multiplier, &body},
		func() error {
			t, err := ReadTrade(body)
			if err != nil || t.ID != id || t.Book != book || t.Quantity != quantity || t.Size() != multiplier || t.Observations > domain.MaxDates {
				return Damagef("version %d of trade %q does not agree with its own body", r.versions[i], id)
			}
			h := &r.Holdings[i]
			*h = valuation.NewHolding(domain.NewPosition(t, h.Standing.Start, r.Market.Calendar), h.Slot, domain.Fingerprint(body), h.Standing)
			if r.cashPaid != nil && r.cashPaid[i] != h.CashPaid() {
				return Damagef("cash_paid of slot %d is %v, but its trade and note say %v", h.Slot, r.cashPaid[i], h.CashPaid())
			}
			found++
			return nil
		})
	if err == nil && found != len(slots) {
		return Damagef("%d of its trade versions are missing", len(slots)-found)
	}
	return err
}

// LoadBook returns an underlying as its latest run left it: that run, but with every position that is not cancelled,
// each with its latest valuation. One whose first run is still under way has the fault Pending.
func (s *Store) LoadBook(ctx context.Context, underlying string) (*valuation.Run, error) {
	tx, err := s.pool.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly})
	if err != nil {
		return nil, err
	}
	defer tx.Rollback(ctx) //nolint:errcheck // it has only read
	var id int64
	if err := tx.QueryRow(ctx, `
		SELECT coalesce(max(id), 0) FROM core.live_runs WHERE underlying_id = (SELECT id FROM core.underlyings WHERE symbol = $1)`, underlying,
	).Scan(&id); err != nil {
		return nil, err
	}
	r, err := loadHead(ctx, tx, id)
	if err != nil {
		return nil, err
	}
	if err := r.loadLatest(ctx, tx); err != nil {
		return nil, err
	}
	return &r.Run, r.loadTrades(ctx, tx)
}

func (r *storedRun) loadLatest(ctx context.Context, q pg.Querier) error {
	type place struct {
		run     int64
		version int32
	}
	var (
		slot   int32
		p      place
		wanted = make(map[int32]place)
		runs   []int64
		blocks []int32
	)
	err := pg.Each(ctx, q, `
		SELECT slot, version, coalesce(run_id, 0) FROM core.positions, core.latest_run($1, slot, 'infinity')
		WHERE underlying_id = $1 AND NOT cancelled`, []any{r.underlying}, []any{&slot, &p.version, &p.run},
		func() error {
			wanted[slot], runs, blocks = p, append(runs, p.run), append(blocks, slot/BlockSize)
			return nil
		})
	if err != nil {
		return err
	}
	err = r.loadBlocks(ctx, q, `SELECT DISTINCT * FROM unnest($2::bigint[], $3::int[])`, []any{runs, blocks}, func(slot int32, run int64) bool {
		found := wanted[slot].run == run
		if found {
			delete(wanted, slot)
		}
		return found
	})
	fault := *domain.Refuse(domain.Pending, "", "the trade is booked, and its first run is under way")
	pending := &valuation.Note{Standing: domain.Standing{State: domain.Live, Fault: fault}, Reason: fault}
	for slot, p := range wanted {
		r.add(slot, p.version, valuation.Valuation{Note: pending})
	}
	r.sortBySlot()
	return err
}

func (r *storedRun) sortBySlot() {
	order := make([]int, len(r.Holdings))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(r.Holdings[a].Slot, r.Holdings[b].Slot) })
	before := *r
	r.Holdings, r.Valuations, r.versions = nil, nil, nil
	for _, i := range order {
		r.add(before.Holdings[i].Slot, before.versions[i], before.Valuations[i])
	}
}

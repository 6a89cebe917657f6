package store

import (
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Writer gathers what a lease's holder wants stored, and commits it in one fenced transaction. It opens the
// transaction as late as it can: for the commit, or earlier for a question that must see what has been gathered.
// After an error the outcome is unknown: close the Writer, and take the lease again.
type Writer struct {
	store *Store
	lease *Lease
	conn  *pgxpool.Conn  // while a transaction is open
	now   domain.Instant // the database's clock at the fence

	ticks, busts, markets table
	hours                 map[hourKey]priceRange

	versions   []TradeVersion
	positions  []PositionRow
	events     []eventRow
	rejections []domain.Rejection
	runs       []*PackedRun
	closingID  int64 // of the last end-of-day run
	statements pgx.Batch

	runTable, resultTable, pinTable, closingTable table
	documents                                     map[valuation.Digest]bool // known to be stored
	newDocuments                                  []valuation.Document
}

// NewWriter returns an empty Writer.
func (s *Store) NewWriter(l *Lease) *Writer {
	return &Writer{
		store: s, lease: l, hours: make(map[hourKey]priceRange), documents: make(map[valuation.Digest]bool),
		ticks:        newTable("core.ticks", "underlying_id, time, seq, price, bid, ask, close, source, input_seq, received_at"),
		busts:        newTable("core.busts", "underlying_id, time, seq, price, source, input_seq, received_at"),
		markets:      newTable("core.market_updates", "underlying_id, time, seq, part, body, source, input_seq, received_at"),
		runTable:     newTable("core.runs", runColumns),
		resultTable:  liveResults,
		pinTable:     newTable("core.pins", "underlying_id, slot, run_id, stored_at, final"),
		closingTable: closingResults,
	}
}

func (w *Writer) begin(ctx context.Context) error {
	if w.conn != nil {
		return nil
	}
	conn, err := w.store.pool.Acquire(ctx)
	if err != nil {
		return err
	}
	w.conn = conn
	var batch pgx.Batch
	batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED`)
	batch.Queue(`SELECT core.fence($1, $2, $3, $4)`, w.lease.Role, w.lease.Number, w.lease.Owner, w.lease.Epoch).
		QueryRow(func(row pgx.Row) error { return row.Scan(pg.At(&w.now)) })
	const fenced = "TM001"
	if err = conn.SendBatch(ctx, &batch).Close(); hasCode(err, fenced) {
		return ErrLeaseLost
	}
	return err
}

func (w *Writer) flush(ctx context.Context, tables ...*table) error {
	return copyAll(ctx, w.conn.Conn().PgConn(), tables)
}

func (w *Writer) send(ctx context.Context) error {
	batch := w.statements
	if w.statements = (pgx.Batch{}); batch.Len() == 0 {
		return nil
	}
	return w.conn.SendBatch(ctx, &batch).Close()
}

// journal returns the transaction, with every tick, bust and market update so far written to it.
func (w *Writer) journal(ctx context.Context) (pg.Querier, error) {
	if err := w.begin(ctx); err != nil {
		return nil, err
	}
	if err := w.flush(ctx, &w.ticks, &w.busts, &w.markets); err != nil {
		return nil, err
	}
	w.queueHours()
	return w.conn, w.send(ctx)
}

// Progress is where a share stands once a commit is through.
type Progress struct {
	Stream     domain.Instant
	Checkpoint uint64
	Reached    domain.Instant // as in Lease; zero leaves it as it is
	Marks      *Marks         // Commit moves its RunID on
	Backlog    uint64
	Lag        time.Duration
	Outbox     []byte
}

// Commit stores all that has been gathered, together with the progress, and gives the runs their ids.
func (w *Writer) Commit(ctx context.Context, p Progress) error {
	if err := w.begin(ctx); err != nil {
		return err
	}
	w.encodeRuns(&p.Marks.RunID, w.lease.Number, &w.resultTable)
	versions, events := w.encodeTrades()
	if err := w.flush(ctx, &w.ticks, &w.busts, &w.markets, &versions, &events, &w.runTable, &w.resultTable, &w.pinTable); err != nil {
		return err
	}
	w.releaseRuns()
	w.queueHours()
	w.queuePositions()
	w.queueRejections()
	w.statements.Queue(`
		UPDATE core.leases SET stream = $3, checkpoint = $4, marks = $5, backlog = $6, lag = $7, outbox = $8, committed_at = $9,
			reached = coalesce($10, reached)
		WHERE (role, number) = ($1, $2)`,
		w.lease.Role, w.lease.Number, pg.Instant(p.Stream), p.Checkpoint, p.Marks, p.Backlog, p.Lag, p.Outbox, pg.Instant(w.now), pg.Instant(p.Reached))
	return w.commit(ctx)
}

func (w *Writer) commit(ctx context.Context) error {
	defer w.Close()
	w.queueDocuments()
	w.statements.Queue(`COMMIT`)
	return w.send(ctx)
}

// Close abandons the transaction, if one is open: the pool discards a connection that comes back inside one.
func (w *Writer) Close() {
	if w.conn != nil {
		w.conn.Release()
		w.conn = nil
	}
}

// Reject stores a refused input. One that is already stored stays as it is.
func (w *Writer) Reject(r domain.Rejection) { w.rejections = append(w.rejections, r) }

func (w *Writer) queueRejections() {
	for _, r := range w.rejections {
		w.statements.Queue(`
			INSERT INTO core.rejections (stream, input_seq, item, kind, source, book, code, message, field, payload, received_at, stored_at)
			VALUES ($1, $2, $3, $4, $5, nullif($6, ''), $7, $8, nullif($9, ''), $10, $11, $12) ON CONFLICT DO NOTHING`,
			pg.Instant(r.Stream), r.Sequence, r.Item, r.Kind, r.Source, r.Book, r.Reason.Code, storable(r.Reason.Message), storable(r.Reason.Field),
			append([]byte{}, r.Payload...), pg.Instant(r.ReceivedAt), pg.Instant(w.now))
	}
	w.rejections = nil
}

// storable replaces what a text column refuses. A reason may quote a sender, and must never block the stream.
func storable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}

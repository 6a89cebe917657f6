package store

import (
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Writer gathers what a lease's holder wants stored, and commits it in one fenced transaction. It opens the
// transaction as late as it can: for the commit, or earlier for a question that must see what has been gathered.
// After an error the outcome is unknown: close the Writer, and take the lease again.
type Writer struct {
	store   *Store
	lease   *Lease
	counter *counter
	conn    *pgxpool.Conn  // while a transaction is open
	now     domain.Instant // the database's clock at the fence

	ticks, busts, markets, actions table
	hours                          map[hourKey]priceRange

	versions   []TradeVersion
	positions  []PositionRow
	events     []eventRow
	rejections []domain.Rejection
	runs       []*PackedRun
	closingID  int64 // of the last end-of-day run
	statements pgx.Batch

	runTable, resultTable, pinTable, closingTable table
	documents                                     documentQueue
}

// NewWriter returns an empty Writer for a lease's inputs. A lease has one at a time.
func (s *Store) NewWriter(l *Lease) *Writer { return s.newWriter(l, l.commits) }

// NewClosingWriter returns an empty Writer for a lease's ends of day, which works beside the other.
func (s *Store) NewClosingWriter(l *Lease) *Writer { return s.newWriter(l, l.closings) }

func (s *Store) newWriter(l *Lease, c *counter) *Writer {
	return &Writer{
		store: s, lease: l, counter: c, hours: make(map[hourKey]priceRange), documents: newDocumentQueue(),
		ticks:        newTable("core.ticks", "underlying_id, time, seq, price, bid, ask, close, bar, source, input_seq, received_at"),
		busts:        newTable("core.busts", "underlying_id, time, seq, price, source, input_seq, received_at"),
		markets:      newTable("core.market_updates", "underlying_id, time, seq, part, body, source, input_seq, received_at"),
		actions:      newActionTable(),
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
	w.queueFence(&batch, &w.now)
	return refusal(conn.SendBatch(ctx, &batch).Close())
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
	if err := w.flush(ctx, &w.ticks, &w.busts, &w.markets, &w.actions, &versions, &events, &w.runTable, &w.resultTable, &w.pinTable); err != nil {
		return err
	}
	w.releaseRuns()
	w.queueHours()
	w.queuePositions()
	w.queueRejections()
	return w.commitWith(ctx, `,
		stream = $3, checkpoint = $4, marks = $5, backlog = $6, lag = $7, outbox = $8, committed_at = $9, reached = coalesce($10, reached)`,
		pg.Instant(p.Stream), p.Checkpoint, p.Marks, p.Backlog, p.Lag, p.Outbox, pg.Instant(w.now), pg.Instant(p.Reached))
}

func (w *Writer) commit(ctx context.Context) error { return w.commitWith(ctx, "") }

// commitWith makes assignments to the lease's row as well, as queueCount takes them.
func (w *Writer) commitWith(ctx context.Context, assignments string, args ...any) error {
	defer w.Close()
	acknowledge := w.queueCount(&w.statements, assignments, args...)
	w.documents.queue(&w.statements)
	w.statements.Queue(`COMMIT`)
	if err := w.send(ctx); err != nil {
		return err
	}
	acknowledge()
	return nil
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
	if len(w.rejections) == 0 {
		return
	}
	var (
		streams, received                              []time.Time
		sequences                                      []uint64
		items                                          []int
		kinds, sources, books, codes, messages, fields []string
		payloads                                       [][]byte
	)
	for _, r := range w.rejections {
		streams, sequences, items, received = append(streams, r.Stream.Time()), append(sequences, r.Sequence), append(items, r.Item), append(received, r.ReceivedAt.Time())
		kinds, sources, books = append(kinds, storable(string(r.Kind))), append(sources, storable(r.Source)), append(books, r.Book)
		codes, messages, fields = append(codes, string(r.Reason.Code)), append(messages, storable(r.Reason.Message)), append(fields, storable(r.Reason.Field))
		payloads = append(payloads, append([]byte{}, r.Payload...))
	}
	w.statements.Queue(`
		INSERT INTO core.rejections (stream, input_seq, item, kind, source, book, code, message, field, payload, received_at, stored_at)
		SELECT stream, input_seq, item, kind, source, nullif(book, ''), code, message, nullif(field, ''), payload, received_at, $12
		FROM unnest($1::timestamptz[], $2::bigint[], $3::int[], $4::text[], $5::text[], $6::text[], $7::text[], $8::text[], $9::text[], $10::bytea[], $11::timestamptz[])
			AS r (stream, input_seq, item, kind, source, book, code, message, field, payload, received_at)
		ON CONFLICT DO NOTHING`,
		streams, sequences, items, kinds, sources, books, codes, messages, fields, payloads, received, pg.Instant(w.now))
	w.rejections = nil
}

// storable replaces what a text column refuses. A reason may quote a sender, and must never block the stream.
func storable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}

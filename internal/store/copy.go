package store

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tickmark/tickmark/internal/domain"
)

// table collects rows in COPY's binary format. pgx's CopyFrom boxes every value and every element of an array,
// which costs more than pricing a European does.
type table struct {
	name, columns string
	width         uint16
	buf           []byte
	rows          int
	borrowed      net.Buffers // more rows, in other tables' memory
}

func newTable(name, columns string) table {
	return table{name: name, columns: columns, width: uint16(strings.Count(columns, ",") + 1)}
}

var be = binary.BigEndian

// row starts a row. The caller then appends a value for each column, in order.
func (t *table) row() *table {
	t.rows++
	t.buf = be.AppendUint16(t.buf, t.width)
	return t
}

func (t *table) size(n int) { t.buf = be.AppendUint32(t.buf, uint32(n)) }

func (t *table) null() *table {
	t.size(-1)
	return t
}

func (t *table) int4(x int) *table {
	t.size(4)
	t.size(x)
	return t
}

func (t *table) int8(x int64) *table {
	t.size(8)
	t.buf = be.AppendUint64(t.buf, uint64(x))
	return t
}

func (t *table) float8(x float64) *table { return t.int8(int64(math.Float64bits(x))) }

// positive appends a float8, or null for 0.
func (t *table) positive(x float64) *table {
	if x == 0 {
		return t.null()
	}
	return t.float8(x)
}

func (t *table) bool(x bool) *table {
	if x {
		return t.text("\x01")
	}
	return t.text("\x00")
}

// text appends text, json or bytea.
func (t *table) text(x string) *table {
	t.size(len(x))
	t.buf = append(t.buf, x...)
	return t
}

func (t *table) bytes(x []byte) *table {
	t.size(len(x))
	t.buf = append(t.buf, x...)
	return t
}

// jsonb appends a document, or null for none.
func (t *table) jsonb(x []byte) {
	const version = 1
	if x == nil {
		t.null()
		return
	}
	t.size(len(x) + 1)
	t.buf = append(append(t.buf, version), x...)
}

// Postgres counts from the year 2000.
const (
	epochDays   = 10957
	epochMicros = epochDays * 86400 * 1_000_000
)

// instant appends a timestamptz, or null for zero.
func (t *table) instant(x domain.Instant) *table {
	if x == 0 {
		return t.null()
	}
	return t.int8(int64(x) - epochMicros)
}

// date appends a date, or null for zero.
func (t *table) date(x domain.Date) *table {
	if x == 0 {
		return t.null()
	}
	return t.int4(int(x) - epochDays)
}

func (t *table) interval(x time.Duration) *table {
	t.size(16)
	t.buf = be.AppendUint64(be.AppendUint64(t.buf, uint64(x.Microseconds())), 0)
	return t
}

func (t *table) arrayHeader(elementType uint32, n, elementBytes int) {
	for _, word := range []int{5*4 + elementBytes, 1, 0, int(elementType), n, 1} { // length, dimensions, has nulls, type, count, first index
		t.size(word)
	}
}

// array appends an array of n elements, each of which element appends.
func (t *table) array(elementType uint32, n int, element func(i int)) {
	start := len(t.buf)
	t.arrayHeader(elementType, n, 0)
	for i := range n {
		element(i)
	}
	be.PutUint32(t.buf[start:], uint32(len(t.buf)-start-4))
}

func (t *table) floats(n int, element func(i int) float64) {
	const size = 4 + 8
	t.arrayHeader(pgtype.Float8OID, n, n*size)
	start := len(t.buf)
	t.buf = slices.Grow(t.buf, n*size)[:start+n*size]
	for i, rest := 0, t.buf[start:]; i < n; i, rest = i+1, rest[size:] {
		be.PutUint32(rest, 8)
		be.PutUint64(rest[4:], math.Float64bits(element(i)))
	}
}

func (t *table) shorts(n int, element func(i int) int) {
	t.array(pgtype.Int2OID, n, func(i int) {
		t.size(2)
		t.buf = be.AppendUint16(t.buf, uint16(element(i)))
	})
}

// borrow adds another table's rows, without copying them. They must stay as they are until the flush.
func (t *table) borrow(other *table) {
	t.rows, t.borrowed = t.rows+other.rows, append(t.borrowed, other.buf)
}

func (t *table) statement() string {
	return "COPY " + t.name + " (" + t.columns + ") FROM STDIN BINARY"
}

var copyHeader, copyTrailer = []byte("PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00"), []byte("\xff\xff")

func (t *table) data() net.Buffers {
	return slices.Concat(net.Buffers{copyHeader, t.buf}, t.borrowed, net.Buffers{copyTrailer})
}

// smallCopy is what a socket takes without blocking.
const smallCopy = 64 << 10

// copyAll sends the rows of those tables that have any, and empties them all.
func copyAll(ctx context.Context, conn *pgconn.PgConn, tables []*table) error {
	var (
		filled []*table
		size   int
	)
	for _, t := range tables {
		defer t.reset()
		if t.rows > 0 {
			filled = append(filled, t)
			for _, part := range t.data() {
				size += len(part)
			}
		}
	}
	if size <= smallCopy {
		return copyAtOnce(ctx, conn, filled)
	}
	for _, t := range filled {
		if _, err := conn.CopyFrom(ctx, new(t.data()), t.statement()); err != nil {
			return fmt.Errorf("write %s: %w", t.name, err)
		}
	}
	return nil
}

// copyAtOnce sends several copies in one write. For a single tick, waiting for each in turn costs more than they do.
// After an error the connection is in a failed transaction, and its pool discards it.
func copyAtOnce(ctx context.Context, conn *pgconn.PgConn, tables []*table) error {
	wire := conn.Frontend()
	for _, t := range tables {
		wire.SendQuery(&pgproto3.Query{String: t.statement()})
		for _, part := range t.data() {
			wire.Send(&pgproto3.CopyData{Data: part})
		}
		wire.Send(&pgproto3.CopyDone{})
	}
	if err := wire.Flush(); err != nil {
		return err
	}
	for len(tables) > 0 {
		reply, err := conn.ReceiveMessage(ctx)
		switch reply := reply.(type) {
		case *pgproto3.ErrorResponse:
			err = pgconn.ErrorResponseToPgError(reply)
		case *pgproto3.ReadyForQuery:
			tables = tables[1:]
		}
		if err != nil {
			return fmt.Errorf("write %s: %w", tables[0].name, err)
		}
	}
	return nil
}

func (t *table) reset() {
	const keep = 1 << 20 // a buffer that one large batch grew is let go
	if t.buf, t.rows, t.borrowed = t.buf[:0], 0, nil; cap(t.buf) > keep {
		t.buf = nil
	}
}

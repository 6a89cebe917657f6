package bus

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/go-json-experiment/json"
	"go.opentelemetry.io/otel/trace"

	"github.com/tickmark/tickmark/internal/domain"
)

// Entry is one validated input on its way from ingest to a pricer.
type Entry struct {
	domain.Origin
	Lane     int
	Source   string
	Received domain.Instant
	Trace    trace.SpanContext

	Kind       domain.Kind
	Underlying string // empty for an end of day, which goes to every partition
	// A tick travels as numbers, since there are so many; Bid, Ask, High and Low are 0 where it had none.
	Tick       domain.Print
	Bid, Ask   float64
	High, Low  float64
	Settlement bool
	// Raw is the publisher's own JSON, for every other kind.
	Raw []byte
}

// Extremes returns the low and the high of a bar, where they lie beyond its price.
func (e *Entry) Extremes() (prints []domain.Print) {
	for _, price := range [...]float64{e.Low, e.High} {
		if price != 0 && price != e.Tick.Price {
			prints = append(prints, domain.Print{Time: e.Tick.Time, Price: price, Bar: true})
		}
	}
	return prints
}

// Reject returns the record of the entry's refusal.
func (e *Entry) Reject(reason *domain.Reason) domain.Rejection {
	r := domain.Rejection{
		Origin: e.Origin, Kind: domain.Kind(domain.Label(string(e.Kind))), Source: e.Source, ReceivedAt: e.Received,
		Reason: briefReason(*reason), Payload: string(e.Raw),
	}
	if e.Kind == domain.KindTrade || e.Kind == domain.KindLimit {
		r.Book = domain.BookOf(e.Raw)
	}
	if !e.Tick.IsZero() { // it travels without the publisher's own words
		tick := domain.Tick{Underlying: e.Underlying, Time: e.Tick.Time, Price: &e.Tick.Price, Close: e.Tick.Close, Settlement: e.Settlement}
		payload, _ := json.Marshal(tick) // it has been validated
		r.Payload = string(payload)
	}
	return r
}

// A log record is a format byte and then entries. Each entry starts with flags; what it shares with the entry
// before it (they often come from one message) is left out. Integers are varints, floats little-endian, and
// strings have their length in front.
const recordFormat = 1 // and below 32 for ever: see IsStray

const (
	flagNewMessage = 1 << iota
	flagNewTrace
	flagTick
	flagClose
	flagQuote
	flagSettlement
	flagBar
)

// recordRoom is what a record may fill of a message, leaving the rest for headers.
const recordRoom = domain.MaxMessageBytes - 4096

// Records packs entries, in order, into as few messages as hold them.
type Records struct {
	done    [][]byte
	current []byte
	last    Entry
}

// Add appends an entry.
func (rs *Records) Add(e *Entry) {
	const envelope = 128
	if len(rs.current)+envelope+len(e.Source)+len(e.Underlying)+len(e.Raw) > recordRoom {
		rs.done, rs.current = append(rs.done, rs.current), nil
	}
	rs.add(e)
}

func (rs *Records) add(e *Entry) {
	fresh := rs.current == nil
	if fresh {
		rs.current = []byte{recordFormat}
	}
	flags := flagIf(fresh || e.Sequence != rs.last.Sequence, flagNewMessage) | flagIf(fresh || !e.Trace.Equal(rs.last.Trace), flagNewTrace) |
		flagIf(e.Kind == domain.KindTick, flagTick) | flagIf(e.Tick.Close, flagClose) | flagIf(e.Bid != 0 || e.Ask != 0, flagQuote) | flagIf(e.Settlement, flagSettlement) |
		flagIf(e.High != 0 || e.Low != 0, flagBar)
	b := rs.current
	b = append(b, flags)
	if flags&flagNewMessage != 0 {
		for _, n := range []uint64{uint64(e.Lane), uint64(e.Stream), e.Sequence, uint64(e.Received)} {
			b = binary.AppendUvarint(b, n)
		}
		b = appendText(b, e.Source)
	}
	if flags&flagNewTrace != 0 {
		traceID, spanID := e.Trace.TraceID(), e.Trace.SpanID()
		b = append(append(append(b, traceID[:]...), spanID[:]...), byte(e.Trace.TraceFlags()))
	}
	b = appendText(binary.AppendUvarint(b, uint64(e.Item)), e.Underlying)
	if flags&flagTick == 0 {
		b = appendText(appendText(b, string(e.Kind)), e.Raw)
	} else {
		b = appendFloat(binary.AppendUvarint(b, uint64(e.Tick.Time)), e.Tick.Price)
	}
	if flags&flagQuote != 0 {
		b = appendFloat(appendFloat(b, e.Bid), e.Ask)
	}
	if flags&flagBar != 0 {
		b = appendFloat(appendFloat(b, e.High), e.Low)
	}
	rs.current, rs.last.Sequence, rs.last.Trace = b, e.Sequence, e.Trace
}

// List returns the records.
func (rs *Records) List() [][]byte {
	if rs.current == nil {
		return rs.done
	}
	return append(rs.done, rs.current)
}

// Record packs entries into one record, whatever its size.
func Record(entries []Entry) []byte {
	var rs Records
	for i := range entries {
		rs.add(&entries[i])
	}
	return rs.current
}

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}

func appendText[T string | []byte](b []byte, text T) []byte {
	return append(binary.AppendUvarint(b, uint64(len(text))), text...)
}

func appendFloat(b []byte, x float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(x))
}

// IsStray reports whether a message of the log is no record of any release, but empty or text. The server itself puts
// such a one there if a publisher names the log as its reply subject.
func IsStray(data []byte) bool { return len(data) == 0 || data[0] >= ' ' }

// ReadRecord appends the entries of a log record.
func ReadRecord(entries []Entry, record []byte) ([]Entry, error) {
	in := cursor{rest: record}
	if format := in.bytes(1)[0]; format != recordFormat {
		return entries, fmt.Errorf("the record has format %d, and this release reads format %d", format, recordFormat)
	}
	var e Entry
	for len(in.rest) > 0 {
		flags := in.bytes(1)[0]
		if flags&flagNewMessage != 0 {
			e.Lane, e.Stream, e.Sequence, e.Received = int(in.uint()%Lanes), domain.Instant(in.uint()), in.uint(), domain.Instant(in.uint())
			e.Source = string(in.text())
		}
		if flags&flagNewTrace != 0 {
			e.Trace = trace.NewSpanContext(trace.SpanContextConfig{
				TraceID: trace.TraceID(in.bytes(16)), SpanID: trace.SpanID(in.bytes(8)), TraceFlags: trace.TraceFlags(in.bytes(1)[0]), Remote: true,
			})
		}
		e.Item = int(in.uint())
		if underlying := in.text(); string(underlying) != e.Underlying {
			e.Underlying = string(underlying)
		}
		e.Kind, e.Tick, e.Bid, e.Ask, e.Raw = domain.KindTick, domain.Print{}, 0, 0, nil
		e.Settlement = flags&flagSettlement != 0
		if flags&flagTick == 0 {
			e.Kind, e.Raw = domain.Kind(in.text()), in.text()
		} else {
			e.Tick = domain.Print{Time: domain.Instant(in.uint()), Price: in.float(), Close: flags&flagClose != 0}
		}
		if flags&flagQuote != 0 {
			e.Bid, e.Ask = in.float(), in.float()
		}
		if e.High, e.Low = 0, 0; flags&flagBar != 0 {
			e.High, e.Low = in.float(), in.float()
		}
		if in.short {
			return entries, errors.New("the record is cut short")
		}
		entries = append(entries, e)
	}
	return entries, nil
}

// cursor reads a record. Past the end it gives zeros, and remembers that it did.
type cursor struct {
	rest  []byte
	short bool
}

func (c *cursor) bytes(n int) []byte {
	if n > len(c.rest) {
		c.rest, c.short = nil, true
		return make([]byte, n)
	}
	b := c.rest[:n]
	c.rest = c.rest[n:]
	return b
}

func (c *cursor) uint() uint64 {
	x, n := binary.Uvarint(c.rest)
	if n <= 0 {
		c.rest, c.short = nil, true
		return 0
	}
	c.rest = c.rest[n:]
	return x
}

func (c *cursor) text() []byte { return c.bytes(int(min(c.uint(), uint64(len(c.rest)+1)))) }

func (c *cursor) float() float64 { return math.Float64frombits(binary.LittleEndian.Uint64(c.bytes(8))) }

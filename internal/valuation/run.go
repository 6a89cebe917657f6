package valuation

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"math"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Run is the unit of audit: some positions of one underlying, valued at one instant. Its valuations are a pure
// function of its snapshot, its holdings and the engine's version.
type Run struct {
	ID int64 // given when it is stored
	Snapshot
	Holdings   []Holding // ascending by slot
	Valuations []Valuation

	// Full says that the run holds every position that still needs valuing, not only those that a trade touched.
	Full bool
	// Totals cover the whole underlying as it stands after the run, whether the run is full or not.
	Totals []Total
	// Date is the day that an end-of-day run closes.
	Date domain.Date

	Trigger Trigger
	// JournalSeq is the last entry of the journal that the run knew of.
	JournalSeq int64
	Digest     Digest // of the inputs, by InputDigest
	Engine     string
	TraceID    string
	StartedAt  time.Time
	Duration   time.Duration
}

// Trigger is the last input that called for a run.
type Trigger struct {
	Kind     TriggerKind
	Source   string
	Sequence uint64 // in the input stream
	Inputs   int    // how many inputs the run answers: all but one were conflated
}

// TriggerKind is a kind of message, Takeover or Apart.
type TriggerKind string

// Takeover is the trigger of a run that a pricer makes on gaining a partition: for inputs that were stored but not
// yet valued, or because the configuration or the engine has changed.
const Takeover TriggerKind = "takeover"

// Apart is the trigger of the run of one slow position. Its clock and spot may be older than those of the run before.
const Apart TriggerKind = "apart"

// Failures counts the valuations that failed.
func (r *Run) Failures() (n int) {
	for i := range r.Valuations {
		if r.Valuations[i].Note.Failed() {
			n++
		}
	}
	return n
}

// Digest is a SHA-256 hash.
type Digest [sha256.Size]byte

// Document is the JSON of a market or a configuration, which many runs share and refer to by its digest.
type Document struct {
	Body   []byte
	Digest Digest
}

// NewDocument encodes a market or a configuration.
func NewDocument[T *domain.Market | *Config](content T) Document {
	body, err := json.Marshal(content)
	if err != nil { // both are validated, so they hold only what JSON can say
		panic(err)
	}
	return Document{body, sha256.Sum256(body)}
}

// InputDigest hashes all that a run's valuations depend on. Replay uses it to notice an altered input even where
// no price moves, and the end of day to notice that nothing has changed.
func InputDigest(s *Snapshot, market, config Digest, holdings []Holding) Digest {
	hash := NewInputHash(s, market, config)
	for i := range holdings {
		hash.Add(&holdings[i])
	}
	return hash.Digest()
}

// InputHash works out an InputDigest holding by holding.
type InputHash struct {
	hash hash.Hash
	buf  []byte

	last     domain.Standing // which the next holding usually shares,
	lastJSON []byte          // and its encoding
}

var plain = domain.Standing{State: domain.Live}

// NewInputHash starts with what all the holdings share.
func NewInputHash(s *Snapshot, market, config Digest) *InputHash {
	buf := append(append(make([]byte, 0, 4096), market[:]...), config[:]...)
	buf = append(append(append(buf, s.Underlying...), 0), s.Purpose...)
	for _, word := range []uint64{uint64(s.Clock), uint64(s.Spot.Time), math.Float64bits(s.Spot.Price)} {
		buf = binary.BigEndian.AppendUint64(buf, word)
	}
	return &InputHash{hash: sha256.New(), buf: buf, last: plain}
}

// Add takes in the next holding. It returns the bytes that stand for it, which are good until the next call.
func (x *InputHash) Add(h *Holding) []byte {
	x.drain()
	if h.Standing != x.last {
		if x.last, x.lastJSON = h.Standing, nil; h.Standing != plain {
			x.lastJSON, _ = json.Marshal(&h.Standing) // finite numbers and valid text only
		}
	}
	from := len(x.buf)
	x.buf = append(binary.BigEndian.AppendUint64(x.buf, h.Fingerprint), x.lastJSON...)
	return x.buf[from:]
}

// AddAgain takes in a holding by the bytes that Add once returned for it.
func (x *InputHash) AddAgain(encoded []byte) {
	x.drain()
	x.buf = append(x.buf, encoded...)
}

func (x *InputHash) drain() {
	if len(x.buf) > 3072 {
		x.hash.Write(x.buf)
		x.buf = x.buf[:0]
	}
}

// Digest ends the hash.
func (x *InputHash) Digest() Digest {
	x.hash.Write(x.buf)
	return Digest(x.hash.Sum(nil))
}

// Total sums one book's positions in one underlying, each scaled by its quantity and multiplier.
// Failed positions are counted, and add nothing.
type Total struct {
	Book              string
	Positions, Failed int
	Value             float64
	option.Greeks
	ErrorEstimate float64         // the sum of the positions' estimates: a bound, not a standard error
	CashPaid      float64         // all cash flows so far
	NotStarted    float64         // the part of Value and CashPaid that is in no end of day yet
	Costed        int             // positions whose cost is known: the rest give no premium
	Apart         int             // positions that add the figures of a run of their own
	Cautions      domain.Cautions `json:"-"` // that any of them has, but for being valued apart
}

// Totals adds positions up by book. The order of Add fixes the rounding.
type Totals struct {
	books []Total
	index map[string]int
}

// Add counts a position with the figures of its valuation, which are nil if that failed.
func (ts *Totals) Add(t *domain.Trade, f *Figures, cashPaid float64, notStarted bool) {
	i, known := ts.index[t.Book]
	if !known {
		if ts.index == nil {
			ts.index = make(map[string]int)
		}
		i = len(ts.books)
		ts.index[t.Book], ts.books = i, append(ts.books, Total{Book: t.Book})
	}
	sum := &ts.books[i]
	sum.Positions++
	if t.HasCost() {
		sum.Costed++
	}
	if sum.CashPaid += cashPaid; notStarted {
		sum.NotStarted += cashPaid
	}
	if f == nil {
		sum.Failed++
		return
	}
	sum.Value += t.Scale(f.Price)
	if notStarted {
		sum.NotStarted += t.Scale(f.Price)
	}
	sum.Delta += t.Scale(f.Delta)
	sum.Gamma += t.Scale(f.Gamma)
	sum.Vega += t.Scale(f.Vega)
	sum.Theta += t.Scale(f.Theta)
	sum.Rho += t.Scale(f.Rho)
	sum.ErrorEstimate += math.Abs(t.Scale(f.ErrorEstimate))
}

// Caution notes the cautions of a position that has been added.
func (ts *Totals) Caution(book string, c domain.Cautions) {
	sum := &ts.books[ts.index[book]]
	if c.ValuedApart {
		sum.Apart, c.ValuedApart = sum.Apart+1, false
	}
	sum.Cautions = sum.Cautions.With(c)
}

// Take returns the totals, ordered by book, and starts again from nothing in the same memory.
func (ts *Totals) Take() []Total {
	list := append([]Total(nil), ts.books...)
	slices.SortFunc(list, func(a, b Total) int { return cmp.Compare(a.Book, b.Book) })
	ts.books = ts.books[:0]
	clear(ts.index)
	return list
}

// OK returns the figures, or nil if the valuation failed.
func (v *Valuation) OK() *Figures {
	if v.Note.Failed() {
		return nil
	}
	return &v.Figures
}

package valuation

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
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

// TriggerKind is a kind of message, or Takeover.
type TriggerKind string

// Takeover is the trigger of a run that a pricer makes on gaining a partition: for inputs that were stored but not
// yet valued, or because the configuration or the engine has changed.
const Takeover TriggerKind = "takeover"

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
	hash := sha256.New()
	buf := append(append(make([]byte, 0, 4096), market[:]...), config[:]...)
	buf = append(append(append(buf, s.Underlying...), 0), s.Purpose...)
	for _, word := range []uint64{uint64(s.Clock), uint64(s.Spot.Time), math.Float64bits(s.Spot.Price)} {
		buf = binary.BigEndian.AppendUint64(buf, word)
	}
	plain := domain.Standing{State: domain.Live}
	for i := range holdings {
		h := &holdings[i]
		buf = binary.BigEndian.AppendUint64(buf, h.Fingerprint)
		if h.Standing != plain {
			standing, _ := json.Marshal(&h.Standing) // finite numbers and valid text only
			buf = append(buf, standing...)
		}
		if len(buf) > 3072 {
			hash.Write(buf)
			buf = buf[:0]
		}
	}
	hash.Write(buf)
	return Digest(hash.Sum(nil))
}

// Total sums one book's positions in one underlying, each scaled by its quantity and multiplier.
// Failed positions are counted, and add nothing.
type Total struct {
	Book              string
	Positions, Failed int
	Value             float64
	option.Greeks
	ErrorEstimate float64 // the sum of the positions' estimates: a bound, not a standard error
	CashPaid      float64 // all cash flows so far
	NotStarted    float64 // the part of Value that is in no end of day yet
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
	sum.CashPaid += cashPaid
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

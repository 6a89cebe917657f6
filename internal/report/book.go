package report

import (
	"cmp"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Unit is what a sum is counted in. Underlyings that state no currency need not share one, so each is its own unit.
type Unit struct {
	Currency   string `json:"currency"`
	Underlying string `json:"underlying,omitzero" doc:"Given where the currency is not known"`
}

// UnitOf returns the unit of an underlying's values.
func UnitOf(currency, underlying string) Unit {
	if currency != "" {
		return Unit{Currency: currency}
	}
	return Unit{Underlying: underlying}
}

func (u Unit) unit() Unit { return u }

func (u Unit) compare(v Unit) int {
	return cmp.Or(cmp.Compare(u.Currency, v.Currency), cmp.Compare(u.Underlying, v.Underlying))
}

// In returns the entry of a list that is in the same unit as blank. If there is none, it inserts blank, in order.
func In[T interface{ unit() Unit }](list *[]T, blank T) *T {
	i, found := slices.BinarySearchFunc(*list, blank.unit(), func(entry T, u Unit) int { return entry.unit().compare(u) })
	if !found {
		*list = slices.Insert(*list, i, blank)
	}
	return &(*list)[i]
}

// Sums are what can be added across the underlyings of one currency. Each is scaled by quantity and multiplier.
type Sums struct {
	Positions     int     `json:"positions"`
	Failed        int     `json:"failed" doc:"Positions that could not be valued, and add nothing to the figures"`
	Value         float64 `json:"value"`
	ErrorEstimate float64 `json:"error_estimate" doc:"Of the value: the sum of the positions' estimates"`
	CashPaid      float64 `json:"cash_paid"      doc:"All cash flows so far"`
	CashDelta     float64 `json:"cash_delta"     doc:"delta × spot"`
	CashGamma     float64 `json:"cash_gamma"     doc:"gamma × spot²"`
	Vega          float64 `json:"vega"`
	Theta         float64 `json:"theta"`
	Rho           float64 `json:"rho"`

	WithoutPremium int `json:"without_premium" doc:"Positions that give no premium, and so count in any P&L as if they had cost nothing"`
}

// Add adds other sums of the same unit.
func (s *Sums) Add(o *Sums) {
	s.Positions += o.Positions
	s.Failed += o.Failed
	s.Value += o.Value
	s.ErrorEstimate += o.ErrorEstimate
	s.CashPaid += o.CashPaid
	s.CashDelta += o.CashDelta
	s.CashGamma += o.CashGamma
	s.Vega += o.Vega
	s.Theta += o.Theta
	s.Rho += o.Rho
	s.WithoutPremium += o.WithoutPremium
}

// Exposure is one book's total in one underlying.
type Exposure struct {
	Book       string `json:"book"`
	Underlying string `json:"underlying"`
	Currency   string `json:"currency"`
	Converted
	Sums
	Delta  float64  `json:"delta"`
	Gamma  float64  `json:"gamma"`
	DayPnL *float64 `json:"day_pnl,omitzero" doc:"The change in value + cash_paid since day_pnl_since; absent if a position failed then or now, or that close is still to come"`
	LongerPnL

	RunID       int64          `json:"run_id"`
	ValuedAt    domain.Instant `json:"valued_at,omitzero"`
	Spot        float64        `json:"spot,omitzero"`
	SpotTime    domain.Instant `json:"spot_time,omitzero"`
	Stale       bool           `json:"stale,omitzero"`
	Provisional bool           `json:"provisional,omitzero" doc:"An end of day that was run before the closing time"`
	ValuedApart int            `json:"valued_apart,omitzero" doc:"Slow positions, whose figures may be for an older spot"`
	Flags       []string       `json:"flags,omitzero" doc:"Those of stale_vol, stale_rate, wild_spot and wild_vol that any of the positions has"`

	notStarted float64 // the part of the value and the cash that no end of day holds yet
}

// over reports whether nothing is left of the positions but the cash that they were paid. Their underlying may then
// have no more runs, however many ticks it gets.
func (e *Exposure) over() bool {
	return e.Sums == Sums{Positions: e.Positions, CashPaid: e.CashPaid, WithoutPremium: e.WithoutPremium}
}

// NewExposure describes a total of a run.
func NewExposure(underlying string, m Mark, t *valuation.Total) Exposure {
	spot := m.Spot.Price
	return Exposure{
		Book: t.Book, Underlying: underlying, Currency: m.Currency, Delta: t.Delta, Gamma: t.Gamma,
		Sums:  Sums{t.Positions, t.Failed, t.Value, t.ErrorEstimate, t.CashPaid, t.Delta * spot, t.Gamma * spot * spot, t.Vega, t.Theta, t.Rho, t.Positions - t.Costed},
		RunID: m.RunID, ValuedAt: m.ValuedAt, Spot: spot, SpotTime: m.Spot.Time, notStarted: t.NotStarted,
	}
}

// Total is one book's total in one currency.
type Total struct {
	Unit
	Sums
	StalePositions int      `json:"stale_positions" doc:"Positions in underlyings whose spot is stale, unless all of the book's there have ended"`
	DayPnL         *float64 `json:"day_pnl,omitzero" doc:"The sum over the underlyings that have one"`
	DayPnLMissing  int      `json:"day_pnl_missing,omitzero" doc:"Underlyings that day_pnl leaves out"`
	Flags          []string `json:"flags,omitzero" doc:"Those that any of its underlyings has"`
	LongerPnL
}

// Book is a book's totals.
type Book struct {
	Book        string      `json:"book"`
	DayPnLSince domain.Date `json:"day_pnl_since,omitzero" doc:"The end of day that day_pnl starts from"`
	Totals      []Total     `json:"totals" doc:"For each currency"`
	Underlyings []Exposure  `json:"underlyings,omitzero"`
	Conversion              // of a book that is an answer by itself
	Coarseness
}

// Books is a page of books.
type Books struct {
	Page[Book]
	AsOf domain.Instant `json:"as_of"`
	Conversion
	Coarseness
}

// Rows returns a line for each book and underlying.
func (b *Books) Rows() (rows []Exposure) {
	for i := range b.Items {
		rows = append(rows, b.Items[i].Underlyings...)
	}
	return rows
}

// GroupBooks sorts exposures into books, and adds them up. since is the date that their day's P&L starts from, if any.
func GroupBooks(exposures []Exposure, since domain.Date) []Book {
	slices.SortFunc(exposures, func(a, b Exposure) int {
		return cmp.Or(cmp.Compare(a.Book, b.Book), cmp.Compare(a.Underlying, b.Underlying))
	})
	var books []Book
	for i := range exposures {
		e := &exposures[i]
		if len(books) == 0 || books[len(books)-1].Book != e.Book {
			books = append(books, Book{Book: e.Book, DayPnLSince: since})
		}
		book := &books[len(books)-1]
		book.Underlyings = append(book.Underlyings, *e)
		total := In(&book.Totals, Total{Unit: UnitOf(e.Currency, e.Underlying)})
		total.Add(&e.Sums)
		total.include(&e.LongerPnL)
		total.Flags = withFlags(total.Flags, e.Flags)
		if e.Stale && !e.over() {
			total.StalePositions += e.Positions
		}
		switch {
		case e.DayPnL != nil && total.DayPnL != nil:
			*total.DayPnL += *e.DayPnL
		case e.DayPnL != nil:
			total.DayPnL = new(*e.DayPnL)
		case since != 0:
			total.DayPnLMissing++
		}
	}
	return books
}

// WithDayPnL gives each exposure its P&L since an end of day. One that has been closed out since comes back with no
// positions, so that the loss of its value is counted.
func WithDayPnL(now, closing []Exposure) []Exposure {
	type key struct{ book, underlying string }
	before, closes := make(map[key]*Exposure, len(closing)), make(map[string]*Exposure)
	for i := range closing {
		e := &closing[i]
		before[key{e.Book, e.Underlying}], closes[e.Underlying] = e, e
	}
	clocks := make(map[string]domain.Instant)
	for i := range now {
		e := &now[i]
		k := key{e.Book, e.Underlying}
		old := before[k]
		if c := closes[e.Underlying]; old == nil && c != nil { // the book held none of it then
			old = &Exposure{ValuedAt: c.ValuedAt, Provisional: c.Provisional}
		}
		e.DayPnL, clocks[e.Underlying] = dayPnL(cmp.Or(old, &Exposure{}), e, e.ValuedAt), e.ValuedAt
		delete(before, k)
	}
	for _, old := range before {
		gone := Exposure{Book: old.Book, Underlying: old.Underlying, Currency: old.Currency, RunID: old.RunID}
		gone.DayPnL = dayPnL(old, &gone, clocks[old.Underlying])
		now = append(now, gone)
	}
	return now
}

func dayPnL(before, now *Exposure, clock domain.Instant) *float64 {
	// Until an underlying's clock reaches the close, its live value is the older of the two, and their difference is
	// time running backwards. Nothing has happened since that close, unless it was provisional: then it is still to come.
	behind := clock != 0 && clock < before.ValuedAt
	switch {
	case before.Failed+now.Failed > 0, before.Currency != "" && before.Currency != now.Currency, behind && before.Provisional:
		return nil
	case behind:
		return new(0.0)
	}
	return new(now.Value - now.notStarted - before.Value + (now.CashPaid - before.CashPaid))
}

// BookPoint is a book's total in one currency, as its underlyings were last valued at or before a time.
type BookPoint struct {
	Time domain.Instant `json:"time" doc:"On the underlyings' clocks"`
	Unit
	Sums
}

// BookHistory is a book's totals at evenly spaced times, oldest first.
type BookHistory struct {
	Page[BookPoint]
	Conversion
	DroppedBefore domain.Instant `json:"dropped_before,omitzero" doc:"Retention has dropped the live runs stored before this"`
}

// withFlags returns a list of flags with those of another that it lacks.
func withFlags(flags, more []string) []string {
	for _, flag := range more {
		if !slices.Contains(flags, flag) {
			flags = append(flags, flag)
		}
	}
	return flags
}

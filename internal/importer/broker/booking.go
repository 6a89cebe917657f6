package broker

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
)

// Exports overlap, and come in any order. So what a row becomes must not depend on the rows of another file: every fill
// is a trade of its own, a closing one too, and an assignment is a closing trade at no cost. Their ids are made of the row.

// Booking is what became of one row: messages, a fault, or the reason why it is skipped.
type Booking struct {
	Line     int
	Messages []domain.Message
	Fault    *domain.Reason
	Skipped  string
}

// Bookings returns the transactions, or the positions of a file that has nothing else. Splits come first, so that no
// trade is ever valued without them, and expirations last, since they name trades.
func (s *Statement) Bookings() ([]Booking, error) {
	holdings := s.holdings()
	entries := slices.DeleteFunc(slices.Clone(s.entries), func(e *entry) bool { return e.kind == holding })
	switch {
	case s.options.Positions && len(holdings) == 0:
		return nil, errors.New("--positions is given, but it lists no positions")
	case s.options.Positions || !s.active:
		s.note("its positions are booked at their cost, as of now; do not import the transactions that made them into the same book")
		if entries = holdings; !s.active {
			entries = slices.DeleteFunc(slices.Clone(s.entries), func(e *entry) bool { return e.kind == aside && e.fault == nil })
		}
	case len(holdings) > 0:
		s.note("its list of positions is not booked; tickmark reconcile compares it with a book, and --positions books it in the place of the transactions")
	}
	// Of equal fills the dearest comes first, so that they are numbered alike in every export.
	slices.SortStableFunc(entries, func(a, b *entry) int {
		return cmp.Or(cmp.Compare(a.day, b.day), cmp.Compare(a.time.Instant, b.time.Instant), cmp.Compare(orZero(b.fees), orZero(a.fees)), cmp.Compare(orZero(a.net), orZero(b.net)))
	})
	settleInCash(entries)
	s.findRatios(entries)
	b := booker{
		Statement: s, counts: map[uint64]int{}, ids: map[string]bool{}, lots: map[place][]*domain.Trade{},
		open: map[place]float64{}, expired: map[place]float64{},
	}
	var bookings []Booking
	for _, stage := range [][]kind{{split}, {aside, skipped, fill, assignment, exercise, cashSettlement, splitLeg, holding}, {expiration}} {
		for _, e := range entries {
			if !slices.Contains(stage, e.kind) {
				continue
			}
			if messages := b.book(e); e.fault != nil || e.kind != aside {
				bookings = append(bookings, Booking{e.line, messages, e.fault, e.why})
			}
		}
	}
	return bookings, nil
}

// place is a contract in a book.
type place struct {
	book, contract string
}

type booker struct {
	*Statement
	counts map[uint64]int // of the rows with each content
	ids    map[string]bool
	lots   map[place][]*domain.Trade
	// open is the sum of the lots, and expired what the rows so far have taken of it.
	open, expired map[place]float64
}

func (b *booker) book(e *entry) []domain.Message {
	switch {
	case e.fault != nil || e.kind <= skipped:
		return nil
	case e.kind == split:
		message := listed.NewSplit(e.Symbol, e.day, e.ratio)
		return b.once(e, message.ID, message)
	case e.quantity == 0 && e.kind == holding:
		e.skip("of positions that are closed")
		return nil
	case e.quantity == 0:
		e.refuse("quantity", "its quantity is missing or 0")
		return nil
	case e.kind != fill && e.kind != holding && e.Instrument != domain.Option:
		e.refuse("symbol", "it tells of an expiration, an exercise or an assignment, but %s is not an option", e.Contract)
		return nil
	case e.kind == expiration:
		return b.expire(e)
	}
	t := b.trade(e)
	if t == nil || e.fault != nil {
		return nil
	}
	messages := b.once(e, t.ID, t)
	if at := (place{t.Book, e.String()}); messages != nil {
		b.lots[at], b.open[at] = append(b.lots[at], t), b.open[at]+t.Quantity
	}
	return messages
}

// once leaves out what the file tells a second time.
func (b *booker) once(e *entry, id string, message domain.Message) []domain.Message {
	if b.ids[id] {
		e.kind = aside
		return nil
	}
	b.ids[id] = true
	return []domain.Message{message}
}

var actionNames = map[kind]string{assignment: "assignment", exercise: "exercise", cashSettlement: "cash settlement"}

// trade returns nil for a row that is left to the pipeline.
func (b *booker) trade(e *entry) *domain.Trade {
	t := &domain.Trade{Book: b.bookOf(e), Underlying: e.Symbol, Quantity: e.quantity, Start: e.time, Terms: domain.Terms{Instrument: e.Instrument}}
	switch e.Instrument {
	case domain.Option:
		root := b.rootOf(e)
		t.Underlying, t.Multiplier, t.Expiry, t.SettlesOn = root.Underlying, &root.Multiplier, root.Expiry(e.Expiry), root.SettlesOn
		t.Type, t.Strike, t.Exercise = e.Type, e.Strike, root.Exercise
		if !root.Known && b.options.Exercise == "" {
			b.note("options are taken to be american, unless their root is that of a known index; --roots names others")
		}
		if name := actionNames[e.kind]; name != "" {
			if e.price = nil; e.kind != cashSettlement && root.Cash && e.gross() == 0 {
				if e.skip(ownExpiry); e.day < e.Expiry {
					e.refuse("amount", "it tells of the early %s of %s, but not of the cash that this paid; book it with tickmark exercise", name, e.Contract)
				}
				return nil
			}
			e.net, t.Meta = new(e.gross()-orZero(e.fees)), new(jsontext.Value(`{"action":"`+name+`"}`))
			// Brokers date it after the close, or on the next day.
			if last := root.ExpiresAt(e.Expiry).Add(-time.Second); e.time.Instant > last || e.time.Date > e.Expiry {
				t.Start = domain.When{Instant: last}
			}
		}
	case domain.Future:
		if t.Multiplier, t.Expiry = &e.multiplier, (domain.When{Date: e.Expiry}); e.multiplier == 0 {
			e.refuse("multiplier", "the multiplier of the future %s is not in the file", e.Symbol)
		}
	case domain.Stock, domain.Forward:
	}
	t.Premium, t.Fees = e.deal(t.Size())
	if t.ID = b.idOf(e, t); e.Instrument == domain.Future {
		t.Strike, t.Premium = orZero(t.Premium), nil
	}
	return t
}

// gross returns the cash that came in before the fees, or 0 if the file does not say.
func (e *entry) gross() float64 {
	if e.net == nil || *e.net == 0 {
		return 0
	}
	return rounded(*e.net + orZero(e.fees))
}

// deal returns the price of one unit and the fees. They give the file's own amount to the cent, where it has one.
func (e *entry) deal(multiplier float64) (premium *float64, fees float64) {
	const halfCent = 0.005
	units, fees := e.quantity*multiplier, orZero(e.fees)
	switch {
	case e.price == nil && e.net == nil:
		if e.kind != holding {
			e.refuse("price", "its price is missing")
		}
		return nil, 0
	case e.price == nil:
		premium = new(-(*e.net + fees) / units)
	case e.net == nil:
		premium = e.price
	default:
		// A price is printed to the cent, and a quantity of a fund to the thousandth. Beyond that lie only fees.
		gross := -*e.price * units
		short, slack := gross-fees-*e.net, halfCent*math.Abs(units)+0.001**e.price+0.01*math.Abs(gross)+0.01
		if e.fees == nil && short > 0 {
			fees, short, slack = short, 0, slack+math.Abs(e.quantity)
		}
		if math.Abs(short) > slack || e.fees == nil && fees > slack {
			e.refuse("amount", "its amount %v is not what %v units at %v come to, with fees of %v; if one contract is not %v units, give --multiplier or --roots",
				*e.net, math.Abs(units), *e.price, rounded(orZero(e.fees)), multiplier)
		}
		if premium = e.price; math.Abs(short) >= halfCent {
			premium = new(-(*e.net + fees) / units)
		}
	}
	if fees < 0 { // a rebate, which improves the price
		premium, fees = new(max(*premium+fees/units, 0)), 0
	}
	return new(rounded(*premium)), math.Round(fees*1e8) / 1e8
}

// idOf leaves out the fees and the hour, which one export may have differently from another. Such a fill is then
// refused as a conflict, and not booked twice.
func (b *booker) idOf(e *entry, t *domain.Trade) string {
	if e.id != "" && e.kind != holding {
		return e.id
	}
	name := e.String()
	content := fmt.Sprintf("%q %s position", t.Book, name)
	if e.kind != holding {
		const minutes = 15 // zones differ by multiples of this
		day := e.day
		if e.time.Instant != 0 {
			day = newYork.DateOf(e.time.Instant)
		}
		content = fmt.Sprintf("%q %s %s %d %v %.4f", t.Book, name, day, e.time.Instant.Time().Minute()%minutes, t.Quantity, orZero(cmp.Or(e.price, t.Premium)))
	}
	broker, _, _ := strings.Cut(b.Name, " (")
	fingerprint := domain.Fingerprint([]byte(broker + " " + content))
	id := fmt.Sprintf("%.40s-%016x", name, fingerprint)
	if b.counts[fingerprint]++; b.counts[fingerprint] > 1 {
		id += "-" + strconv.Itoa(b.counts[fingerprint])
	}
	return id
}

var newYork = domain.Calendar{{TimeZone: "America/New_York"}}

// expire closes at no cost the trades in an option that expired worthless, if the file has all of them. Otherwise, and
// for an index, where brokers also say "expired" of what is paid in cash, the pipeline's own expiry stands.
func (b *booker) expire(e *entry) (messages []domain.Message) {
	at := place{b.bookOf(e), e.String()}
	b.expired[at] += math.Abs(e.quantity)
	if math.Abs(b.open[at]) != b.expired[at] || b.rootOf(e).Cash {
		e.skip(ownExpiry)
		return nil
	}
	for _, t := range b.lots[at] {
		exit := domain.Exit{ActionHead: domain.ActionHead{ID: t.ID + "-expired"}, TradeID: t.ID, Time: t.Expiry}
		messages = append(messages, &domain.Unwind{Exit: exit, Premium: new(0.0)})
	}
	delete(b.lots, at)
	return messages
}

// settleInCash makes one row of the two in which an index option is taken away and paid for.
func settleInCash(entries []*entry) {
	settled := map[place]bool{}
	for _, e := range entries {
		if e.kind == cashSettlement && e.fault == nil {
			settled[place{e.account, e.String()}], e.quantity = true, -math.Copysign(e.quantity, e.gross())
		}
	}
	for _, e := range entries {
		if e.kind >= expiration && e.kind <= exercise && e.fault == nil && settled[place{e.account, e.String()}] {
			e.kind = aside
		}
	}
}

func orZero(x *float64) float64 {
	if x == nil {
		return 0
	}
	return *x
}

// rounded drops the noise that arithmetic leaves in the last digits.
func rounded(x float64) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 12, 64), 64) // just written
	return short + 0
}

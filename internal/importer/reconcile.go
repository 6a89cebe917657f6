package importer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/broker"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/report"
)

// Reconciliation sets the positions in a file beside those in the books.
type Reconciliation struct {
	// Books are those that the file is about, and Unread counts its rows that were refused.
	Books  []string
	Unread int
	lines  map[holding]*Comparison
}

// holding is what a broker would call one position. An exercise style, which brokers do not state, is no part of it.
type holding struct {
	book, underlying, terms string
}

// Comparison is one position, in the file and in the book.
type Comparison struct {
	Book, Contract string
	// Both quantities count contracts of the one multiplier, which is the file's if it has the position.
	InFile, InBook, multiplier float64
}

// Difference returns what the book lacks. Brokers print fractions of a share to three or four places.
func (c *Comparison) Difference() float64 {
	const least = 5e-4
	if d := c.InFile - c.InBook; math.Abs(d) >= least {
		return math.Round(d*1e8) / 1e8
	}
	return 0
}

// Holdings reads the positions in a broker's export, or in a table of trades. It publishes nothing.
func (j *Job) Holdings(ctx context.Context) (*Reconciliation, error) {
	rec := &Reconciliation{lines: map[holding]*Comparison{}}
	if book := j.Options.Defaults["book"]; book != "" {
		rec.Books = []string{book}
	}
	job, byID := *j, map[string]*domain.Trade{}
	job.Bus, job.Source = nil, "reconcile"
	job.Published = func(m domain.Message) error {
		if t := m.(*domain.Trade); byID[t.ID] == nil || t.Number() > byID[t.ID].Number() {
			byID[t.ID] = t
		}
		return nil
	}
	summary, err := job.run(ctx, tradeSchema, func(ctx context.Context, t *table.Table, s *sender) error {
		if t.Schema() == tradeSchema {
			return eachRow((&tradeReader{seen: numbering{}}).read)(ctx, t, s)
		}
		statement, err := job.readExport(t)
		if err != nil {
			return err
		}
		bookings, err := statement.Positions()
		return cmp.Or(err, s.sendBookings(ctx, bookings))
	}, broker.Schemas()...)
	if err != nil {
		return nil, err
	}
	for _, t := range byID {
		if t.Cancelled {
			continue
		}
		c := report.Contract{
			Instrument: t.Holds(), Type: t.Type, Strike: t.Strike, Payoff: t.Payoff, BarrierType: t.BarrierType, Barrier: t.Barrier,
			Expiry: domain.Calendar(nil).AtClose(t.Expiry), Multiplier: t.Size(),
		}
		line := rec.line(t.Book, t.Underlying, &c)
		if line.InFile += t.Quantity * c.Multiplier / line.multiplier; !slices.Contains(rec.Books, t.Book) {
			rec.Books = append(rec.Books, t.Book)
		}
	}
	if len(rec.Books) == 0 {
		rec.Books = []string{domain.DefaultBook}
	}
	slices.Sort(rec.Books)
	rec.Unread = summary.Refused
	return rec, nil
}

// Add takes a position in one of the Books.
func (rec *Reconciliation) Add(p *report.NetPosition) {
	line := rec.line(p.Book, p.Underlying, &p.Contract)
	line.InBook += p.Quantity * p.Multiplier / line.multiplier
}

// expiryDates gives every exchange's close its own date, and so the default close at the end of the day in UTC.
var expiryDates = domain.Calendar{{TimeZone: "America/New_York"}}

func (rec *Reconciliation) line(book, underlying string, c *report.Contract) *Comparison {
	terms := string(c.Instrument)
	if c.Instrument == domain.Option {
		strike := c.Strike
		if c.Multiplier >= 100 && c.Multiplier <= 150 { // a listed option, whose strike is rounded to the cent after a split
			strike = math.Round(strike*100) / 100
		}
		terms = strings.TrimSpace(fmt.Sprintf("%s %.10g", c.Type, strike))
		if c.Payoff != option.Vanilla {
			terms += " " + string(c.Payoff)
		}
		if c.BarrierType != option.NoBarrier {
			terms += fmt.Sprint(" ", c.BarrierType, " ", c.Barrier)
		}
	}
	if c.Instrument != domain.Stock {
		terms = expiryDates.DateOf(c.Expiry).String() + " " + terms
	}
	key := holding{book, listed.Bare(underlying), terms}
	if rec.lines[key] == nil {
		rec.lines[key] = &Comparison{Book: book, Contract: underlying + " " + terms, multiplier: c.Multiplier}
	}
	return rec.lines[key]
}

// Breaks returns the positions that differ, in order, and counts those that agree.
func (rec *Reconciliation) Breaks() (breaks []Comparison, agreed int) {
	for _, line := range rec.lines {
		if line.Difference() != 0 {
			breaks = append(breaks, *line)
		} else if line.InFile != 0 {
			agreed++
		}
	}
	slices.SortFunc(breaks, func(a, b Comparison) int {
		return cmp.Or(cmp.Compare(a.Book, b.Book), cmp.Compare(a.Contract, b.Contract))
	})
	return breaks, agreed
}

// Package broker reads the exports of brokers. A file for each has its columns and actions, and turns its rows into
// entries; the rest turns entries into messages, or into positions.
package broker

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// maxEntries bounds the memory for an export, which must be seen whole.
const maxEntries = 1_000_000

// layout is one kind of export.
type layout struct {
	schema *table.Schema
	// reader returns what reads one file.
	reader func() reader
}

// reader is shown each row, and fills in its entry. What it finds wrong it leaves in the record.
type reader interface {
	read(r row, e *entry)
	// finish is shown all the entries, for what one section says of another.
	finish(entries []*entry)
}

// rowReader is the reader of an export whose rows stand alone.
type rowReader func(row, *entry)

func (f rowReader) read(r row, e *entry) { f(r, e) }
func (rowReader) finish([]*entry)        {}
func (f rowReader) reader() reader       { return f }

var layouts = []layout{
	ibkrActivity, ibkrFlex, schwabTransactions, schwabPositions, thinkorswim, thinkorswimPositions, ameritrade,
	tastytrade, tastytradePositions, fidelityHistory, fidelityPositions, robinhood,
}

// Schemas returns the known layouts, for table.Open.
func Schemas() (all []*table.Schema) {
	for _, l := range layouts {
		all = append(all, l.schema)
	}
	return all
}

// kind is what a row says.
type kind int

const (
	aside kind = iota // nothing that counts as a row: a detail of another, or a balance
	skipped
	fill
	expiration
	assignment
	exercise
	cashSettlement // of an index option; the amount says which way
	split          // with its ratio
	splitLeg       // the shares that a split added or took away
	holding
)

// Why rows are skipped.
const (
	ofCash      = "of cash, such as deposits, dividends and interest"
	unfilled    = "for orders that did not fill"
	ownExpiry   = "for options that expired or were settled in cash, which the pipeline does itself at the underlying's price"
	ownAdjusted = "for options that a split adjusted, which the pipeline does itself"
)

// Contract is what is held.
type Contract struct {
	Instrument domain.Instrument
	// Symbol is that of stock or a future, or of an option's underlying if the file names it.
	Symbol string
	// Option has only its expiry for a future.
	listed.Option
}

func (c Contract) String() string {
	if c.Instrument == domain.Option {
		return c.Option.String()
	}
	return c.Symbol
}

// entry is one row, in the same terms for every broker.
type entry struct {
	line  int
	kind  kind
	why   string // it is skipped
	fault *domain.Reason

	account, id, currency string
	time                  domain.When
	day                   domain.Date // as the file has it

	Contract
	multiplier float64 // 0 if the file does not say
	// rootless says that the option's root may be just the name of its family.
	rootless bool

	quantity float64 // negative for a sale
	// price is that of one unit. net is the cash that came in, after the fees. Each is nil if the file does not say.
	price, net, fees *float64
	ratio            float64
	// closesShort marks the legs of a split of a short position, where it is the old shares that are bought.
	closesShort bool
}

func (e *entry) skip(why string) { e.kind, e.why = skipped, why }

func (e *entry) refuse(field, format string, args ...any) {
	e.fault = cmp.Or(e.fault, domain.Refuse(option.InvalidInput, field, format, args...))
}

// Options are what the flags say.
type Options struct {
	Roots listed.Roots
	// Book wins over the file's accounts. Exercise and Multiplier, which may be empty, win over what is only assumed.
	Book       string
	Exercise   option.Exercise
	Multiplier float64
	// Positions takes the positions of a statement, and not its transactions.
	Positions bool
}

// Statement is a whole export.
type Statement struct {
	// Name is the broker's, with the kind of export.
	Name    string
	options Options
	entries []*entry
	note    func(format string, args ...any)
	// active says that the file is an account's activity over a time, even if nothing was traded.
	active bool
}

// Read reads a table that has one of the Schemas.
func Read(t *table.Table, o Options) (*Statement, error) {
	l := layouts[slices.IndexFunc(layouts, func(l layout) bool { return l.schema == t.Schema() })]
	s, rows := &Statement{Name: l.schema.Name, options: o, note: t.Note}, l.reader()
	currencies := map[string]bool{}
	for r, err := range t.Records() {
		if err != nil {
			return nil, err
		}
		e := &entry{line: r.Line}
		if r.Fault() == nil {
			e.account = r.Text("account")
			rows.read(row{r}, e)
		}
		if r.Short() && e.kind > skipped && e.kind != holding {
			e.fault = domain.Refuse(domain.Malformed, "", "the row has fewer cells than its header; the file may be cut short")
		}
		s.active = s.active || r.Section != positions && r.Section != details
		if e.fault = cmp.Or(e.fault, r.Fault()); r.Section == positions && e.fault != nil {
			e.kind = holding
		}
		if e.kind > skipped && e.currency != "" && e.currency != "USD" && len(currencies) < 100 {
			currencies[e.currency] = true
		}
		if s.entries = append(s.entries, e); len(s.entries) > maxEntries {
			return nil, fmt.Errorf("it has more than the limit of %d rows; export a shorter time", maxEntries)
		}
	}
	rows.finish(s.entries)
	for _, currency := range slices.Sorted(maps.Keys(currencies)) {
		t.Note("some of its prices are in %s; the markets of those underlyings must have that currency", table.Quote(currency))
	}
	return s, nil
}

// rootOf returns the terms of an entry's option: by the file, else a known root, else the flags, else as for a stock.
func (s *Statement) rootOf(e *entry) listed.Root {
	root := s.options.Roots.Of(e.Option)
	if e.rootless {
		root = s.options.Roots.OfFamily(e.Option)
	}
	if !root.Known {
		root.Underlying = cmp.Or(e.Symbol, root.Underlying)
	}
	root.Exercise = cmp.Or(s.options.Exercise, root.Exercise)
	if given := s.options.Multiplier; given != 0 && e.multiplier != 0 && e.multiplier != given {
		s.note("--multiplier has no effect where the file gives another")
	}
	root.Multiplier = cmp.Or(e.multiplier, s.options.Multiplier, root.Multiplier)
	return root
}

func (s *Statement) bookOf(e *entry) string {
	return cmp.Or(s.options.Book, e.account, domain.DefaultBook)
}

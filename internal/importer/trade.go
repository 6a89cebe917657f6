package importer

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// tradeReader turns rows into trades.
type tradeReader struct {
	seen numbering
}

// numbering makes ids of content, so that neither the order of the rows nor their spelling changes them. It counts the
// rows of each content, and numbers equal ones, since each is one of its own.
type numbering map[uint64]uint32

func (n numbering) id(prefix string, content []byte) string {
	fingerprint := domain.Fingerprint(content)
	id := fmt.Sprintf("%.24s-%016x", prefix, fingerprint)
	if n[fingerprint]++; n[fingerprint] > 1 {
		id += fmt.Sprintf("-%d", n[fingerprint])
	}
	return id
}

func (tr *tradeReader) read(r *table.Record, now domain.Instant) []domain.Message {
	if status := idleStatus(r); status != "" && !r.Bool("cancelled") {
		r.Skip("whose status is " + status)
		return nil
	}
	t := &domain.Trade{
		ID: r.Text("id"), Book: r.Text("book"), Quantity: quantityOf(r), Multiplier: r.Number("multiplier"),
		Start: r.When("start"), Expiry: r.When("expiry"), Terms: termsOf(r), Settings: new(settingsOf(r)),
		KnockedIn: r.Bool("knocked_in"), Effective: r.Instant("effective"), Cancelled: r.Bool("cancelled"), Model: word[option.Model](r, "model"),
		Dates: listOf(r, "dates", func(e *table.Record) domain.When { return e.When("date") }),
		Fixings: listOf(r, "fixings", func(e *table.Record) domain.GivenFixing {
			return domain.GivenFixing{Time: e.When("time"), Price: e.Amount("price")}
		}),
	}
	if r.Has("version") {
		t.Version = new(r.Count("version"))
	}
	if meta := r.JSON("meta"); len(meta) > 0 {
		t.Meta = &meta
	}
	readContract(r, t)
	readDeal(r, t)
	if !t.Cancelled {
		checkDefaults(r, &t.Terms)
	}
	if !r.HasColumn("id") && r.Fault() == nil {
		tr.name(r, t, now)
	}
	return []domain.Message{t}
}

// readContract finds the underlying, and the terms that an option's symbol stands for.
func readContract(r *table.Record, t *domain.Trade) {
	l, field := listedIn(r, symbolFields(r)...)
	if field == "" && !t.Cancelled && !r.Has("strike") && !r.Has("expiry") {
		l, field = listedIn(r, "id")
	}
	for _, column := range []string{"underlying", "symbol"} {
		if _, isOption, _ := listed.Parse(r.Text(column)); !isOption {
			t.Underlying = cmp.Or(t.Underlying, r.Text(column))
		}
	}
	if r.HasColumn("symbol") && !r.HasColumn("underlying") && field != "symbol" {
		if r.Has("underlying") && r.Has("symbol") && r.Text("symbol") != t.Underlying {
			r.Note("rows that have their own symbol keep it; --underlying applies to those that have none")
		}
		t.Underlying = cmp.Or(r.Text("symbol"), t.Underlying) // the row's own, before the flag's
	}
	if !r.HasColumn("symbol") && !r.HasColumn("underlying") && field != "instrument" && instrumentIsSymbol(r) {
		t.Underlying = r.Text("instrument")
	}
	t.Underlying = cmp.Or(t.Underlying, l.Root)
	if field == "" {
		return
	}
	if listed.Bare(t.Underlying) != listed.Bare(l.Root) {
		r.Note("the options of %s are booked on the underlying %s", l.Root, table.Quote(t.Underlying))
	}
	fill(r, l, &t.Terms)
	if t.Expiry = expiryIn(r, l); t.Exercise == "" || t.Multiplier == nil {
		r.Note("an option's symbol gives neither exercise nor multiplier, which default to european and 1; for listed equity options use --exercise american --multiplier 100")
	}
}

// readDeal reads what was paid, and how the contract settles.
func readDeal(r *table.Record, t *domain.Trade) {
	t.Premium, t.Fees = r.Number("premium"), rounded(math.Abs(r.Amount("fees"))+math.Abs(r.Amount("commission")))
	t.SettlesOn = word[domain.SettlesOn](r, "settles_on")
	if strings.ContainsAny(r.Text("settlement"), "0123456789") {
		r.Note("ignoring the column %s where it has a date or a price, and not cash or physical", table.Quote(r.Header("settlement")))
	} else {
		t.Settlement = word[domain.Settlement](r, "settlement")
	}
	if t.Holds() != domain.Option { // the flags are for the options among the rows
		if r.Written("exercise") == "" {
			t.Exercise = ""
		}
		if t.Instrument == domain.Stock && r.Written("multiplier") == "" {
			t.Multiplier = nil
		}
	}
}

func quantityOf(r *table.Record) float64 {
	quantity := r.Amount("quantity")
	side := word[string](r, "side")
	switch verb, _, _ := strings.Cut(side, "-"); { // as in "sell to open"
	case side == "":
		if quantity > 0 {
			refuseStray(r, "side")
		}
		if header, text, found := r.Stray(notFills); found && !r.Bool("cancelled") {
			refuse(r, "side", "is not given, but the unknown column %s has %s, which is neither buy nor sell; remove the row, or use --ignore %s",
				table.Quote(header), table.Quote(text), table.Quote(header))
		}
	case verb == "sell":
		return -math.Abs(quantity)
	case verb != "buy":
		refuse(r, "side", "%s is neither buy nor sell", table.Quote(side))
	case quantity < 0:
		refuse(r, "side", "is buy, but the quantity is negative")
	}
	return quantity
}

// name gives a trade an id made of its content. What goes into that must never change, or a file that was imported once
// would be booked again. So it leaves out the deal, and has the book that the row itself names.
func (tr *tradeReader) name(r *table.Record, t *domain.Trade, now domain.Instant) {
	if t.Cancelled || t.Number() != 1 {
		refuse(r, "id", "is needed to amend or cancel a trade")
		return
	}
	content := *t
	content.ID, content.Meta, content.Effective = "-", nil, 0
	content.Premium, content.Fees, content.Settlement, content.SettlesOn = nil, 0, "", ""
	content.Book = cmp.Or(r.Written("book"), t.Book)
	if r.Fail(content.Validate(now)); r.Fault() != nil {
		return
	}
	r.Note("the file has no id column, so ids are made from each row's terms: a row that you change and import again is a new trade")
	if !r.HasColumn("start") {
		r.Note("it has no column for start either, so a row that equals one of an earlier file is the same trade; if a column has the date, name it with --column HEADER=start")
	}
	t.ID = tr.seen.id(t.Underlying, content.Canonical())
}

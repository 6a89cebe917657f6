package importer

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// tradeReader turns rows into trades.
type tradeReader struct {
	// seen counts the rows of each content in a file that has no ids.
	seen map[uint64]uint32
}

func (tr *tradeReader) read(r *table.Record, now domain.Instant) []domain.Message {
	t := &domain.Trade{
		ID: r.Text("id"), Book: r.Text("book"), Quantity: quantityOf(r), Multiplier: r.Number("multiplier"),
		Start: r.When("start"), Expiry: r.When("expiry"), Terms: termsOf(r), Settings: new(settingsOf(r)),
		KnockedIn: r.Bool("knocked_in"), Effective: r.Instant("effective"), Cancelled: r.Bool("cancelled"),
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
	if !t.Cancelled {
		checkDefaults(r, &t.Terms)
	}
	if !r.HasColumn("id") && r.Fault() == nil {
		tr.name(r, t, now)
	}
	return []domain.Message{t}
}

// readContract finds the underlying, and the terms that an OCC symbol stands for.
func readContract(r *table.Record, t *domain.Trade) {
	l, field := listedIn(r, "occ_symbol", "symbol", "underlying")
	if field == "" && !t.Cancelled && !r.Has("strike") && !r.Has("expiry") {
		l, field = listedIn(r, "id")
	}
	for _, column := range []string{"underlying", "symbol"} {
		if _, isOCC, _ := parseOCC(r.Text(column)); !isOCC {
			t.Underlying = cmp.Or(t.Underlying, r.Text(column))
		}
	}
	if r.HasColumn("symbol") && !r.HasColumn("underlying") && field != "symbol" {
		t.Underlying = cmp.Or(r.Text("symbol"), t.Underlying) // the row's own, before the flag's
	}
	t.Underlying = cmp.Or(t.Underlying, l.root)
	if field == "" {
		return
	}
	if bareSymbol(t.Underlying) != bareSymbol(l.root) {
		r.Note("the options of %s are booked on the underlying %s", l.root, table.Quote(t.Underlying))
	}
	l.fill(r, &t.Terms)
	if t.Expiry = l.expiryIn(r); t.Exercise == "" || t.Multiplier == nil {
		r.Note("an OCC symbol gives neither exercise nor multiplier, which default to european and 1; for listed equity options use --exercise american --multiplier 100")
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
	case verb == "sell":
		return -math.Abs(quantity)
	case verb != "buy":
		refuse(r, "side", "%s is neither buy nor sell", table.Quote(side))
	case quantity < 0:
		refuse(r, "side", "is buy, but the quantity is negative")
	}
	return quantity
}

// name gives a trade an id made of its content, so that neither the order of the rows nor their spelling changes it.
// Equal rows are numbered, since each is a position of its own.
func (tr *tradeReader) name(r *table.Record, t *domain.Trade, now domain.Instant) {
	if t.Cancelled || t.Number() != 1 {
		refuse(r, "id", "is needed to amend or cancel a trade")
		return
	}
	content := *t
	content.ID, content.Meta, content.Effective = "-", nil, 0
	if r.Fail(content.Validate(now)); r.Fault() != nil {
		return
	}
	r.Note("the file has no id column, so ids are made from each row's terms: a row that you change and import again is a new trade")
	fingerprint := domain.Fingerprint(content.Canonical())
	t.ID = fmt.Sprintf("%.24s-%016x", t.Underlying, fingerprint)
	if tr.seen[fingerprint]++; tr.seen[fingerprint] > 1 {
		t.ID += fmt.Sprintf("-%d", tr.seen[fingerprint])
	}
}

package importer

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tickmark/tickmark/internal/importer/broker"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Trades imports a table of trades, or a broker's export.
func (j *Job) Trades(ctx context.Context) (Summary, error) {
	return j.run(ctx, tradeSchema, func(ctx context.Context, t *table.Table, s *sender) error {
		if t.Schema() != tradeSchema {
			return j.feedExport(ctx, t, s)
		}
		if j.Positions || j.Roots != nil {
			t.Note("--positions and --roots have no effect, since it is a plain table and not a broker's export")
		}
		return eachRow((&tradeReader{seen: numbering{}}).read)(ctx, t, s)
	}, broker.Schemas()...)
}

func (j *Job) feedExport(ctx context.Context, t *table.Table, s *sender) error {
	statement, err := j.readExport(t)
	if err != nil {
		return err
	}
	bookings, err := statement.Bookings()
	return cmp.Or(err, s.sendBookings(ctx, bookings))
}

func (s *sender) sendBookings(ctx context.Context, bookings []broker.Booking) error {
	for _, b := range bookings {
		switch {
		case b.Fault != nil:
			s.refuse(b.Line, b.Fault)
		case b.Skipped != "":
			s.skip(b.Skipped)
		default:
			if err := s.send(ctx, b.Line, b.Messages...); err != nil {
				return err
			}
		}
	}
	return nil
}

func (j *Job) readExport(t *table.Table) (*broker.Statement, error) {
	t.Note("it is an export of %s", t.Schema().Name)
	r := t.Beside(tradeSchema, j.Options.Defaults)
	o := broker.Options{
		Roots: j.Roots, Positions: j.Positions, Book: r.Text("book"), Exercise: word[option.Exercise](r, "exercise"), Multiplier: r.Amount("multiplier"),
	}
	if r.Has("multiplier") && o.Multiplier <= 0 {
		refuse(r, "multiplier", "must be positive")
	}
	if r.Fault() != nil {
		return nil, fmt.Errorf("in the flags: %w", r.Fault())
	}
	if r.Has("underlying") {
		t.Note("--underlying has no effect, since each row names its own; --roots gives a root another underlying")
	}
	return broker.Read(t, o)
}

package importer

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

var limitSchema = &table.Schema{
	Fields: fields{
		{Name: "id", Aliases: "limit id,limit name,name"},
		{Name: "version", Kind: table.Number},
		{Name: "cancelled", Aliases: "canceled"},
		{Name: "book", Aliases: "portfolio,desk", Dash: true},
		{Name: "underlying", Aliases: "underlier," + symbolAliases, Dash: true},
		{Name: "measure", Aliases: "metric"},
		{Name: "min", Kind: table.Number, Aliases: "minimum,lower,lower limit", Dash: true},
		{Name: "max", Kind: table.Number, Aliases: "maximum,upper,upper limit", Dash: true},
		{Name: "reporting_currency", Aliases: "currency,ccy", Dash: true},
		{Name: "clearance", Kind: table.Number, Dash: true},
	},
	Check: func(has func(string) bool) error {
		if has("id") && has("cancelled") {
			return nil
		}
		return cmp.Or(need(has("measure"), "measure", ""), need(has("min") || has("max"), "max", ""))
	},
}

// Limits imports a file of limits. In one with no ids, each is named after what it bounds.
func (j *Job) Limits(ctx context.Context) (Summary, error) {
	return j.run(ctx, limitSchema, eachRow(func(r *table.Record, _ domain.Instant) []domain.Message {
		head := headOf(r)
		l := &domain.Limit{
			ID: head.ID, Version: head.Version, Cancelled: head.Cancelled, Book: r.Text("book"), Underlying: r.Text("underlying"),
			Measure: domain.Measure(strings.NewReplacer(" ", "_", "-", "_").Replace(strings.ToLower(r.Text("measure")))),
			Min:     r.Number("min"), Max: r.Number("max"), ReportingCurrency: r.Text("reporting_currency"), Clearance: r.Number("clearance"),
		}
		if !r.HasColumn("id") {
			l.ID = strings.Join(slices.DeleteFunc([]string{cmp.Or(l.Book, "firm"), l.Underlying, string(l.Measure)}, func(s string) bool { return s == "" }), "/")
		}
		return []domain.Message{l}
	}))
}

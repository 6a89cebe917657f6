package importer

import (
	"cmp"
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

var (
	// namedTick is what names a tick to bust or to confirm.
	namedTick = slices.Concat(fields{underlyingField}, timeFields, fields{{Name: "price", Kind: table.Number, Aliases: "last,last price,px,spot,mid", Dash: true}})

	bustSchema    = &table.Schema{Fields: slices.Concat(namedTick, fields{{Name: "market"}}), Check: checkNamedTick}
	confirmSchema = &table.Schema{Fields: namedTick, Check: checkNamedTick}
)

func checkNamedTick(has func(string) bool) error {
	return cmp.Or(need(has("time") || has("date"), "time", ""), need(has("underlying"), "underlying", "--underlying"))
}

// Busts imports a file of ticks and market messages to withdraw.
func (j *Job) Busts(ctx context.Context) (Summary, error) {
	return j.run(ctx, bustSchema, eachRow(func(r *table.Record, _ domain.Instant) []domain.Message {
		return []domain.Message{&domain.Bust{Underlying: r.Text("underlying"), Time: r.Instant("time"), Price: r.Number("price"), Market: r.Bool("market")}}
	}))
}

// Confirmations imports a file of held ticks to confirm.
func (j *Job) Confirmations(ctx context.Context) (Summary, error) {
	return j.run(ctx, confirmSchema, eachRow(func(r *table.Record, _ domain.Instant) []domain.Message {
		return []domain.Message{&domain.Confirm{Underlying: r.Text("underlying"), Time: r.Instant("time"), Price: r.Number("price")}}
	}))
}

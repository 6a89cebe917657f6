package importer

import (
	"context"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// Ticks imports a file of ticks or bars.
func (j *Job) Ticks(ctx context.Context) (Summary, error) {
	answers, err := readAnswers(j.SplitsGiven, j.NoSplits)
	if err != nil {
		return Summary{}, err
	}
	return j.run(ctx, tickSchema, func(ctx context.Context, t *table.Table, s *sender) error {
		field, err := barPrice(t)
		switch {
		case err != nil:
			return err
		case field != "":
			return (&history{Table: t, price: field, answers: answers}).feed(ctx, s)
		case len(j.SplitsGiven)+len(j.NoSplits) > 0:
			t.Note("--split and --no-split have no effect, since these are not bars; see tickmark import splits")
		}
		for _, field := range []string{"high", "low", "dividend", "split"} {
			if header := t.Header(field); header != "" {
				t.Note("ignoring the column %s, since these are not bars", table.Quote(header))
			}
		}
		return eachRow(readTick)(ctx, t, s)
	})
}

// barPrice returns the field that holds the last price of each bar, or "" for a file of ticks.
func barPrice(t *table.Table) (string, error) {
	has := func(field string) bool { return t.Header(field) != "" }
	switch {
	case has("bid") || has("price") && has("close"):
		return "", nil
	case has("close"):
		return "close", nil
	case !has("price"):
		return "adj_close", nil
	case !has("high") || !has("low"):
		return "", nil
	}
	// Beside a last price, a high and a low are a day's. They make a bar only if the row is a day.
	for r, err := range t.Records() {
		switch {
		case err != nil:
			return "", err
		case r.Fault() == nil && isMidnight(r.Wall("time")):
			return "price", nil
		case r.Fault() == nil:
			return "", nil
		}
	}
	return "", nil
}

func readTick(r *table.Record, _ domain.Instant) []domain.Message {
	if isPrice(r.Text("close")) {
		refuse(r, "close", "is a price, but beside another price it can only mark an official close; leave out one of the two with --ignore")
	}
	return []domain.Message{&domain.Tick{
		Underlying: r.Text("underlying"), Time: r.Instant("time"), Price: r.Number("price"), Bid: r.Number("bid"), Ask: r.Number("ask"),
		Close: r.Bool("close"), Settlement: isSettlement(r),
	}}
}

// isSettlement reads the mark of a settlement price. A column of that name may also hold a future's daily price.
func isSettlement(r *table.Record) bool {
	if isPrice(r.Text("settlement")) {
		r.Note("ignoring the column %s, which holds prices and not true or false", table.Quote(r.Header("settlement")))
		return false
	}
	return r.Bool("settlement")
}

// isPrice tells a number from the 0 or 1 of a flag.
func isPrice(text string) bool {
	return strings.ContainsAny(text, "0123456789") && !slices.Contains([]string{"0", "1", "0.0", "1.0"}, text)
}

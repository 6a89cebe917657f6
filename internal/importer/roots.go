package importer

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

const maxRoots = 100_000

var rootSchema = &table.Schema{
	Fields: fields{
		{Name: "root"}, {Name: "underlying"}, {Name: "exercise", Aliases: "style"}, {Name: "multiplier", Kind: table.Number}, {Name: "settles_on"},
		{Name: "settlement"}, {Name: "opening_time"}, {Name: "closing_time"}, {Name: "time_zone"}, {Name: "currency"},
	},
	Check: func(has func(string) bool) error { return need(has("root"), "root", "") },
}

// ReadRoots reads a user's table of option roots. What a row leaves empty is as it would be without the row.
func ReadRoots(ctx context.Context, path string, note func(string)) (listed.Roots, error) {
	if path == "" {
		return nil, nil
	}
	t, err := table.Open(ctx, path, rootSchema, table.Options{Note: func(text string) { note(path + ": " + text) }})
	if err != nil {
		return nil, inFile(ctx, path, err)
	}
	defer t.Close()
	roots := listed.Roots{}
	for r, err := range t.Records() {
		if err != nil {
			return nil, inFile(ctx, path, err)
		}
		name := r.Text("root")
		if roots[listed.Bare(name)] = rootOf(r, roots.Of(listed.Option{Root: name})); name == "" {
			refuse(r, "root", "is missing")
		} else if len(roots) > maxRoots {
			refuse(r, "root", "is past the limit of %s", Count(maxRoots, "root"))
		}
		if r.Fault() != nil {
			return nil, fmt.Errorf("%s: line %d: %w", path, r.Line, r.Fault())
		}
	}
	return roots, nil
}

func rootOf(r *table.Record, was listed.Root) listed.Root {
	settlement := word[domain.Settlement](r, "settlement")
	root := listed.Root{
		Underlying: cmp.Or(r.Text("underlying"), was.Underlying), Exercise: cmp.Or(word[option.Exercise](r, "exercise"), was.Exercise),
		Multiplier: cmp.Or(r.Amount("multiplier"), was.Multiplier), SettlesOn: cmp.Or(word[domain.SettlesOn](r, "settles_on"), was.SettlesOn),
		OpeningTime: cmp.Or(r.TimeOfDay("opening_time"), was.OpeningTime), ClosingTime: cmp.Or(r.TimeOfDay("closing_time"), was.ClosingTime),
		TimeZone: cmp.Or(r.Text("time_zone"), was.TimeZone), Currency: cmp.Or(currencyOf(r, "currency"), was.Currency),
		Cash: settlement == domain.Cash || settlement == "" && was.Cash, Known: true,
	}
	switch _, err := domain.LoadZone(root.TimeZone); {
	case err != nil:
		refuse(r, "time_zone", "%s is not an IANA zone such as America/New_York", table.Quote(root.TimeZone))
	case root.Exercise != option.American && root.Exercise != option.European:
		refuse(r, "exercise", "must be american or european")
	case root.SettlesOn != domain.OnOpen && root.SettlesOn != domain.OnClose:
		refuse(r, "settles_on", "must be open or close")
	case settlement != "" && settlement != domain.Cash && settlement != domain.Physical:
		refuse(r, "settlement", "must be cash or physical")
	case root.Multiplier < 0:
		refuse(r, "multiplier", "must be positive")
	}
	return root
}

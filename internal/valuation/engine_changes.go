package valuation

import (
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// engineChanges lists every deliberate change to results, oldest first. A result that none of them covers must replay bit
// for bit. Each name has a row in docs/upgrading.md, which a test checks.
var engineChanges = []EngineChange{
	{Name: "change-of-clocks", Engine: 2, Kind: Correction, Covers: readsAChangeOfClocks},
	{Name: "vanishing-theta", Engine: 2, Kind: NewMethod, Covers: func(c *Case) bool {
		return c.Holding.Standing.State == domain.KnockedOut && !c.Holding.Standing.Final && c.Replayed.Theta == 0
	}},
	{Name: "listed-americans", Engine: 2, Kind: Correction, Covers: func(c *Case) bool { return c.Replayed.Note.Method == option.FDTracking }},
	{Name: "exercise-windows", Engine: 2, Kind: Correction, Covers: func(c *Case) bool {
		return backward.HasWindows(&c.Request) && c.Replayed.Note.Sizes.Steps > 0 && c.Replayed.Note.Method != option.MonteCarlo
	}},
	{Name: "paths-with-dividends", Engine: 2, Kind: GreeksCorrection, Covers: func(c *Case) bool {
		r := &c.Request
		return (r.Payoff.IsAsian() || r.Payoff.IsLookback()) && len(r.Dividends) > 0 && r.Dividends[0].Years <= r.Years && r.Sizes == option.Sizes{}
	}},
	{Name: "patches", Engine: 2, Kind: GreeksCorrection, Covers: func(c *Case) bool { return numerics.Patched(c.Request) }},
	{Name: "rough-greeks", Engine: 2, Kind: NewMethod, Covers: func(c *Case) bool {
		const rough = "the Greeks are rough"
		return c.Stored.Figures == c.Replayed.Figures && strings.Contains(c.Stored.Note.Warning+c.Replayed.Note.Warning, rough)
	}},
	{Name: "equal-times", Engine: 2, Kind: Correction, Covers: func(c *Case) bool { return numerics.AlignsTimes(c.Request) }},
	{Name: "smile", Engine: 2, Kind: Correction, Covers: readsTheSmile},
}

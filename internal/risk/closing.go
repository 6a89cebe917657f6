package risk

import (
	"cmp"
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// ClosingInputs is all that an end of day's risk depends on, beside the runs of the revisions that it names.
type ClosingInputs struct {
	Date      domain.Date `json:"date"`
	Revision  int         `json:"revision"`
	Reporting Reporting   `json:"reporting"`
	// Fault is why nothing can be worked out, such as a period of history with no closes.
	Fault *domain.Reason `json:"fault,omitzero"`

	VaR      *Measurement `json:"var,omitzero"`
	Moves    *Moves       `json:"moves,omitzero"`
	Previous *PreviousDay `json:"previous,omitzero"`
	Margin   *MarginRules `json:"margin,omitzero"`
	Stress   Stress       `json:"stress,omitzero"`
}

// PreviousDay is the end of day before, and how the market has moved since.
type PreviousDay struct {
	Date      domain.Date `json:"date"`
	Revision  int         `json:"revision"`
	Reporting Reporting   `json:"reporting"`
	Moves     *Moves      `json:"moves"`
}

// ClosingRisk is the risk of one book, or of the firm, at the end of a day.
type ClosingRisk struct {
	Date     domain.Date    `json:"date"`
	Revision int            `json:"revision"`
	Book     string         `json:"book" doc:"Empty for the firm"`
	Currency string         `json:"currency"`
	Reason   *domain.Reason `json:"reason,omitzero" doc:"Why there are no figures"`

	VaR               *float64 `json:"var,omitzero"`
	ExpectedShortfall *float64 `json:"expected_shortfall,omitzero"`
	Confidence        float64  `json:"confidence,omitzero"`
	Horizon           int      `json:"horizon,omitzero"`
	Margin            *float64 `json:"margin,omitzero" doc:"An estimate"`
	Failed            int      `json:"failed"          doc:"Positions that the value at risk or the margin leaves out"`
	ShortHistory      bool     `json:"short_history"   doc:"Some days of the value at risk use a stand-in move"`

	Since        domain.Date `json:"since,omitzero"         doc:"The end of day before"`
	UnchangedPnL *float64    `json:"unchanged_pnl,omitzero" doc:"Of the positions held then, from the moves since; absent if one failed or lacks a close"`

	Scenarios []NamedOutcome `json:"scenarios,omitzero"`
}

// NamedOutcome is the P&L of one of the named scenarios.
type NamedOutcome struct {
	Name   string  `json:"name"`
	PnL    float64 `json:"pnl"`
	Failed int     `json:"failed"`
}

// Close works out an end of day's risk: for the firm, and then for each book. previous are the runs of in.Previous.
func (e Evaluator) Close(ctx context.Context, in *ClosingInputs, runs, previous []*valuation.Run) ([]ClosingRisk, error) {
	p, held := &Portfolio{runs, in.Reporting}, booksOf(runs)
	rows := []ClosingRisk{{}}
	for book := range held {
		rows = append(rows, ClosingRisk{Book: book})
	}
	slices.SortFunc(rows, func(a, b ClosingRisk) int { return cmp.Compare(a.Book, b.Book) })
	held[""] = runs
	var sound []*ClosingRisk
	for i := range rows {
		row := &rows[i]
		row.Date, row.Revision = in.Date, in.Revision
		row.Currency, row.Reason = p.OneCurrency(held[row.Book])
		if row.Reason = cmp.Or(in.Fault, row.Reason); row.Reason == nil {
			sound = append(sound, row)
		}
	}
	if len(sound) == 0 {
		return rows, nil
	}
	for _, step := range []func() error{
		func() error { return e.closeVaR(ctx, in, p, sound) },
		func() error { return e.closeUnchanged(ctx, in.Previous, previous, sound) },
		func() error { return e.closeMargin(ctx, in.Margin, p, sound) },
		func() error { return e.closeStress(ctx, &in.Stress, p, sound) },
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

// booksOf returns the runs in which each book has a position.
func booksOf(runs []*valuation.Run) map[string][]*valuation.Run {
	books := make(map[string][]*valuation.Run)
	for _, run := range runs {
		for _, h := range run.Holdings {
			if in := books[h.Trade.Book]; len(in) == 0 || in[len(in)-1] != run {
				books[h.Trade.Book] = append(in, run)
			}
		}
	}
	return books
}

func (e Evaluator) closeVaR(ctx context.Context, in *ClosingInputs, p *Portfolio, rows []*ClosingRisk) error {
	if in.VaR == nil {
		return nil
	}
	parts := in.Moves.parts(p.Runs, ByBook)
	results, err := e.evaluate(ctx, parts)
	if err != nil {
		return err
	}
	for _, row := range rows {
		s := in.Moves.simulate(legsOf(parts, results, row.Book), &p.Reporting)
		loss := lossOf(s.pnl, in.VaR.confidence())
		row.VaR, row.ExpectedShortfall, row.Confidence, row.Horizon = &loss.VaR, &loss.ExpectedShortfall, in.VaR.confidence(), in.VaR.horizon()
		row.Failed, row.ShortHistory = s.failed, slices.Max(s.standIns) > 0
	}
	return nil
}

func (e Evaluator) closeUnchanged(ctx context.Context, day *PreviousDay, runs []*valuation.Run, rows []*ClosingRisk) error {
	if day == nil {
		return nil
	}
	parts := day.Moves.parts(runs, ByBook)
	results, err := e.evaluate(ctx, parts)
	if err != nil {
		return err
	}
	for _, row := range rows {
		legs := legsOf(parts, results, row.Book)
		currency, reason := day.Reporting.OneCurrency(runsOf(legs))
		row.Since = day.Date
		if s := day.Moves.simulate(legs, &day.Reporting); len(legs) > 0 && reason == nil && currency == row.Currency && s.complete() {
			row.UnchangedPnL = &s.pnl[0]
		}
	}
	return nil
}

func (e Evaluator) closeMargin(ctx context.Context, rules *MarginRules, p *Portfolio, rows []*ClosingRisk) error {
	if rules == nil {
		return nil
	}
	parts := marginParts(p, *rules, ByBook)
	results, err := e.evaluate(ctx, parts)
	if err != nil {
		return err
	}
	for _, row := range rows {
		margin, failed := 0.0, 0
		for _, m := range p.margins(parts, results, row.Book) {
			margin, failed = margin+m.Margin, failed+m.Failed
		}
		row.Margin, row.Failed = &margin, max(row.Failed, failed)
	}
	return nil
}

func (e Evaluator) closeStress(ctx context.Context, s *Stress, p *Portfolio, rows []*ClosingRisk) error {
	if len(s.Scenarios) == 0 {
		return nil
	}
	stressed, err := e.Stress(ctx, p, s, ByBook)
	if err != nil {
		return err
	}
	for _, row := range rows {
		for k := range s.Scenarios {
			row.Scenarios = append(row.Scenarios, NamedOutcome{Name: s.Scenarios[k].Name})
		}
		for _, underlying := range stressed {
			for _, g := range underlying.Groups {
				for k := 0; k < len(g.Outcomes) && (row.Book == "" || row.Book == g.Book); k++ {
					o := &g.Outcomes[k]
					row.Scenarios[k].PnL += o.PnL
					row.Scenarios[k].Failed += o.Failed
				}
			}
		}
	}
	return nil
}

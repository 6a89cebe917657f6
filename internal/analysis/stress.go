package analysis

import (
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
)

// The limits on a set of scenarios.
const (
	MaxScenarios = 2500
	// MaxLines bounds the scenarios times the underlyings, books or trades that they are divided by.
	MaxLines = 1_000_000
)

// ScenariosRequest asks for a list of scenarios.
type ScenariosRequest struct {
	Subject
	Scenarios []risk.Scenario `json:"scenarios,omitzero"`
	Names     []string        `json:"named,omitzero" doc:"Scenarios of the risk settings, which follow the others; \"*\" is all of them"`
	By        string          `json:"by,omitzero" enum:"underlying,book,trade" doc:"Also give a line for each of these"`
}

var groupings = map[string]risk.Grouping{"": risk.Together, "underlying": risk.Together, "book": risk.ByBook, "trade": risk.ByTrade}

// Scenarios revalues positions under each scenario.
func (a *Analyst) Scenarios(ctx context.Context, in *ScenariosRequest) (*report.Scenarios, error) {
	by, known := groupings[in.By]
	if !known {
		return nil, invalid("by", "by is %.128q; give underlying, book or trade", in.By)
	}
	scenarios, err := a.scenarios(ctx, in)
	if err != nil {
		return nil, err
	}
	p, err := a.positions(ctx, &in.Subject)
	if err != nil {
		return nil, err
	}
	if lines := p.lines(in.By) * len(scenarios); lines > MaxLines {
		return nil, domain.Refuse(option.LimitExceeded, "by", "the answer would have %d lines, past the limit of %d; ask for fewer scenarios or books", lines, MaxLines)
	}
	stress := &risk.Stress{Scenarios: scenarios}
	if err := a.replayed(ctx, &p.Portfolio, stress); err != nil {
		return nil, err
	}
	stressed, err := a.Evaluator.Stress(ctx, &p.Portfolio, stress, by)
	if err != nil {
		return nil, err
	}
	answer := report.NewScenarios(scenarios, stressed, in.By != "")
	if !a.Scope.AllBooks { // what a scenario of the settings names may tell of other books
		stress = &risk.Stress{Scenarios: in.Scenarios}
	}
	answer.Basis, answer.Unused = p.Basis, stress.Unused(&p.Portfolio)
	return answer, nil
}

// lines counts the groups of each scenario.
func (p *positions) lines(by string) (n int) {
	for i, run := range p.Portfolio.Runs {
		n += map[string]int{"underlying": 1, "book": len(p.Basis.Runs[i].Books), "trade": len(run.Holdings)}[by]
	}
	return n
}

func (a *Analyst) scenarios(ctx context.Context, in *ScenariosRequest) ([]risk.Scenario, error) {
	scenarios := slices.Clone(in.Scenarios)
	for i := range scenarios {
		if reason := scenarios[i].Check(); reason != nil {
			return nil, domain.Refuse(reason.Code, reason.Field, "scenario %d: %s", i+1, reason.Message)
		}
	}
	if len(in.Names) > 0 {
		settings, err := a.reader().RiskSettings(ctx)
		if err != nil {
			return nil, err
		}
		var known []string
		for _, s := range settings.Scenarios {
			known = append(known, s.Name)
		}
		for _, name := range in.Names {
			switch named := settings.Named(name); {
			case len(scenarios) > MaxScenarios:
			case named != nil:
				scenarios = append(scenarios, *named)
			case name == "*" && len(known) > 0:
				scenarios = append(scenarios, settings.Scenarios...)
			default:
				return nil, unknownName("scenario", name, known)
			}
		}
	}
	switch {
	case len(scenarios) == 0:
		return nil, invalid("scenarios", "scenarios and named are empty; give at least one")
	case len(scenarios) > MaxScenarios:
		return nil, domain.Refuse(option.LimitExceeded, "scenarios", "there are more than the limit of %d scenarios", MaxScenarios)
	}
	return scenarios, nil
}

// MarginRequest asks for an estimate of portfolio margin. The ranges that it leaves out are those of the risk settings.
type MarginRequest struct {
	Subject
	risk.MarginRules
}

// Margin estimates portfolio margin.
func (a *Analyst) Margin(ctx context.Context, in *MarginRequest) (*report.Margin, error) {
	settings, err := a.reader().RiskSettings(ctx)
	if err != nil {
		return nil, err
	}
	rules := in.Over(settings.Margin)
	if reason := rules.Check(); reason != nil {
		return nil, reason
	}
	p, err := a.positions(ctx, &in.Subject)
	if err != nil {
		return nil, err
	}
	answer := &report.Margin{Basis: p.Basis}
	answer.Items, answer.Failures, err = a.Evaluator.Margin(ctx, &p.Portfolio, rules)
	for _, m := range answer.Items {
		total := report.In(&answer.Totals, report.MarginTotal{Unit: report.UnitOf(m.Currency, m.Underlying)})
		total.Margin, total.Positions, total.Failed = total.Margin+m.Margin, total.Positions+m.Positions, total.Failed+m.Failed
	}
	return answer, err
}

// Buckets divides the Greeks along a dimension.
func (a *Analyst) Buckets(ctx context.Context, s *Subject, by risk.Dimension, ladder []float64) (*report.Buckets, error) {
	p, err := a.positions(ctx, s)
	if err != nil {
		return nil, err
	}
	answer := &report.Buckets{By: by, Basis: p.Basis}
	answer.Items, answer.Totals, err = p.Buckets(ctx, by, ladder)
	return answer, err
}

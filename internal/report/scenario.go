package report

import (
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/risk"
)

// Scenarios is some positions under each scenario that was asked for.
type Scenarios struct {
	Items []Scenario `json:"items" doc:"In the order given. In a grid, spot_shift varies fastest, then vol_shift, rate_shift and days."`
	Basis
	Failures []ScenarioFailure `json:"failures" doc:"The first reason of each of the first 100 trades that failed"`
	Unused   []string          `json:"unused,omitzero" doc:"Underlyings and currencies that a scenario names, and that touch none of the positions"`
}

// Scenario is the outcome of one scenario.
type Scenario struct {
	Name string `json:"name,omitzero"`
	risk.Shift
	Totals []ScenarioTotal `json:"totals" doc:"For each currency. One that is converted includes the gain from the move of the rates."`
	Groups []ScenarioGroup `json:"groups,omitzero" doc:"The lines that by asks for"`
}

// ScenarioTotal is the outcome of one scenario in one currency.
type ScenarioTotal struct {
	Unit
	risk.Outcome
}

// ScenarioGroup is the outcome of an underlying, of a book's positions in it, or of a trade.
type ScenarioGroup struct {
	Book       string `json:"book,omitzero"`
	Underlying string `json:"underlying"`
	TradeID    string `json:"trade_id,omitzero"`
	Currency   string `json:"currency"`
	risk.Outcome
}

// ScenarioFailure is a trade that could not be valued under a scenario.
type ScenarioFailure struct {
	TradeID string `json:"trade_id"`
	Name    string `json:"name,omitzero"`
	risk.Shift
	Reason domain.Reason `json:"reason"`
}

// NewScenarios adds up the underlyings' outcomes.
func NewScenarios(scenarios []risk.Scenario, stressed []risk.Stressed, withGroups bool) *Scenarios {
	s := &Scenarios{Items: make([]Scenario, len(scenarios))}
	for k := range scenarios {
		item := &s.Items[k]
		item.Name, item.Shift = scenarios[k].Name, scenarios[k].Shift
		for i := range stressed {
			item.add(&stressed[i], k, withGroups)
		}
	}
	for _, u := range stressed {
		for _, f := range u.Failures {
			if len(s.Failures) < risk.MaxFailures && !slices.ContainsFunc(s.Failures, func(o ScenarioFailure) bool { return o.TradeID == f.Trade }) {
				s.Failures = append(s.Failures, ScenarioFailure{f.Trade, scenarios[f.Shift].Name, scenarios[f.Shift].Shift, f.Reason})
			}
		}
	}
	return s
}

func (s *Scenario) add(u *risk.Stressed, k int, withGroups bool) {
	total := In(&s.Totals, ScenarioTotal{Unit: UnitOf(u.Currency, u.Run.Underlying)})
	for _, g := range u.Groups {
		if total.Add(&g.Outcomes[k]); withGroups {
			s.Groups = append(s.Groups, ScenarioGroup{g.Book, u.Run.Underlying, g.Trade, u.Currency, g.Outcomes[k]})
		}
	}
}

// ScenarioLine is a line of the scenarios as a table.
type ScenarioLine struct {
	Number int    `json:"scenario"`
	Name   string `json:"name"`
	risk.Shift
	ScenarioGroup
}

// Lines returns a line for each scenario and group. Without groups, it has one for each total.
func (s *Scenarios) Lines() (lines []ScenarioLine) {
	for k, item := range s.Items {
		groups, totals := item.Groups, item.Totals
		for i := 0; i < len(totals) && item.Groups == nil; i++ {
			groups = append(groups, ScenarioGroup{Underlying: totals[i].Underlying, Currency: totals[i].Currency, Outcome: totals[i].Outcome})
		}
		for _, g := range groups {
			lines = append(lines, ScenarioLine{k + 1, item.Name, item.Shift, g})
		}
	}
	return lines
}

package report

import (
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Scenarios is a book or a trade under each shift that was asked for.
type Scenarios struct {
	Items    []Scenario        `json:"items" doc:"spot_shift varies fastest, then vol_shift, rate_shift and days"`
	Runs     []Latest          `json:"runs"  doc:"The runs whose markets were shifted"`
	Failures []ScenarioFailure `json:"failures" doc:"The first reason of each of the first 100 trades that failed"`
}

// Scenario is the outcome of one shift.
type Scenario struct {
	risk.Shift
	Totals []ScenarioTotal `json:"totals" doc:"For each currency"`
}

// ScenarioTotal is the outcome of one shift in one currency.
type ScenarioTotal struct {
	Unit
	risk.Outcome
}

// ScenarioFailure is a trade that could not be valued under a shift.
type ScenarioFailure struct {
	TradeID string `json:"trade_id"`
	risk.Shift
	Reason domain.Reason `json:"reason"`
}

// NewScenarios returns the shifts with no positions yet.
func NewScenarios(shifts []risk.Shift) *Scenarios {
	s := &Scenarios{Items: make([]Scenario, len(shifts))}
	for i, shift := range shifts {
		s.Items[i].Shift = shift
	}
	return s
}

// Add counts a run's holdings, by their outcome under each shift.
func (s *Scenarios) Add(run *valuation.Run, outcomes []risk.Outcome) {
	for i := range outcomes {
		In(&s.Items[i].Totals, ScenarioTotal{Unit: UnitOf(run.Market.Currency, run.Underlying)}).Add(&outcomes[i])
	}
	s.Runs = append(s.Runs, Latest{
		RunID: run.ID, Underlying: run.Underlying, ValuedAt: run.Clock, Spot: run.Spot.Price, Books: []string{run.Holdings[0].Trade.Book},
	})
}

// Fail notes that a trade has no value under a shift.
func (s *Scenarios) Fail(t *domain.Trade, shift risk.Shift, reason domain.Reason) {
	const listed = 100
	if len(s.Failures) < listed && !slices.ContainsFunc(s.Failures, func(f ScenarioFailure) bool { return f.TradeID == t.ID }) {
		s.Failures = append(s.Failures, ScenarioFailure{t.ID, shift, reason})
	}
}

package api

import (
	"slices"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/risk"
)

// scenarioRequest is a list of scenarios, or a grid.
type scenarioRequest struct {
	analysis.ScenariosRequest
	AllBooks bool `json:"all_books,omitzero" doc:"For a grid, in place of a book: all that the token sees"`

	Spot     axis    `json:"spot_shift,omitzero" doc:"A fraction of the spot: -0.1 is a fall of 10%"`
	Vol      axis    `json:"vol_shift,omitzero"  doc:"Added to each contract's vol"`
	Rate     axis    `json:"rate_shift,omitzero" doc:"Added to the whole rate curve"`
	Days     axis    `json:"days,omitzero"       doc:"Calendar days that pass"`
	VolScale axis    `json:"vol_scale,omitzero"  doc:"A fraction of each vol"`
	Skew     axis    `json:"skew_shift,omitzero" doc:"Added to the vol for each 10% by which the strike is below the spot"`
	Term     axis    `json:"term_shift,omitzero" doc:"Added to the shortest vols, fading to nothing at one year"`
	VolFloor float64 `json:"vol_floor,omitzero"  doc:"vol_shift takes no vol below this"`
}

// axis is one side of a grid of shifts: a number, or a list of them.
type axis []float64

// UnmarshalJSON reads a number or a list.
func (a *axis) UnmarshalJSON(text []byte) error {
	switch jsontext.Value(text).Kind() {
	case 'n':
		return nil
	case '0':
		text = slices.Concat([]byte("["), text, []byte("]"))
	}
	var shifts []*float64
	if json.Unmarshal(text, &shifts) != nil || len(shifts) == 0 || slices.Contains(shifts, nil) {
		return domain.Refuse(option.InvalidInput, "", "expected a number, or a list of one or more")
	}
	for _, shift := range shifts {
		*a = append(*a, *shift)
	}
	return nil
}

// Schema implements huma.SchemaProvider.
func (axis) Schema(r huma.Registry) *huma.Schema { return oneOf[float64, []float64](r) }

// grid returns every combination of the shifts, with the spot's varying fastest.
func (in *scenarioRequest) grid() ([]risk.Scenario, error) {
	grid := []risk.Scenario{{Shift: risk.Shift{VolFloor: in.VolFloor}}}
	for _, side := range []struct {
		shifts axis
		set    func(*risk.Scenario, float64)
	}{
		{in.Spot, func(s *risk.Scenario, x float64) { s.Spot = x }},
		{in.Vol, func(s *risk.Scenario, x float64) { s.Vol = x }},
		{in.Rate, func(s *risk.Scenario, x float64) { s.Rate = x }},
		{in.Days, func(s *risk.Scenario, x float64) { s.Days = x }},
		{in.VolScale, func(s *risk.Scenario, x float64) { s.VolScale = x }},
		{in.Skew, func(s *risk.Scenario, x float64) { s.Skew = x }},
		{in.Term, func(s *risk.Scenario, x float64) { s.Term = x }},
	} {
		n := len(grid)
		if n*len(side.shifts) > MaxShifts {
			return nil, tooMuch("the grid has more than the limit of %d shifts; for moves that go in pairs, give a list as scenarios", MaxShifts)
		}
		grid = slices.Repeat(grid, max(len(side.shifts), 1))
		for i := range n * len(side.shifts) {
			side.set(&grid[i], side.shifts[i/n])
		}
	}
	for i := range grid {
		if reason := grid[i].Check(); reason != nil {
			return nil, reason
		}
	}
	return grid, nil
}

// readScenarios makes a list of a grid. A grid becomes a job only if it asks to: programs rely on its being answered or
// refused in the same call.
func readScenarios(_ *caller, in *scenarioRequest) (request *analysis.ScenariosRequest, inline func([]risk.Part) error, err error) {
	request = &in.ScenariosRequest
	named, isList := in.Named() != nil || in.Trade != "", in.Scenarios != nil || in.Names != nil
	switch {
	case named && in.AllBooks:
		return nil, nil, invalid("all_books stands in place of book, books and trade; give one")
	case isList && (in.VolFloor != 0 || slices.Concat(in.Spot, in.Vol, in.Rate, in.Days, in.VolScale, in.Skew, in.Term) != nil):
		return nil, nil, invalid("the shifts of a grid do not go with scenarios or named; put them in each scenario")
	case isList:
		return request, nil, nil
	case !named && !in.AllBooks:
		return nil, nil, invalid("give the book or the trade to revalue, or books, or all_books")
	case !in.Job:
		inline = func(parts []risk.Part) error { return checkWork(parts, len(request.Scenarios)) }
	}
	request.Scenarios, err = in.grid()
	return request, inline, err
}

// checkWork judges each position by the method that last valued it.
func checkWork(parts []risk.Part, shifts int) error {
	const advice = `add "job": true, or ask for fewer shifts`
	var all, slow int
	for _, p := range parts {
		all += len(p.Run.Holdings) * len(p.Shifts)
		for _, v := range p.Run.Valuations {
			if m := v.Note.Method; m != "" && m != option.ClosedForm && m != option.IntegralEquation {
				slow += len(p.Shifts)
			}
		}
	}
	switch {
	case all > MaxRevaluations:
		return tooMuch("%d positions under %d shifts pass the limit of %d revaluations; %s", all/shifts, shifts, MaxRevaluations, advice)
	case slow > MaxSlowRevaluations:
		return tooMuch("%d positions need a tree, grid, quadrature or simulation, and under %d shifts they pass the limit of %d such revaluations; %s",
			slow/shifts, shifts, MaxSlowRevaluations, advice)
	}
	return nil
}

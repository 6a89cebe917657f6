package api

import (
	"cmp"
	"context"
	"slices"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/valuation"
)

type scenarioRequest struct {
	Book       string `json:"book,omitzero"`
	Trade      string `json:"trade,omitzero"      doc:"A trade's id, in place of a book"`
	Underlying string `json:"underlying,omitzero" doc:"Only the book's positions in this underlying"`
	Spot       axis   `json:"spot_shift,omitzero" doc:"A share of the spot: -0.1 is a fall of 10%"`
	Vol        axis   `json:"vol_shift,omitzero"  doc:"Added to each contract's vol"`
	Rate       axis   `json:"rate_shift,omitzero" doc:"Added to the whole rate curve"`
	Days       axis   `json:"days,omitzero"       doc:"Calendar days that pass"`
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

func (a axis) orNoShift() axis {
	if len(a) == 0 {
		return axis{0}
	}
	return a
}

// grid returns every combination of the shifts, with the spot's varying fastest.
func (in *scenarioRequest) grid() (shifts []risk.Shift, err error) {
	for _, days := range in.Days.orNoShift() {
		for _, rate := range in.Rate.orNoShift() {
			for _, vol := range in.Vol.orNoShift() {
				for _, spot := range in.Spot.orNoShift() {
					shift := risk.Shift{Spot: spot, Vol: vol, Rate: rate, Days: days}
					if reason := shift.Check(); reason != nil {
						return nil, reason
					}
					if shifts = append(shifts, shift); len(shifts) > MaxShifts {
						return nil, tooMuch("the grid has more than the limit of %d shifts", MaxShifts)
					}
				}
			}
		}
	}
	return shifts, nil
}

// positions returns the latest runs, cut down to the positions that are asked for.
func (in *scenarioRequest) positions(ctx context.Context, c *caller) ([]*valuation.Run, error) {
	if in.Book == "" && in.Trade == "" {
		return nil, invalid("give the book or the trade to revalue")
	}
	if !isText(in.Book + in.Trade + in.Underlying) {
		return nil, notText("book, trade or underlying")
	}
	if err := c.checkBook(in.Book); err != nil {
		return nil, err
	}
	runs, err := c.Holdings(ctx, reader.Filter{Book: in.Book, Underlying: in.Underlying, Trade: in.Trade})
	if err == nil && len(runs) == 0 {
		err = notFound("%q has no position to revalue: it is unknown, or cancelled, or outside the other filters", cmp.Or(in.Trade, in.Book))
	}
	return runs, err
}

// checkWork judges each position by the method that last valued it.
func checkWork(runs []*valuation.Run, shifts int) error {
	const advice = "ask for fewer shifts, or for one underlying at a time"
	var all, slow int
	for _, run := range runs {
		all += len(run.Holdings)
		for _, v := range run.Valuations {
			if m := v.Note.Method; m != "" && m != option.ClosedForm && m != option.IntegralEquation {
				slow++
			}
		}
	}
	switch {
	case all*shifts > MaxRevaluations:
		return tooMuch("%d positions under %d shifts pass the limit of %d revaluations; %s", all, shifts, MaxRevaluations, advice)
	case slow*shifts > MaxSlowRevaluations:
		return tooMuch("%d positions need a tree, grid, quadrature or simulation, and under %d shifts they pass the limit of %d such revaluations; %s",
			slow, shifts, MaxSlowRevaluations, advice)
	}
	return nil
}

func scenarios(ctx context.Context, c *caller, in *scenarioRequest) (*report.Scenarios, error) {
	shifts, err := in.grid()
	if err != nil {
		return nil, err
	}
	runs, err := in.positions(ctx, c)
	if err := cmp.Or(err, checkWork(runs, len(shifts))); err != nil {
		return nil, err
	}
	answer := report.NewScenarios(shifts)
	for _, run := range runs {
		outcomes, err := risk.Revalue(ctx, &run.Snapshot, run.Holdings, shifts, answer.Fail)
		if err != nil {
			return nil, err
		}
		answer.Add(run, outcomes)
	}
	return answer, nil
}

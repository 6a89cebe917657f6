package analysis

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// closingRequest is the job that an end of day leads to.
type closingRequest struct {
	Date     domain.Date `json:"date"`
	Revision int         `json:"revision"`
}

// close works out an end of day's risk by the settings in force, and stores it with its inputs.
func (a *Analyst) close(ctx context.Context, job string, day *closingRequest) (*report.Page[risk.ClosingRisk], error) {
	settings, err := a.closingSettings(ctx)
	if err != nil {
		return nil, err
	}
	p, err := a.closingPortfolio(ctx, day.Date, day.Revision, settings.ReportingCurrency)
	if err != nil {
		return nil, err
	}
	in := &risk.ClosingInputs{
		Date: day.Date, Revision: day.Revision, Reporting: p.Reporting, Margin: settings.Margin, Stress: risk.Stress{Scenarios: settings.Scenarios},
	}
	var previous []*valuation.Run
	if err = a.replayed(ctx, p, &in.Stress); err == nil && settings.VaR != nil {
		in.VaR = new(*settings.VaR)
		in.VaR.To = min(cmp.Or(in.VaR.To, day.Date), day.Date)
		if in.Moves, err = a.moves(ctx, p, nil, in.VaR); err == nil {
			in.Previous, previous, err = a.previousDay(ctx, day.Date, settings.ReportingCurrency)
		}
	}
	if fault, refused := errors.AsType[*domain.Reason](err); refused {
		in.Fault = fault
	} else if err != nil {
		return nil, err
	}
	rows, err := a.Evaluator.Close(ctx, in, p.Runs, previous)
	if err != nil {
		return nil, err
	}
	return &report.Page[risk.ClosingRisk]{Items: rows}, a.Store.AddClosingRisk(ctx, job, numerics.EngineVersion(), in, rows)
}

// closingSettings returns the settings, and adds what the limits need that they leave out.
func (a *Analyst) closingSettings(ctx context.Context) (*risk.Settings, error) {
	settings, err := a.reader().RiskSettings(ctx)
	if err != nil {
		return nil, err
	}
	limits, err := a.reader().Limits(ctx, "")
	for _, l := range limits {
		if l.Measure.AtEndOfDay() {
			settings.VaR, settings.ReportingCurrency = cmp.Or(settings.VaR, &risk.Measurement{}), cmp.Or(settings.ReportingCurrency, l.ReportingCurrency)
		}
	}
	return settings, err
}

func (a *Analyst) closingPortfolio(ctx context.Context, date domain.Date, revision int, currency string) (*risk.Portfolio, error) {
	key := reader.RevisionKey{Date: date, Revision: int32(revision)}
	runs, err := a.reader().ClosingRuns(ctx, key)
	if err != nil || currency == "" {
		return &risk.Portfolio{Runs: runs}, err
	}
	tables, err := a.reader().ClosingRates(ctx, date)
	if err != nil {
		return nil, err
	}
	return &risk.Portfolio{Runs: runs, Reporting: risk.NewReporting(tables[0].Into(currency), runs)}, nil
}

// previousDay returns the end of day before a date, with the moves since, and its runs. It is nil for the first.
func (a *Analyst) previousDay(ctx context.Context, date domain.Date, currency string) (*risk.PreviousDay, []*valuation.Run, error) {
	before, err := a.reader().RevisionBefore(ctx, date)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil, nil
	}
	if err != nil {
		return nil, nil, err
	}
	p, err := a.closingPortfolio(ctx, before.Date, before.Revision, currency)
	if err != nil {
		return nil, nil, err
	}
	from := before.Date - risk.LongestHoliday
	closes, err := a.closes(ctx, p.Runs, p.Pairs(), window{from, date, int(date-from) + 1})
	moves := closes.Over([]risk.Span{{From: before.Date, To: date}})
	return &risk.PreviousDay{Date: before.Date, Revision: before.Revision, Reporting: p.Reporting, Moves: moves}, p.Runs, err
}

// ReplayRequest asks for an end of day's stored risk to be worked out again. It needs a token for all books.
type ReplayRequest struct {
	Date domain.Date `json:"date"`
	Job  bool        `json:"job,omitzero" doc:"Make it a job, however small it is"`
}

// About returns the firm.
func (r *ReplayRequest) About() *Subject { return &Subject{Job: r.Job} }

// Replay works out an end of day's risk again from its stored inputs, and compares bit for bit.
func (a *Analyst) Replay(ctx context.Context, in *ReplayRequest) (*report.RiskReplay, error) {
	if in.Date == 0 {
		return nil, invalid("date", "date is missing")
	}
	stored, err := a.reader().StoredRisk(ctx, in.Date)
	if errors.Is(err, store.ErrNotFound) {
		return nil, domain.Refuse(NotFound, "date", "no risk is stored for %s", in.Date)
	}
	if err != nil {
		return nil, err
	}
	replay := &report.RiskReplay{Date: in.Date, Revision: stored.Revision, Verdict: valuation.Different, Engine: stored.Engine, ReplayEngine: numerics.EngineVersion()}
	if stored.Inputs == nil {
		replay.Differences = []report.RiskDifference{{Stored: "inputs that do not match their digest", Replayed: "nothing"}}
		return replay, nil
	}
	var previous []*valuation.Run
	runs, err := a.reader().ClosingRuns(ctx, reader.RevisionKey{Date: in.Date, Revision: int32(stored.Revision)})
	if day := stored.Inputs.Previous; day != nil && err == nil {
		previous, err = a.reader().ClosingRuns(ctx, reader.RevisionKey{Date: day.Date, Revision: int32(day.Revision)})
	}
	if err != nil {
		return nil, err
	}
	again, err := a.Evaluator.Close(ctx, stored.Inputs, runs, previous)
	if err != nil {
		return nil, err
	}
	switch replay.Differences = differences(stored.Results, again); {
	case replay.Differences == nil:
		replay.Verdict = valuation.Identical
	case replay.Engine != replay.ReplayEngine:
		replay.Verdict = valuation.OtherEngine
	}
	return replay, nil
}

// differences compares lines by their JSON, which keeps every bit of a number.
func differences(stored, again []risk.ClosingRisk) (list []report.RiskDifference) {
	if len(stored) != len(again) {
		return []report.RiskDifference{{Stored: fmt.Sprint(len(stored), " lines"), Replayed: fmt.Sprint(len(again), " lines")}}
	}
	for i := range stored {
		a, _ := json.Marshal(&stored[i]) // a number that is not finite gives no text, which differs too
		if b, _ := json.Marshal(&again[i]); !bytes.Equal(a, b) {
			list = append(list, report.RiskDifference{Book: stored[i].Book, Stored: string(a), Replayed: string(b)})
		}
	}
	return list
}

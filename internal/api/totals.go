package api

import (
	"context"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/report"
)

type totalsQuery struct {
	Holder
	Past
	Reporting
}

func (s *server) totals(ctx context.Context, c *caller, in *totalsQuery) (*report.Totals, error) {
	moment, err := c.Moment(ctx, in.AsOf.Instant)
	if err != nil {
		return nil, err
	}
	live, err := c.Live(ctx, in.filter(), moment, s.StaleAfter, in.ReportingCurrency)
	if err != nil {
		return nil, err
	}
	if live.ReportingCurrency == "" {
		var currencies []string
		for _, total := range report.ByUnit(live.Exposures, 0) {
			currencies = append(currencies, total.Currency)
		}
		if currencies = slices.DeleteFunc(currencies, func(name string) bool { return name == "" }); len(currencies) > 1 {
			return nil, invalid("the books hold amounts in %s; choose one with reporting_currency", strings.Join(currencies, ", "))
		}
		live.Conversion = report.Conversion{ReportingCurrency: strings.Join(currencies, "")}
	}
	totals := report.NewTotals(live.Exposures, live.ReportingCurrency, live.Since)
	totals.AsOf, totals.Coarseness, totals.Conversion = moment.Time, moment.Coarseness, live.Conversion
	return totals, nil
}

type valuationTotalsQuery struct {
	Selection
	Past
	Screening
	Reporting
}

func (s *server) valuationTotals(ctx context.Context, c *caller, in *valuationTotalsQuery) (*report.ValuationTotals, error) {
	moment, err := c.Moment(ctx, in.AsOf.Instant)
	if err != nil {
		return nil, err
	}
	if err := s.scans.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.scans.Release(1)
	return c.ValuationTotals(ctx, in.filter(), in.screen(), moment, s.StaleAfter, in.ReportingCurrency)
}

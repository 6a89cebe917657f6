// Package limits measures what limits bound. A pricer checks them against every run that has been stored, whatever its
// partition, and the api shows their use by the same arithmetic.
package limits

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
)

// gauge holds each underlying's totals at one of its runs, and whatever else a reading needs.
type gauge struct {
	store      *store.Store
	reader     reader.Reader
	staleAfter time.Duration

	now         domain.Instant
	underlyings []*underlying // by symbol, which fixes the rounding of sums
	bySymbol    map[string]*underlying

	rates, closingRates *fx.Table
	pairs               []fx.Pair
	lastClose           reader.RevisionKey
	risk                reader.DayRisk
}

// underlying is one underlying's totals.
type underlying struct {
	reader.RunTotals
	closing  []report.Exposure
	books    map[string]*total // the firm's under the empty name; nil until it is needed
	barriers *barriers
}

// total is the exposure of a book, or of the firm, in one underlying.
type total struct {
	report.Exposure
	dayPnL   float64
	noDayPnL bool
	atClose  float64 // value and cash at the last end of day
}

func newGauge(s *store.Store, scope report.Scope, staleAfter time.Duration) *gauge {
	return &gauge{store: s, reader: reader.New(s, scope), staleAfter: staleAfter, bySymbol: make(map[string]*underlying), rates: fx.New(nil)}
}

func (g *gauge) underlying(symbol string) *underlying {
	u := g.bySymbol[symbol]
	if u == nil {
		u = &underlying{RunTotals: reader.RunTotals{Underlying: symbol}}
		i, _ := slices.BinarySearchFunc(g.underlyings, symbol, func(u *underlying, s string) int { return cmp.Compare(u.Underlying, s) })
		g.bySymbol[symbol], g.underlyings = u, slices.Insert(g.underlyings, i, u)
	}
	return u
}

// take moves an underlying on to a run.
func (g *gauge) take(run reader.RunTotals) {
	u := g.underlying(run.Underlying)
	if u.RunTotals, u.books = run, nil; u.barriers != nil {
		u.barriers.follow(&run)
	}
}

// news is what a refresh found changed.
type news struct{ rates, day bool }

// refresh reads the time and, as far as the limits need them, the rates and the last end of day.
func (g *gauge) refresh(ctx context.Context, limits []*domain.Limit) (n news, err error) {
	moment, err := g.reader.Moment(ctx, 0)
	if err != nil {
		return n, err
	}
	g.now = moment.Time
	if slices.ContainsFunc(limits, func(l *domain.Limit) bool { return l.ReportingCurrency != "" }) {
		pairs, err := g.reader.LatestPairs(ctx, moment, g.staleAfter)
		if err != nil {
			return n, err
		}
		n.rates, g.pairs, g.rates = !slices.Equal(pairs, g.pairs), pairs, fx.New(pairs)
	}
	if slices.ContainsFunc(limits, func(l *domain.Limit) bool { return l.Measure.AtEndOfDay() }) {
		day, err := g.reader.ClosingRisk(ctx, 0, g.risk.ID)
		if err != nil {
			return n, err
		}
		if day.ID != 0 {
			g.risk, n.day = day, true
		}
	}
	if !slices.ContainsFunc(limits, func(l *domain.Limit) bool { return l.Measure.AtEndOfDay() || l.Measure == domain.MeasureDayLoss }) {
		return n, nil
	}
	last, closing, err := g.reader.LastClose(ctx, moment, g.lastClose)
	if err != nil || last == g.lastClose {
		return n, err
	}
	tables, err := g.reader.ClosingRates(ctx, last.Date)
	if err != nil {
		return n, err
	}
	g.lastClose, g.closingRates, n.day = last, tables[0], true
	for _, u := range g.underlyings {
		u.closing, u.books = nil, nil
	}
	for _, e := range closing {
		u := g.underlying(e.Underlying)
		u.closing = append(u.closing, e)
	}
	return n, nil
}

// of returns the total of a book, or of the firm, or nil if it has no part in the underlying.
func (u *underlying) of(book string) *total {
	if u.books != nil {
		return u.books[book]
	}
	u.books = make(map[string]*total, len(u.Exposures)+1)
	exposures := report.WithDayPnL(slices.Clone(u.Exposures), u.closing)
	slices.SortFunc(exposures, func(a, b report.Exposure) int { return cmp.Compare(a.Book, b.Book) })
	for i := range exposures {
		e := &exposures[i]
		for _, name := range [...]string{e.Book, ""} {
			if u.books[name] == nil {
				u.books[name] = &total{Exposure: report.Exposure{Currency: e.Currency, SpotTime: e.SpotTime}}
			}
			t := u.books[name]
			t.Add(&e.Sums)
			t.Delta, t.Gamma, t.SpotTime = t.Delta+e.Delta, t.Gamma+e.Gamma, max(t.SpotTime, e.SpotTime)
			if t.noDayPnL = t.noDayPnL || e.DayPnL == nil; e.DayPnL != nil {
				t.dayPnL += *e.DayPnL
			}
		}
	}
	for _, e := range u.closing {
		u.books[e.Book].atClose += e.Value + e.CashPaid
		u.books[""].atClose += e.Value + e.CashPaid
	}
	return u.books[book]
}

// each visits the underlyings that a limit covers.
func (g *gauge) each(l *domain.Limit, visit func(*underlying, *total)) {
	covered := g.underlyings
	if l.Underlying != "" {
		if covered = nil; g.bySymbol[l.Underlying] != nil {
			covered = []*underlying{g.bySymbol[l.Underlying]}
		}
	}
	for _, u := range covered {
		if t := u.of(l.Book); t != nil {
			visit(u, t)
		}
	}
}

// read returns what a limit's measure comes to.
func (g *gauge) read(ctx context.Context, l *domain.Limit) (r risk.Reading, err error) {
	if l.Measure.AtEndOfDay() {
		return g.closingReading(l), nil
	}
	g.each(l, func(_ *underlying, t *total) {
		r.Failed, r.Stale = r.Failed+t.Failed, r.Stale+t.StalePositions(g.now, g.staleAfter)
	})
	switch {
	case l.Measure == domain.MeasureBarrierDistance:
		err = g.nearestBarrier(ctx, l, &r)
	case l.Measure == domain.MeasureDayLoss && g.lastClose.Date == 0:
		r.Doubt = "there is no end of day to measure the day's loss from"
	default:
		g.sum(l, &r)
	}
	return r, err
}

func (t *total) figure(m domain.Measure) float64 {
	switch m {
	case domain.MeasureDelta:
		return t.Delta
	case domain.MeasureCashDelta:
		return t.CashDelta
	case domain.MeasureGamma:
		return t.Gamma
	case domain.MeasureCashGamma:
		return t.CashGamma
	case domain.MeasureVega:
		return t.Vega
	case domain.MeasureTheta:
		return t.Theta
	case domain.MeasureRho:
		return t.Rho
	default:
		return 0 - t.dayPnL
	}
}

func (g *gauge) sum(l *domain.Limit, r *risk.Reading) {
	var (
		sum   float64
		unit  report.Unit
		mixed bool
		rates = make(map[string]*conversion)
	)
	g.each(l, func(u *underlying, t *total) {
		x, dayLoss := t.figure(l.Measure), l.Measure == domain.MeasureDayLoss
		if dayLoss && t.noDayPnL {
			r.Doubt = cmp.Or(r.Doubt, "the day's P&L of "+u.Underlying+" is not known")
		}
		switch own := report.UnitOf(t.Currency, u.Underlying); {
		case !l.Measure.IsMoney():
			sum += x
		case l.ReportingCurrency == "":
			mixed, unit, sum = mixed || unit != report.Unit{} && unit != own, own, sum+x
		default:
			if rates[t.Currency] == nil {
				rates[t.Currency] = g.conversion(t.Currency, l)
			}
			c := rates[t.Currency]
			if !c.known {
				r.Doubt = cmp.Or(r.Doubt, fmt.Sprintf("there is no rate from the currency of %s to %s, so it is left out", u.Underlying, l.ReportingCurrency))
				return
			}
			if sum += x * c.now.Rate; dayLoss {
				sum -= t.atClose * (c.now.Rate - c.atClose.Rate)
			}
			if c.now.Stale && t.StalePositions(g.now, g.staleAfter) == 0 {
				r.Stale += t.Positions
			}
		}
	})
	if mixed {
		r.Doubt = "the positions are not all in one stated currency; give the limit a reporting_currency"
		return
	}
	r.Value, r.Currency = &sum, cmp.Or(l.ReportingCurrency, unit.Currency)
}

type conversion struct {
	now, atClose fx.Rate
	known        bool
}

func (g *gauge) conversion(from string, l *domain.Limit) *conversion {
	c := &conversion{}
	if c.now, c.known = g.rates.Rate(from, l.ReportingCurrency); c.known && l.Measure == domain.MeasureDayLoss {
		c.atClose, c.known = g.closingRates.Rate(from, l.ReportingCurrency)
	}
	return c
}

func (g *gauge) closingReading(l *domain.Limit) risk.Reading {
	r := risk.Reading{Date: g.risk.Date}
	i := slices.IndexFunc(g.risk.Rows, func(row risk.ClosingRisk) bool { return row.Book == l.Book })
	if g.risk.ID != 0 && i < 0 { // the book held nothing
		r.Value, r.Currency = new(0.0), l.ReportingCurrency
	}
	switch {
	case g.risk.ID == 0:
		r.Doubt = "no end of day has stored the value at risk yet"
	case i < 0:
	case g.risk.Rows[i].Reason != nil:
		r.Doubt = g.risk.Rows[i].Reason.Message
	case g.risk.Rows[i].VaR == nil:
		r.Doubt = "the last end of day stored no value at risk"
	default:
		g.readRow(l, &g.risk.Rows[i], &r)
	}
	if g.lastClose.Date > g.risk.Date {
		r.Doubt = cmp.Or(r.Doubt, fmt.Sprintf("the value at risk of %s is not stored yet", g.lastClose.Date))
	}
	return r
}

func (g *gauge) readRow(l *domain.Limit, row *risk.ClosingRisk, r *risk.Reading) {
	value := *row.VaR
	if l.Measure == domain.MeasureExpectedShortfall {
		value = *row.ExpectedShortfall
	}
	if r.Failed, r.Currency = row.Failed, cmp.Or(l.ReportingCurrency, row.Currency); r.Currency != row.Currency {
		r.Doubt = fmt.Sprintf("the end of day's value at risk is in %q, not in %s; change the limit, or the reporting_currency of the risk settings", row.Currency, r.Currency)
		return
	}
	r.Value, r.ShortHistory = &value, row.ShortHistory
}

// runIDs returns the runs that a limit's reading rests on.
func (g *gauge) runIDs(ctx context.Context, l *domain.Limit) (ids []int64, err error) {
	if !l.Measure.AtEndOfDay() {
		g.each(l, func(u *underlying, _ *total) { ids = append(ids, u.ID) })
	} else if len(g.risk.Rows) > 0 {
		return g.reader.ClosingRunIDs(ctx, reader.RevisionKey{Date: g.risk.Date, Revision: int32(g.risk.Rows[0].Revision)}, l.Book)
	}
	return ids, nil
}

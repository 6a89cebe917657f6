package analysis

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// window is the closes that are wanted of each underlying: up to so many, between two dates that may be zero.
type window struct {
	from, to domain.Date
	closes   int
}

// reach is how many calendar days before a date hold every close that a change which ends on it can start from.
const reach = 2*risk.MaxHorizon + 2*risk.LongestHoliday

func windowOf(m *risk.Measurement) window {
	w := window{to: m.To, closes: m.Closes()}
	if m.From != 0 {
		w.from = m.From - reach
	}
	return w
}

// closes returns the history of the underlyings in which the runs have open positions, and of some pairs.
func (a *Analyst) closes(ctx context.Context, runs []*valuation.Run, pairs []string, w window) (risk.Closes, error) {
	withVol := make(map[string]bool)
	for _, pair := range pairs {
		withVol[pair] = false
	}
	for _, run := range runs {
		if risk.IsOpen(run) {
			withVol[run.Underlying] = valuation.ReadsVols(run.Holdings)
		}
	}
	all := make(risk.Closes, len(withVol))
	for symbol := range withVol {
		past, err := a.Store.Past(ctx, symbol)
		if err == nil {
			all[symbol], err = closesOf(ctx, past, w, withVol[symbol])
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

func closesOf(ctx context.Context, past *store.Past, w window, withVol bool) ([]risk.Close, error) {
	ticks, err := past.Closes(ctx, w.from, w.to, w.closes)
	if err != nil || len(ticks) == 0 {
		return nil, err
	}
	calendar, splits, dividends := past.Market.Calendar, past.Splits, past.Dividends
	closes, instants, shares := make([]risk.Close, len(ticks)), make([]domain.Instant, len(ticks)), 1.0
	for i, tick := range ticks {
		var paid float64 // on a share of this close
		for ; len(dividends) > 0 && dividends[0].Ex <= tick.Time; dividends = dividends[1:] {
			paid += splits.Between(dividends[0].Ex, tick.Time).Amount(dividends[0].Amount)
		}
		if i > 0 {
			split := splits.Between(ticks[i-1].Time, tick.Time)
			shares *= cmp.Or(split.Ratio, 1)*(1+paid/tick.Price) + split.SpecialDividend/tick.Price
		}
		date := calendar.DateOf(tick.Time)
		closes[i], instants[i] = risk.Close{Date: date, Price: tick.Price, Shares: shares}, max(tick.Time, calendar.Close(date))
	}
	if !withVol {
		return closes, nil
	}
	// A vol is read once, when it is new. Read again at each spot, a surface that nobody updates would seem to move.
	read := make([]bool, len(closes))
	err = past.EachVol(ctx, instants, func(first int, u *domain.MarketUpdate) {
		closes[first].Vol, read[first] = atTheMoneyVol(past.Market, u, splits.Carry(ticks[first], u.Time).Price), true
	})
	for i := 1; i < len(closes); i++ {
		if !read[i] {
			closes[i].Vol = closes[i-1].Vol
		}
	}
	return closes, err
}

// atTheMoneyVol reads the vol or the surface of an update, at its own time.
func atTheMoneyVol(now *domain.Market, u *domain.MarketUpdate, spot float64) float64 {
	if u.Vol != nil {
		return *u.Vol
	}
	then := &domain.Market{MarketData: domain.MarketData{Rate: new(0.0)}, Calendar: now.Calendar}
	then.Merge(&now.MarketData) // only the forwards need its rates, and they hardly change the reading
	then.Merge(&u.MarketData)
	then.Model, then.Dividends = option.BlackScholes, nil
	s := &valuation.Snapshot{Underlying: u.Underlying, Clock: u.Time, Spot: domain.Print{Time: u.Time, Price: spot}, Market: then, Config: &valuation.Config{}}
	return valuation.NewValuer(s).AtTheMoneyVol(risk.VolYears)
}

// moves returns the changes that a measurement applies to a portfolio, and to the runs of proposed trades.
func (a *Analyst) moves(ctx context.Context, p *risk.Portfolio, proposed []*valuation.Run, m *risk.Measurement) (*risk.Moves, error) {
	closes, err := a.closes(ctx, p.Runs, p.Pairs(), windowOf(m))
	others, otherErr := a.closes(ctx, proposed, nil, windowOf(m))
	if err := errors.Join(err, otherErr); err != nil {
		return nil, err
	}
	vols := make(map[string]float64)
	for _, run := range slices.Concat(p.Runs, proposed) {
		vols[run.Underlying] = valuation.NewValuer(&run.Snapshot).AtTheMoneyVol(risk.VolYears)
	}
	moves, reason := m.Moves(closes, others, vols, &p.Reporting)
	if reason != nil {
		return nil, reason
	}
	return moves, nil
}

// replayed gives a stress the past moves that its scenarios repeat.
func (a *Analyst) replayed(ctx context.Context, p *risk.Portfolio, s *risk.Stress) error {
	const century = 36_500
	w := window{closes: century}
	for _, span := range s.Spans() {
		if span.From != 0 {
			w.from, w.to = min(cmp.Or(w.from, span.From), span.From-risk.LongestHoliday), max(w.to, span.To)
		}
	}
	if w.to == 0 {
		return nil
	}
	closes, err := a.closes(ctx, p.Runs, p.Pairs(), w)
	s.Moves = closes.Over(s.Spans())
	return err
}

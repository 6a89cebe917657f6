package analysis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// MaxProposedTrades bounds the trades of one proposal.
const MaxProposedTrades = 100

// VaRRequest asks for value at risk.
type VaRRequest struct {
	Subject
	risk.Measurement
	Period string          `json:"period,omitzero" doc:"In place of from and to: the name of a period in the risk settings"`
	Trades []ProposedTrade `json:"trades,omitzero" doc:"Trades that are not booked. The answer says what they would change."`
}

// ProposedTrade is a trade as in a message, but that it needs no id. It starts now.
type ProposedTrade struct{ domain.Trade }

// VaR works out value at risk.
func (a *Analyst) VaR(ctx context.Context, in *VaRRequest) (*report.ValueAtRisk, error) {
	m, err := a.measurement(ctx, in)
	if err != nil {
		return nil, err
	}
	proposed, err := a.propose(ctx, in.Trades)
	if err != nil {
		return nil, err
	}
	p, err := a.positions(ctx, &in.Subject, proposed...)
	if err != nil {
		return nil, err
	}
	for _, run := range proposed { // a hedge must be valued on the very market of what it hedges
		if i := slices.IndexFunc(p.Portfolio.Runs, func(held *valuation.Run) bool { return held.Underlying == run.Underlying }); i >= 0 {
			run.Snapshot = p.Portfolio.Runs[i].Snapshot
		}
	}
	moves, err := a.moves(ctx, &p.Portfolio, proposed, m)
	if err != nil {
		return nil, err
	}
	v, err := a.Evaluator.ValueAtRisk(ctx, &p.Portfolio, proposed, m, moves)
	if err != nil {
		return nil, err
	}
	return &report.ValueAtRisk{VaR: *v, Basis: p.Basis}, nil
}

func (a *Analyst) measurement(ctx context.Context, in *VaRRequest) (*risk.Measurement, error) {
	m := in.Measurement
	if in.Period != "" {
		if m.From != 0 || m.To != 0 || m.Days != nil {
			return nil, invalid("period", "period says which days are meant; leave out from, to and days")
		}
		settings, err := a.reader().RiskSettings(ctx)
		if err != nil {
			return nil, err
		}
		period, known := settings.Periods[in.Period]
		if !known {
			return nil, unknownName("period", in.Period, slices.Sorted(maps.Keys(settings.Periods)))
		}
		m.From, m.To = period.From, period.To
	}
	if reason := m.Check(); reason != nil {
		return nil, reason
	}
	return &m, nil
}

func unknownName(what, name string, known []string) error {
	if len(known) == 0 {
		return invalid(what, "there is no %s %.128q: the pricers' risk settings (--risk) name none", what, name)
	}
	return invalid(what, "there is no %s %.128q; the risk settings name %.1000s", what, name, fmt.Sprintf("%q", known))
}

// propose returns a run for each underlying of some trades, as if they had just been booked.
func (a *Analyst) propose(ctx context.Context, trades []ProposedTrade) (runs []*valuation.Run, err error) {
	if len(trades) > MaxProposedTrades {
		return nil, domain.Refuse(option.LimitExceeded, "trades", "trades has %d entries; the limit is %d", len(trades), MaxProposedTrades)
	}
	for i := range trades {
		t := new(trades[i].Trade)
		t.ID = cmp.Or(t.ID, fmt.Sprint("proposed-", i+1))
		reason := t.Validate(domain.At(time.Now()))
		if reason == nil && (t.Cancelled || t.Fixings != nil || !t.Start.IsZero() && t.PathDependent()) {
			reason = invalid("", "it has no past, so it takes no fixings or cancelled, and no start if its path matters")
		}
		if reason != nil {
			return nil, domain.Refuse(reason.Code, "trades", "proposed trade %d: %s", i+1, reason.Message)
		}
		n := slices.IndexFunc(runs, func(run *valuation.Run) bool { return run.Underlying == t.Underlying })
		if n < 0 {
			snapshot, err := a.snapshot(ctx, t.Underlying)
			if err != nil {
				return nil, err
			}
			n, runs = len(runs), append(runs, &valuation.Run{Snapshot: *snapshot})
		}
		run := runs[n]
		position := domain.NewPosition(t, run.Clock, run.Market.Calendar)
		if position.Expiry <= run.Clock || t.BarrierTerms().Touched(run.Spot.Price) && !t.Discrete() {
			return nil, invalid("trades", "proposed trade %d has expired, or touches its barrier, at the latest tick of %s", i+1, t.Underlying)
		}
		standing := domain.Standing{State: domain.Live, Extreme: t.Extreme}
		if t.KnockedIn {
			standing.State = domain.KnockedIn
		}
		run.Holdings = append(run.Holdings, valuation.NewHolding(position, 0, 0, standing))
		run.Valuations = append(run.Valuations, valuation.Valuation{Note: &valuation.Note{}})
	}
	return runs, nil
}

// snapshot returns an underlying's market as the journal has it now.
func (a *Analyst) snapshot(ctx context.Context, symbol string) (*valuation.Snapshot, error) {
	past, err := a.Store.Past(ctx, symbol)
	if errors.Is(err, store.ErrNotFound) || err == nil && past.Spot.IsZero() {
		return nil, domain.Refuse(domain.MissingMarket, "trades", "%s has no spot; publish a tick", symbol)
	}
	if err != nil {
		return nil, err
	}
	clock := max(past.Spot.Time, past.MarketTime)
	spot, market := past.Splits.Carry(past.Spot, clock), past.Market.Restated(past.Splits, clock)
	return &valuation.Snapshot{Underlying: symbol, Purpose: valuation.Live, Clock: clock, Spot: spot, Market: market, Config: &valuation.Config{}}, nil
}

// BacktestRequest asks how value at risk would have done on today's positions.
type BacktestRequest struct {
	Subject
	risk.Trial
}

// Backtest holds today's positions through history.
func (a *Analyst) Backtest(ctx context.Context, in *BacktestRequest) (*risk.Backtest, error) {
	if reason := in.Trial.Check(); reason != nil {
		return nil, reason
	}
	p, err := a.positions(ctx, &in.Subject)
	if err != nil {
		return nil, err
	}
	moves, err := a.moves(ctx, &p.Portfolio, nil, in.Measurement())
	if err != nil {
		return nil, err
	}
	return a.Evaluator.Backtest(ctx, &p.Portfolio, &in.Trial, moves)
}

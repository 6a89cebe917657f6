package risk

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Backtest compares each day's value at risk with the next day's P&L on the unchanged book.
type Backtest struct {
	Currency     string  `json:"currency"`
	Confidence   float64 `json:"confidence"`
	Observations int     `json:"observations"`
	Exceptions   int     `json:"exceptions" doc:"Days that lost more than the value at risk of the day before"`
	Expected     float64 `json:"expected"   doc:"observations × (1 − confidence)"`
	Skipped      int     `json:"skipped"    doc:"Days left out, because a position failed or a close is missing"`
	TrafficLight string  `json:"traffic_light,omitzero" enum:"green,yellow,red" doc:"Basel's zone; absent with no observations"`
	Kupiec       *Kupiec `json:"kupiec,omitzero"`

	Items []TestedDay `json:"items" doc:"Oldest first"`
}

// Kupiec is the test of whether the exceptions are as frequent as the confidence says (Kupiec, 1995).
type Kupiec struct {
	LikelihoodRatio float64 `json:"likelihood_ratio"`
	PValue          float64 `json:"p_value"`
	Rejected        bool    `json:"rejected" doc:"p_value is below 0.05: there are too many exceptions, or too few"`
}

// TestedDay is one comparison.
type TestedDay struct {
	Span
	VaR       float64 `json:"var" doc:"At the close of from"`
	PnL       float64 `json:"pnl"`
	Exception bool    `json:"exception"`
}

// Observe adds a day.
func (b *Backtest) Observe(span Span, valueAtRisk, pnl float64) {
	day := TestedDay{span, valueAtRisk, pnl, -pnl > valueAtRisk}
	if b.Items, b.Observations = append(b.Items, day), b.Observations+1; day.Exception {
		b.Exceptions++
	}
}

// Conclude works out the statistics of the days observed.
func (b *Backtest) Conclude() {
	if b.Observations == 0 {
		return
	}
	n, x, p := float64(b.Observations), float64(b.Exceptions), 1-b.Confidence
	logLikelihood := func(x, p float64) float64 { return timesLog(x, p) + timesLog(n-x, 1-p) }
	ratio := max(0, 2*(logLikelihood(x, x/n)-logLikelihood(x, p)))
	pValue := 2 * vec.NormCDF(-math.Sqrt(ratio)) // of χ² with one degree of freedom
	b.Expected, b.Kupiec = n*p, &Kupiec{ratio, pValue, pValue < 0.05}

	// The zones of the Basel Committee (1996) begin where so many exceptions or fewer have a probability of 95% and
	// of 99.99%: at 5 and 10, for 250 days at 99%.
	var atMost float64
	for i := 0.0; i <= x; i++ {
		atMost += vec.Exp(vec.LogGamma(n+1) - vec.LogGamma(i+1) - vec.LogGamma(n-i+1) + logLikelihood(i, p))
	}
	switch {
	case x == 0 || atMost < 0.95:
		b.TrafficLight = "green"
	case atMost < 0.9999:
		b.TrafficLight = "yellow"
	default:
		b.TrafficLight = "red"
	}
}

func timesLog(x, p float64) float64 {
	if x == 0 {
		return 0
	}
	return x * vec.Log(p)
}

// Trial says how today's positions are tested against history.
type Trial struct {
	Confidence *float64    `json:"confidence,omitzero" doc:"By default 0.99"`
	Days       *int        `json:"days,omitzero"       doc:"The changes that each day's value at risk is taken from; by default 250"`
	TestDays   *int        `json:"test_days,omitzero"  doc:"How many days are tested, as far as the history goes; by default 250"`
	To         domain.Date `json:"to,omitzero"         doc:"The last day that is tested; by default that of the newest close"`
}

func (t *Trial) window() *Measurement { return &Measurement{Confidence: t.Confidence, Days: t.Days} }

// Measurement returns the one whose days are all that the trial needs.
func (t *Trial) Measurement() *Measurement {
	return &Measurement{Confidence: t.Confidence, Days: new(t.window().days() + orDefault(t.TestDays, 250)), To: t.To}
}

// Check refuses a trial that makes no sense.
func (t *Trial) Check() *domain.Reason {
	if reason := t.window().Check(); reason != nil {
		return reason
	}
	if n := orDefault(t.TestDays, 250); n < 1 || n > MaxDays {
		return invalid("test_days", "test_days is %d; give from 1 to %d", n, MaxDays)
	}
	return nil
}

// Backtest holds today's positions through history. Each day's P&L is compared with the value at risk that the
// days before it gave.
func (e Evaluator) Backtest(ctx context.Context, p *Portfolio, t *Trial, moves *Moves) (*Backtest, error) {
	currency, reason := p.OneCurrency(p.Runs)
	if reason != nil {
		return nil, reason
	}
	parts := moves.parts(p.Runs, Together)
	results, err := e.evaluate(ctx, parts)
	if err != nil {
		return nil, err
	}
	for _, f := range failedTrades(results) {
		return nil, domain.Refuse(f.Reason.Code, "", "the trade %q cannot be valued, so there is no P&L to test: %s", f.TradeID, f.Reason.Message)
	}
	s, days := moves.simulate(legsOf(parts, results, ""), &p.Reporting), t.window().days()
	b := &Backtest{Currency: currency, Confidence: t.window().confidence()}
	for k := days; k < len(s.Spans); k++ {
		switch {
		case s.Spans[k-days] == Span{}: // the journal does not reach back for a whole window
		case s.standIns[k] > 0:
			b.Skipped++
		default:
			b.Observe(s.Spans[k], lossOf(s.pnl[k-days:k], b.Confidence).VaR, s.pnl[k])
		}
	}
	if b.Conclude(); b.Observations == 0 {
		short := moves.shortHistory()[0]
		return nil, invalid("days", "%s has closes for %d days, and a test needs more than the %d of one window; import its daily closes, or give fewer days",
			short.Underlying, short.Days, days)
	}
	return b, nil
}

// BacktestOf tests a book's stored ends of day, which are in order, from a date on. Days with another confidence or
// currency than the newest are left out, as are those that a weekend does not explain the distance to.
func BacktestOf(days []ClosingRisk, from domain.Date) *Backtest {
	const longWeekend = 5
	b := &Backtest{}
	for _, day := range days {
		if day.VaR != nil {
			b.Currency, b.Confidence = day.Currency, day.Confidence
		}
	}
	for i := 1; i < len(days); i++ {
		switch before, day := &days[i-1], &days[i]; {
		case day.Date < from:
		case before.VaR == nil || day.UnchangedPnL == nil || before.Failed > 0 || day.Since != before.Date || day.Date-before.Date > longWeekend,
			before.Horizon != 1 || before.Confidence != b.Confidence || before.Currency != b.Currency || day.Currency != b.Currency:
			b.Skipped++
		default:
			b.Observe(Span{before.Date, day.Date}, *before.VaR, *day.UnchangedPnL)
		}
	}
	b.Conclude()
	return b
}

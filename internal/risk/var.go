package risk

import (
	"cmp"
	"context"
	"math/big"
	"slices"
	"strconv"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// The limits of a window of history.
const (
	MaxDays    = 2500
	MaxHorizon = 60
)

// Measurement says which value at risk is meant.
type Measurement struct {
	Confidence *float64    `json:"confidence,omitzero" doc:"By default 0.99"`
	Days       *int        `json:"days,omitzero"       doc:"How many past changes are applied; by default 250"`
	Horizon    *int        `json:"horizon,omitzero"    doc:"The trading days that each change spans; by default 1"`
	From       domain.Date `json:"from,omitzero"       doc:"In place of days: the first date of a period, such as a stressed one"`
	To         domain.Date `json:"to,omitzero"         doc:"The last date; by default that of the newest close"`
}

func orDefault[T any](given *T, usual T) T {
	if given != nil {
		return *given
	}
	return usual
}

func (m *Measurement) confidence() float64 { return orDefault(m.Confidence, 0.99) }
func (m *Measurement) days() int           { return orDefault(m.Days, 250) }
func (m *Measurement) horizon() int        { return orDefault(m.Horizon, 1) }

// Closes returns how many of each underlying's newest closes up to To are enough.
func (m *Measurement) Closes() int {
	const forHoles = 30
	if m.From != 0 {
		return MaxDays + m.horizon() + forHoles
	}
	return m.days() + m.horizon() + forHoles
}

// Check refuses a measurement that makes no sense.
func (m *Measurement) Check() *domain.Reason {
	switch c := m.confidence(); {
	case !(c >= 0.5 && c < 1):
		return invalid("confidence", "confidence %v must be at least 0.5 and below 1; write 0.99 for 99%%", c)
	case m.days() < 1:
		return invalid("days", "days is %d; give at least 1", m.days())
	case m.days() > MaxDays:
		return domain.Refuse(option.LimitExceeded, "days", "days is %d; the limit is %d", m.days(), MaxDays)
	case m.horizon() < 1 || m.horizon() > MaxHorizon:
		return invalid("horizon", "horizon is %d; give trading days, from 1 to %d", m.horizon(), MaxHorizon)
	case m.From != 0 && m.Days != nil:
		return invalid("days", "days and from both say where the history starts; give one")
	case m.To != 0 && m.To < m.From:
		return invalid("to", "to, %s, is before from, %s", m.To, m.From)
	}
	return nil
}

// Moves returns the changes that the measurement applies to a portfolio. vols has today's at-the-money vols.
// others holds the closes of the underlyings of proposed trades, whose holidays must not change the days.
func (m *Measurement) Moves(closes, others Closes, vols map[string]float64, r *Reporting) (*Moves, *domain.Reason) {
	spans := closes.spans(m.From, m.To, m.horizon())
	if len(spans) == 0 {
		spans = others.spans(m.From, m.To, m.horizon())
	}
	switch days := m.days(); {
	case m.From == 0 && len(spans) < days:
		spans = append(make([]Span, days-len(spans)), spans...)
	case m.From == 0:
		spans = spans[len(spans)-days:]
	case len(spans) == 0:
		return nil, invalid("from", "the journal has no official closes of these underlyings in the period from %s; import their daily closes", m.From)
	case len(spans) > MaxDays:
		return nil, domain.Refuse(option.LimitExceeded, "from", "the period from %s has more than the limit of %d days", m.From, MaxDays)
	}
	moves := closes.Over(spans)
	for symbol, f := range others.Over(spans).Factors {
		if held := moves.Factors[symbol]; held == nil || f.Vol != nil { // an option may be proposed on what is held as stock
			moves.Factors[symbol] = f
		}
	}
	moves.sizeStandIns(m.confidence(), m.horizon(), vols, r.Pairs())
	return moves, nil
}

// tailOf returns ⌈days × (1 − confidence)⌉, taking the confidence for the decimal that it was written as.
func tailOf(days int, confidence float64) int {
	c, _ := new(big.Rat).SetString(strconv.FormatFloat(confidence, 'f', -1, 64))
	inside := c.Mul(c, big.NewRat(int64(days), 1))
	return days - int(new(big.Int).Quo(inside.Num(), inside.Denom()).Int64())
}

// worstFirst returns the places of the P&Ls, from the largest loss on.
func worstFirst(pnl []float64) []int {
	order := make([]int, len(pnl))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(pnl[a], pnl[b]) })
	return order
}

// Loss is the two measures of a tail. Both are positive for a loss.
type Loss struct {
	VaR               float64 `json:"var"                doc:"The k-th worst loss, where k is days × (1 − confidence), rounded up"`
	ExpectedShortfall float64 `json:"expected_shortfall" doc:"The mean of the k worst losses"`
}

func lossOf(pnl []float64, confidence float64) Loss {
	tail := slices.Sorted(slices.Values(pnl))[:tailOf(len(pnl), confidence)]
	var sum float64
	for _, x := range tail {
		sum += x
	}
	return Loss{0 - tail[len(tail)-1], 0 - sum/float64(len(tail))}
}

// parts returns, for each run, a shift for each span. If any is missing, the stand-ins down and up follow.
func (m *Moves) parts(runs []*valuation.Run, by Grouping) []Part {
	parts := make([]Part, len(runs))
	for i, run := range runs {
		shifts := make([]Shift, len(m.Spans))
		if f := m.Factors[run.Underlying]; f != nil {
			for k := range shifts {
				shifts[k] = f.shift(k)
			}
			if len(f.Missing) > 0 {
				shifts = append(shifts, Shift{Spot: f.standIn(-1)}, Shift{Spot: f.standIn(+1)})
			}
		}
		parts[i] = Part{run, Task{Shifts: shifts, By: by}}
	}
	return parts
}

// simulation is some positions' P&L over each span.
type simulation struct {
	*Moves
	*Reporting
	// What stands in for a missing span is whatever hurts these positions: a shift of each underlying that they are
	// in, by its place among the part's, and a direction of each pair that they are converted by.
	worstShift     map[string]int
	worstDirection map[string]float64

	pnl, estimate []float64
	standIns      []int // for each span, the factors that it lacks
	positions     int
	failed        int // under the span that fails most
}

func (m *Moves) simulate(legs []leg, r *Reporting) *simulation {
	n := len(m.Spans)
	s := &simulation{Moves: m, Reporting: r, pnl: make([]float64, n), estimate: make([]float64, n), standIns: make([]int, n)}
	s.chooseStandIns(legs)
	failed := make([]int, n)
	for _, l := range legs {
		s.positions += l.Outcomes[0].Positions
		c := r.conversion(l.run)
		for k := range n {
			o := l.Outcomes[s.place(l.run, k)].converted(l.Held, c.Rate, s.rate(c, k))
			s.pnl[k], s.estimate[k], failed[k] = s.pnl[k]+o.PnL, s.estimate[k]+o.ErrorEstimate, failed[k]+o.Failed
		}
	}
	s.failed = slices.Max(failed)
	return s
}

func (s *simulation) chooseStandIns(legs []leg) {
	n := len(s.Spans)
	moved, exposures, lacking := make(map[string][2]float64), make(map[string]float64), make(map[string]bool)
	for _, l := range legs {
		if symbol := l.run.Underlying; len(l.Outcomes) > n {
			sum := moved[symbol]
			moved[symbol], lacking[symbol] = [2]float64{sum[0] + l.Outcomes[n].PnL, sum[1] + l.Outcomes[n+1].PnL}, true
		}
		c := s.conversion(l.run)
		for _, link := range c.Links {
			if lacking[link.Pair] = true; link.Inverse {
				exposures[link.Pair] -= l.Held * c.Rate
			} else {
				exposures[link.Pair] += l.Held * c.Rate
			}
		}
	}
	s.worstShift, s.worstDirection = make(map[string]int), make(map[string]float64)
	for symbol, pnl := range moved {
		switch down, up := pnl[0], pnl[1]; {
		case down < 0 && down <= up:
			s.worstShift[symbol] = n
		case up < 0:
			s.worstShift[symbol] = n + 1
		} // positions that gain either way are left where they are
	}
	for pair, exposure := range exposures {
		s.worstDirection[pair] = float64(cmp.Compare(0, exposure))
	}
	for symbol := range lacking {
		for _, k := range s.Factors[symbol].Missing {
			s.standIns[k]++
		}
	}
}

// place returns which of a run's shifts counts for the k-th span.
func (s *simulation) place(run *valuation.Run, k int) int {
	if worst, short := s.worstShift[run.Underlying]; short && s.Factors[run.Underlying].lacks(k) {
		return worst
	}
	return k
}

// rate returns a conversion's rate at the end of the k-th span.
func (s *simulation) rate(c Conversion, k int) float64 {
	return c.after(func(link Link) float64 {
		f := s.Factors[link.Pair]
		if f.lacks(k) {
			return f.standIn(s.worstDirection[link.Pair])
		}
		return f.Spot[k]
	})
}

// complete reports whether every position was valued, and by real history.
func (s *simulation) complete() bool { return s.failed == 0 && slices.Max(s.standIns) == 0 }

// ValueAtRisk applies the moves to the portfolio. proposed holds trades that are not booked, and may be empty.
func (e Evaluator) ValueAtRisk(ctx context.Context, p *Portfolio, proposed []*valuation.Run, m *Measurement, moves *Moves) (*VaR, error) {
	currency, reason := p.OneCurrency(slices.Concat(p.Runs, proposed))
	if reason != nil {
		return nil, reason
	}
	parts := moves.parts(p.Runs, Together)
	results, err := e.evaluate(ctx, parts)
	if err != nil {
		return nil, err
	}
	legs := legsOf(parts, results, "")
	s := moves.simulate(legs, &p.Reporting)
	answer := s.describe(m, currency)
	if answer.Failures = failedTrades(results); s.failed > 0 && s.failed == s.positions { // a loss of 0 would be no answer
		f := answer.Failures[0]
		return nil, domain.Refuse(f.Reason.Code, "", "none of the positions can be valued; the first is %q: %s", f.TradeID, f.Reason.Message)
	}
	if answer.Contributions, err = e.contributions(ctx, s, parts, worstFirst(s.pnl)[:answer.Tail]); err != nil || len(proposed) == 0 {
		return answer, err
	}
	parts = moves.parts(proposed, Together)
	if results, err = Evaluator(InProcess).evaluate(ctx, parts); err != nil { // no other process knows these trades
		return nil, err
	}
	for _, f := range failedTrades(results) {
		return nil, domain.Refuse(f.Reason.Code, "trades", "the proposed trade %q cannot be valued: %s", f.TradeID, f.Reason.Message)
	}
	with := moves.simulate(append(legs, legsOf(parts, results, "")...), &p.Reporting)
	loss := lossOf(with.pnl, m.confidence())
	answer.Proposed = &Proposal{loss, loss.VaR - answer.VaR, loss.ExpectedShortfall - answer.ExpectedShortfall, with.complete()}
	return answer, nil
}

// contributions revalues each trade over the spans of the tail, and returns its mean loss there.
func (e Evaluator) contributions(ctx context.Context, s *simulation, all []Part, tail []int) (Contributions, error) {
	parts, drifts := make([]Part, len(all)), make([]float64, len(all))
	for i, whole := range all {
		parts[i] = Part{whole.Run, Task{By: ByTrade}}
		c := s.conversion(whole.Run)
		for _, k := range tail {
			rate := s.rate(c, k)
			parts[i].Shifts = append(parts[i].Shifts, whole.Shifts[s.place(whole.Run, k)])
			parts[i].Weights = append(parts[i].Weights, rate/float64(len(tail)))
			drifts[i] += (rate - c.Rate) / float64(len(tail))
		}
	}
	results, err := e.evaluate(ctx, parts)
	var trades []Contribution
	for i, r := range results {
		for _, g := range r.Groups {
			trades = append(trades, Contribution{g.Book, parts[i].Run.Underlying, g.Trade, 0 - (g.Outcomes[0].PnL + g.Held*drifts[i])})
		}
	}
	return contributionsOf(trades), err
}

package valuation_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// prices is a domain.History of ticks in order.
type prices []domain.Print

func (p prices) Each(from, to domain.Instant, visit func(domain.Print)) {
	for _, tick := range p {
		if from <= tick.Time && tick.Time <= to {
			visit(tick)
		}
	}
}

func (p prices) Last(t domain.Instant) (last domain.Print) {
	p.Each(0, t, func(tick domain.Print) { last = tick })
	return last
}

func (prices) LastClose(_, _ domain.Instant) domain.Print      { return domain.Print{} }
func (prices) LastSettlement(_, _ domain.Instant) domain.Print { return domain.Print{} }

func (p prices) FirstOutside(from, to domain.Instant, lower, upper float64) (first domain.Print) {
	p.Each(from, to, func(tick domain.Print) {
		if first.IsZero() && (tick.Price <= lower || tick.Price >= upper) {
			first = tick
		}
	})
	return first
}

func (p prices) Extreme(from, to domain.Instant, highest bool) (extreme float64) {
	p.Each(from, to, func(tick domain.Print) {
		if extreme == 0 || (tick.Price > extreme) == highest {
			extreme = tick.Price
		}
	})
	return extreme
}

// world is a market, some days of ticks near 200, and what has been done to the trade A.
type world struct {
	t       *testing.T
	market  *domain.Market
	ticks   prices
	actions domain.Actions
}

func dayOf(n int) domain.Instant { return newYear.Add(time.Duration(n) * 24 * time.Hour) }

func newWorld(t *testing.T, random *rand.Rand, market string) *world {
	w := &world{t: t, market: snapshotOf(t, market).Market}
	for hour := 0; hour < 5*24; hour += 1 + random.IntN(20) {
		w.ticks = append(w.ticks, domain.Print{Time: newYear.Add(time.Duration(hour) * time.Hour), Price: 194 + 12*random.Float64()})
	}
	return w
}

// closes values a trade, and the stock that it has delivered, as an end of day at the clock would.
func (w *world) closes(terms string, clock domain.Instant) (all []*valuation.Close) {
	w.t.Helper()
	trade, reason := domain.DecodeItem(domain.KindTrade, []byte(`{"id":"A","underlying":"X","start":"2026-01-01T00:00:00Z",`+terms+`}`), newYear)
	if reason != nil {
		w.t.Fatal(reason)
	}
	splits := w.actions.Splits
	tl := domain.Timeline{History: w.ticks, Calendar: w.market.Calendar, Clock: clock, Actions: w.actions, Closed: true}
	s := &valuation.Snapshot{
		Underlying: "X", Purpose: valuation.Live, Clock: clock, Spot: splits.Carry(w.ticks.Last(clock), clock), Market: w.market.Restated(splits, clock), Config: &valuation.Config{},
	}
	p := domain.NewPosition(trade.(*domain.Trade), 0, tl.Calendar).Derive(tl)
	positions := []*domain.Position{p}
	for _, stock := range p.Delivered() {
		positions = append(positions, domain.NewPosition(stock, 0, tl.Calendar).Derive(tl))
	}
	for _, p := range positions {
		h := valuation.NewHolding(p, 0, 0, p.Standing(clock))
		all = append(all, &valuation.Close{Trade: p.Trade, Valuation: valueOf(w.t, s, h), Clock: clock, Spot: s.Spot.Price, CashPaid: h.CashPaid()})
	}
	return all
}

// worth returns value + cash, and the error estimate of that.
func worth(closes []*valuation.Close) (sum, estimate float64) {
	for _, c := range closes {
		p := valuation.Explain(nil, c)[0].PnL
		sum, estimate = sum+p.Total, estimate+p.ErrorEstimate
	}
	return sum, estimate
}

const skewed = `"rate":0.04,"dividends":[{"ex_date":"2026-02-10","amount":2}],"model":"auto","surface":[
	{"expiry":"2026-04-01","strike":160,"vol":0.32},{"expiry":"2026-04-01","strike":200,"vol":0.25},{"expiry":"2026-04-01","strike":240,"vol":0.22}]`

func TestValueAndCashAreConservedAcrossASplit(t *testing.T) {
	const until = `,"expiry":"2026-03-01","tolerance":1e-3`
	for seed := range uint64(10) {
		random := rand.New(rand.NewPCG(seed, 5))
		w, ex := newWorld(t, random, skewed), dayOf(5)
		ratio := []float64{4, 1.5, 0.1, 1.0 / 3, 1.05}[seed%5]
		w.actions.Splits = domain.Splits{{ID: "S", Ex: ex, Adjustment: domain.Adjustment{Ratio: ratio}}}
		for _, terms := range []string{
			`"instrument":"stock"`, `"instrument":"forward","strike":190,"expiry":"2026-03-01"`, `"instrument":"future","strike":190,"expiry":"2026-03-01"`,
			`"strike":185` + until, `"strike":215,"type":"put","exercise":"american"` + until, `"strike":200,"payoff":"cash-digital","cash":30` + until,
			`"strike":200,"barrier_type":"down-out","barrier":180,"rebate":4` + until, `"payoff":"one-touch","barrier":170,"barrier_upper":230,"cash":30` + until,
		} {
			w.checkSplit(fmt.Sprintf(`"quantity":%v,"multiplier":100,"premium":3,%s`, 1+random.IntN(50), terms), ex)
		}
		w.market = snapshotOf(t, `"vol":0.3,"rate":0.04`).Market
		for _, terms := range []string{
			`"payoff":"lookback-floating"`, `"payoff":"lookback-fixed","strike":200,"extreme":210`, `"payoff":"asian-geometric","strike":200`,
			`"payoff":"asian-geometric","strike":200,"dates":["2026-01-02","2026-01-04","2026-02-01","2026-03-01"]`,
		} {
			w.checkSplit(`"quantity":-7,`+terms+until, ex)
		}
	}
}

func TestValueAndCashAreConservedAcrossASpecialDividend(t *testing.T) {
	const until = `,"expiry":"2026-03-01","tolerance":1e-3`
	w, ex := newWorld(t, rand.New(rand.NewPCG(1, 7)), skewed), dayOf(5)
	w.actions.Splits = domain.Splits{{ID: "S", Ex: ex, Adjustment: domain.Adjustment{Ratio: 2, SpecialDividend: 30}}}
	for _, terms := range []string{
		`"instrument":"stock"`, `"instrument":"future","strike":190,"expiry":"2026-03-01"`, `"strike":200` + until, `"strike":200,"type":"put","exercise":"american"` + until,
		`"strike":200,"payoff":"cash-digital","cash":30` + until, `"strike":200,"barrier_type":"down-out","barrier":180,"rebate":4` + until,
	} {
		old, e0 := worth(w.closes(`"quantity":1,`+terms, ex-1))
		now, e1 := worth(w.closes(`"quantity":1,`+terms, ex))
		if math.Abs(now-old) > e0+e1+1e-9*math.Abs(old) {
			t.Errorf("%s is worth %v, and then %v", terms, old, now)
		}
	}
}

// checkSplit compares the last microsecond of the old shares with the first of the new, and has the day explained.
func (w *world) checkSplit(terms string, ex domain.Instant) {
	w.t.Helper()
	before, after := w.closes(terms, ex-1), w.closes(terms, ex)
	old, e0 := worth(before)
	now, e1 := worth(after)
	if after[0].Note.State != domain.Live || after[0].Note.Adjustment.IsZero() || math.Abs(now-old) > e0+e1+1e-9*math.Abs(old) {
		w.t.Errorf("%s is worth %v, and %v as %+v", terms, old, now, after[0].Note)
	}
	line := valuation.Explain(before[0], after[0])[0]
	if p := line.PnL; line.Change != valuation.Split || math.Abs(p.Delta)+math.Abs(p.Gamma)+math.Abs(p.Vega)+math.Abs(p.Amended)+math.Abs(p.Ended) > 1e-8*math.Abs(old) {
		w.t.Errorf("%s: the split is explained as %s, %+v", terms, line.Change, p)
	}
}

// An option that is deep enough in the money is worth just what exercising it pays.
func TestValueAndCashAreConservedAcrossAnExercise(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 6))
		w, at := newWorld(t, random, `"vol":0.2,"rate":0.06,"yield":0.06`), dayOf(5)+1
		quantity := float64(2+random.IntN(50)) * []float64{1, -1}[seed%2]
		terms := fmt.Sprintf(`"quantity":%v,"multiplier":100,"premium":90,"exercise":"american","expiry":"2026-02-01","settlement":%q,%s`,
			quantity, []string{"cash", "physical"}[seed/2%2], []string{`"strike":100`, `"type":"put","strike":350`}[seed/4%2])
		exit := &domain.Exercise{Exit: domain.Exit{ActionHead: domain.ActionHead{ID: "E"}, Time: domain.When{Instant: at}}}
		if seed/8%2 == 1 {
			exit.Quantity = new(float64(1 + random.IntN(int(math.Abs(quantity))-1)))
		}
		w.actions.Exits = map[string][]domain.Action{"A": {exit}}
		before, after := w.closes(terms, at-1), w.closes(terms, at)
		old, e0 := worth(before)
		now, e1 := worth(after)
		line := valuation.Explain(before[0], after[0])[0]
		if math.Abs(now-old) > e0+e1+1e-9*math.Abs(old) || len(after) != 1+int(seed/2%2) || (line.Change == valuation.Reduced) != (exit.Quantity != nil) ||
			math.Abs(line.PnL.Unexplained)+math.Abs(line.PnL.Amended) > e0+e1+1e-9*math.Abs(old) {
			t.Errorf("%s is worth %v, and %v in %d trades once exercised: %s %+v", terms, old, now, len(after), line.Change, line.PnL)
		}
	}
}

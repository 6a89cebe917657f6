package risk

import (
	"math"
	"slices"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

const shares = `"instrument":"stock","quantity":1000`

func TestTheTailIsCountedWithoutRoundingError(t *testing.T) {
	for _, c := range []struct {
		days       int
		confidence float64
		want       int
	}{{250, 0.99, 3}, {500, 0.99, 5}, {100, 0.99, 1}, {100, 0.95, 5}, {1000, 0.999, 1}, {200, 0.975, 5}, {250, 0.975, 7}, {1, 0.99, 1}, {10, 0.7, 3}} {
		if got := tailOf(c.days, c.confidence); got != c.want {
			t.Errorf("%d days at %v: %d, want %d", c.days, c.confidence, got, c.want)
		}
	}
}

func TestAStocksValueAtRiskIsItsQuantile(t *testing.T) {
	closes := walk(1, 600, 0.015)
	for _, horizon := range []int{1, 10} {
		m := &Measurement{Days: new(500), Horizon: &horizon}
		v, err := here.ValueAtRisk(t.Context(), portfolio(runOf(t, "X", flat, shares)), nil, m, movesOver(t, m, Closes{"X": closes}))
		must(t, err)
		var returns []float64
		for i := len(closes) - 500; i < len(closes); i++ {
			returns = append(returns, closes[i].Price/closes[i-horizon].Price-1)
		}
		slices.Sort(returns)
		near(t, "var", v.VaR, -100_000*returns[4], 1e-8)
		near(t, "shortfall", v.ExpectedShortfall, -100_000*(returns[0]+returns[1]+returns[2]+returns[3]+returns[4])/5, 1e-8)
		days := 0
		for _, bin := range v.Histogram {
			days += bin.Days
		}
		if !v.Complete || days != 500 || v.Worst[4].PnL != -v.VaR || v.To != today {
			t.Errorf("complete %v, %d days in the histogram, fifth worst %v, to %s", v.Complete, days, v.Worst[4], v.To)
		}
	}
}

func TestAMarketThatWasShutCatchesUp(t *testing.T) {
	day := func(ago domain.Date, price float64) Close { return Close{Date: today - ago, Price: price, Shares: 1} }
	m := &Measurement{Days: new(3)}
	moves := movesOver(t, m, Closes{
		"A": {day(3, 100), day(2, 50), day(0, 100)},
		"B": {day(3, 10), day(1, 20), day(0, 10)},
	})
	if a, b := moves.Factors["A"], moves.Factors["B"]; !slices.Equal(a.Spot, []float64{-0.5, 0, 1}) || !slices.Equal(b.Spot, []float64{0, 1, -0.5}) || a.Missing != nil {
		t.Errorf("the moves are %+v and %+v", a, b)
	}
	if hole := movesOver(t, m, Closes{"A": {day(40, 50), day(39, 50), day(1, 100), day(0, 110)}}).Factors["A"]; slices.Max(hole.Spot) > 0.11 || len(hole.Missing) != 1 {
		t.Errorf("a hole in the journal counts as a day: %+v", hole)
	}
}

func TestWhatHasNoHistoryIsNotRiskless(t *testing.T) {
	m, closes := &Measurement{}, Closes{"X": walk(2, 300, 0.01), "NEW": nil, "YOUNG": walk(3, 51, 0)}
	alone, err := here.ValueAtRisk(t.Context(), portfolio(runOf(t, "X", flat, shares)), nil, m, movesOver(t, m, Closes{"X": closes["X"]}))
	must(t, err)
	p := portfolio(runOf(t, "X", flat, shares), runOf(t, "NEW", flat, `"instrument":"stock","quantity":-10`), runOf(t, "YOUNG", flat, shares))
	v, err := here.ValueAtRisk(t.Context(), p, nil, m, movesOver(t, m, closes))
	must(t, err)
	move := 2.3263478740408408 * 0.5 / math.Sqrt(252)
	if len(v.ShortHistory) != 2 || v.ShortHistory[0].Days != 0 || v.ShortHistory[1].Days != 50 || v.Complete {
		t.Errorf("the short histories are %+v", v.ShortHistory)
	}
	near(t, "the oldest day", v.Items[0].PnL-alone.Items[0].PnL, -1000*math.Expm1(move)+100_000*math.Expm1(-move), 1e-8)
	near(t, "the newest day", v.Items[249].PnL-alone.Items[249].PnL, -1000*math.Expm1(move), 1e-8)
	checkContributions(t, v)
}

func checkContributions(t *testing.T, v *VaR) {
	t.Helper()
	for _, list := range [][]Contribution{v.Contributions.Books, v.Contributions.Underlyings, v.Contributions.Trades} {
		var sum float64
		for _, c := range list {
			sum += c.Amount
		}
		near(t, "the sum of the contributions", sum, v.ExpectedShortfall, 1e-9*math.Abs(v.ExpectedShortfall))
	}
}

// The third worst of 250 independent days is passed by the next with a probability of 3/251, whatever their law.
func TestASeededBacktestHasTheExpectedExceptions(t *testing.T) {
	const seeds, testDays = 8, 2500
	p, trial, exceptions := portfolio(runOf(t, "X", flat, shares)), &Trial{TestDays: new(testDays)}, 0
	for seed := range uint64(seeds) {
		b, err := here.Backtest(t.Context(), p, trial, movesOver(t, trial.Measurement(), Closes{"X": walk(seed, 3000, 0.01)}))
		must(t, err)
		if exceptions += b.Exceptions; b.Observations != testDays {
			t.Fatalf("%d days were tested", b.Observations)
		}
	}
	want := seeds * testDays * 3.0 / 251
	near(t, "the number of exceptions", float64(exceptions), want, 2*math.Sqrt(want))

	storm := append(walk(1, 300, 0.005), walk(2, 250, 0.005)...)
	for i := range storm {
		if storm[i].Date = today - domain.Date(len(storm)-1-i); i >= 300 { // each tenth day is the worst so far
			storm[i].Price = storm[i-1].Price * (1 - float64((i+1)%10/9*i)/10_000)
		}
	}
	b, err := here.Backtest(t.Context(), p, &Trial{}, movesOver(t, (&Trial{}).Measurement(), Closes{"X": storm}))
	if must(t, err); b.Exceptions != 25 || b.TrafficLight != "red" || !b.Kupiec.Rejected {
		t.Errorf("a market that keeps getting worse has %d exceptions, and is %s", b.Exceptions, b.TrafficLight)
	}
}

func TestTheZonesAndKupiecsRatio(t *testing.T) {
	for exceptions, want := range map[int]string{0: "green", 4: "green", 5: "yellow", 9: "yellow", 10: "red", 250: "red"} {
		b := &Backtest{Confidence: 0.99, Observations: 250, Exceptions: exceptions}
		if b.Conclude(); b.TrafficLight != want {
			t.Errorf("%d exceptions are %s, want %s", exceptions, b.TrafficLight, want)
		}
		x := float64(exceptions)
		ratio := -2 * math.Log(math.Pow(0.99/(1-x/250), 250-x)*math.Pow(0.01/(x/250), x))
		if exceptions < 250 { // where the plain formula underflows
			near(t, "the ratio", b.Kupiec.LikelihoodRatio, ratio, 1e-9)
			near(t, "the p-value", b.Kupiec.PValue, math.Erfc(math.Sqrt(ratio/2)), 1e-9)
		}
	}
}

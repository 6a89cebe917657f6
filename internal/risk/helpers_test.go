package risk

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

var (
	now   = domain.At(time.Date(2026, 3, 2, 16, 0, 0, 0, time.UTC))
	today = domain.DateOf(now.Time())
	here  = Evaluator(InProcess)
)

const (
	flat = `"vol":0.2,"rate":0.05,"yield":0.01`
	// The smile has nodes at three expiries and five strikes.
	smile = `"rate":0.05,"surface":[
		{"expiry":"2026-06-01","strike":80,"vol":0.26},{"expiry":"2026-06-01","strike":90,"vol":0.23},{"expiry":"2026-06-01","strike":100,"vol":0.205},
		{"expiry":"2026-06-01","strike":110,"vol":0.19},{"expiry":"2026-06-01","strike":120,"vol":0.185},
		{"expiry":"2026-09-01","strike":80,"vol":0.255},{"expiry":"2026-09-01","strike":90,"vol":0.23},{"expiry":"2026-09-01","strike":100,"vol":0.21},
		{"expiry":"2026-09-01","strike":110,"vol":0.197},{"expiry":"2026-09-01","strike":120,"vol":0.19},
		{"expiry":"2027-03-01","strike":80,"vol":0.25},{"expiry":"2027-03-01","strike":90,"vol":0.23},{"expiry":"2027-03-01","strike":100,"vol":0.215},
		{"expiry":"2027-03-01","strike":110,"vol":0.204},{"expiry":"2027-03-01","strike":120,"vol":0.197}]`
)

// runOf values trades in an underlying at 100. Each is given by its terms, and is a book of its own.
func runOf(t testing.TB, symbol, market string, trades ...string) *valuation.Run {
	t.Helper()
	decode := func(kind domain.Kind, format string, args ...any) domain.Message {
		message, reason := domain.DecodeItem(kind, fmt.Appendf(nil, format, args...), now)
		if reason != nil {
			t.Fatal(reason)
		}
		return message
	}
	update := decode(domain.KindMarket, `{"underlying":%q,"time":%q,"currency":"USD","closing_time":"16:00",%s}`, symbol, now, market)
	run := &valuation.Run{Snapshot: valuation.Snapshot{
		Underlying: symbol, Purpose: valuation.Live, Clock: now, Spot: domain.Print{Time: now, Price: 100},
		Market: new(domain.Market{}.With(update.(*domain.MarketUpdate))), Config: &valuation.Config{},
	}}
	for i, terms := range trades {
		trade := decode(domain.KindTrade, `{"id":"%[1]s%[2]d","book":"%[1]s%[2]d","underlying":%[1]q,%[3]s}`, symbol, i, terms).(*domain.Trade)
		run.Holdings = append(run.Holdings, valuation.NewHolding(domain.NewPosition(trade, now, run.Market.Calendar), int32(i), 0, domain.Standing{State: domain.Live}))
	}
	var err error
	run.Valuations, err = valuation.Value(t.Context(), &run.Snapshot, run.Holdings)
	must(t, err)
	for _, v := range run.Valuations {
		if v.Note.Failed() {
			t.Fatal(v.Note.Reason)
		}
	}
	return run
}

func portfolio(runs ...*valuation.Run) *Portfolio { return &Portfolio{Runs: runs} }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(t testing.TB, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %v, want %v within %v", what, got, want, within)
	}
}

// walk returns n daily closes that end today, with normal changes.
func walk(seed uint64, n int, dailyVol float64) []Close {
	random, price := rand.New(rand.NewPCG(seed, 1)), 100.0
	closes := make([]Close, n)
	for i := range closes {
		price *= 1 + dailyVol*random.NormFloat64()
		closes[i] = Close{Date: today - domain.Date(n-1-i), Price: price, Shares: 1}
	}
	return closes
}

func movesOver(t testing.TB, m *Measurement, closes Closes) *Moves {
	t.Helper()
	moves, reason := m.Moves(closes, nil, nil, &Reporting{})
	if reason != nil {
		t.Fatal(reason)
	}
	return moves
}

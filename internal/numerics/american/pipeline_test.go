package american_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/american"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

var opening = time.Date(2027, time.January, 4, 15, 0, 0, 0, time.UTC)

func decode[M domain.Message](t *testing.T, kind domain.Kind, text string) M {
	t.Helper()
	message, reason := domain.DecodeItem(kind, []byte(text), domain.At(opening))
	if reason != nil {
		t.Fatal(reason.Message)
	}
	return message.(M)
}

// The cache is of use only if the requests that the pipeline builds repeat their problem to the last bit.
func TestTicksInThePipelineReuseTheBoundary(t *testing.T) {
	for name, c := range map[string]struct {
		market     string
		boundaries int
	}{
		"flat":                  {`"vol":0.3,"rate":0.05`, 2}, // a call's and a put's serve every strike
		"curve beyond expiry":   {`"vol":0.3,"rate_curve":[{"years":1,"rate":0.05},{"years":2,"rate":0.04}]`, 2},
		"dividend after expiry": {`"vol":0.3,"rate":0.05,"dividends":[{"ex_date":"2028-01-04","amount":1}]`, 2},
		// Between the points of a sparse surface the vol moves a little with the forward, so nothing can be reused there.
		"on a surface's points": {`"rate":0.05,"surface":[{"expiry":"2027-06-18","strike":90,"vol":0.325},{"expiry":"2027-06-18","strike":94,"vol":0.315},
			{"expiry":"2027-06-18","strike":98,"vol":0.305},{"expiry":"2027-06-18","strike":102,"vol":0.295},
			{"expiry":"2027-06-18","strike":106,"vol":0.285},{"expiry":"2027-06-18","strike":110,"vol":0.275},{"expiry":"2027-12-17","strike":100,"vol":0.2}]`, 6},
	} {
		update := decode[*domain.MarketUpdate](t, domain.KindMarket, `{"underlying":"X","time":"2027-01-04T15:00:00Z","yield":0.02,`+c.market+`}`)
		market := &domain.Market{MarketData: update.MarketData}
		var holdings []valuation.Holding
		for i := range 6 {
			trade := decode[*domain.Trade](t, domain.KindTrade, fmt.Sprintf(`{"id":"a","book":"b","underlying":"X","quantity":1,
				"exercise":"american","expiry":"2027-06-18","type":%q,"strike":%d}`, []string{"call", "put"}[i%2], 90+4*i))
			position := domain.NewPosition(trade, domain.At(opening), market.Calendar)
			holdings = append(holdings, valuation.Holding{Position: position, Standing: position.Standing(domain.At(opening))})
		}
		value := func(tick int) []valuation.Valuation {
			clock := domain.At(opening.Add(time.Duration(tick) * 977 * time.Second))
			values, err := valuation.Value(t.Context(), &valuation.Snapshot{
				Underlying: "X", Clock: clock, Spot: domain.Print{Time: clock, Price: 100 + 0.37*float64(tick)}, Market: market, Config: new(valuation.Config),
			}, holdings)
			if err != nil {
				t.Fatal(err)
			}
			return values
		}

		const ticks = 20
		american.ClearCache()
		for tick := range ticks {
			value(tick)
		}
		warm := value(ticks)
		// Two cores may solve one problem at the same moment, and keep it twice.
		if n := american.CachedBoundaries(); n < c.boundaries || n > len(holdings) {
			t.Errorf("%s: %d boundaries after %d ticks, want %d", name, n, ticks, c.boundaries)
		}
		american.ClearCache()
		for i, cold := range value(ticks) {
			if cold.Figures != warm[i].Figures || *cold.Note != *warm[i].Note || cold.Note.Method != option.IntegralEquation {
				t.Errorf("%s: cold %+v %+v, warm %+v %+v", name, cold.Figures, cold.Note, warm[i].Figures, warm[i].Note)
			}
		}
	}
}

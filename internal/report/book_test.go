package report

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

func TestDayPnL(t *testing.T) {
	const closed = domain.Instant(1000)
	at := func(underlying string, clock domain.Instant, s Sums) Exposure {
		return Exposure{Book: "b", Underlying: underlying, Currency: "USD", ValuedAt: clock, Sums: s}
	}
	closing := []Exposure{
		at("held", closed, Sums{Value: 10, CashPaid: 1}), at("gone", closed, Sums{Value: 20}), at("quiet", closed, Sums{Value: 30}),
		at("failed", closed, Sums{Value: 40, Failed: 1}), at("open", closed, Sums{Value: 50}), at("redenominated", closed, Sums{Value: 60}),
	}
	closing[4].Provisional, closing[5].Currency = true, "EUR"
	now := []Exposure{
		at("held", closed+1, Sums{Value: 12, CashPaid: 4}), at("new", closed+1, Sums{Value: 7}), at("quiet", closed-1, Sums{Value: 31}),
		at("failed", closed+1, Sums{Value: 41}), at("open", closed-1, Sums{Value: 51}), at("redenominated", closed+1, Sums{Value: 61}),
	}
	book := GroupBooks(WithDayPnL(now, closing), 1)[0]
	var got []string
	for _, e := range book.Underlyings {
		if e.DayPnL != nil {
			got = append(got, fmt.Sprint(e.Underlying, " ", *e.DayPnL))
		}
	}
	if want := []string{"gone -20", "held 5", "new 7", "quiet 0"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if total := book.Totals[0]; *total.DayPnL != -8 || total.DayPnLMissing != 3 {
		t.Errorf("the total is %v, with %d missing", *total.DayPnL, total.DayPnLMissing)
	}
}

func TestTotalsNeverMixUnits(t *testing.T) {
	var exposures []Exposure
	for i, currency := range []string{"USD", "", "JPY", "USD", ""} {
		exposures = append(exposures, Exposure{Book: "b", Underlying: fmt.Sprint("U", i), Currency: currency, Sums: Sums{Value: float64(int(1) << i)}})
	}
	var got []string
	for _, total := range GroupBooks(exposures, 0)[0].Totals {
		got = append(got, fmt.Sprint(total.Currency, total.Underlying, " ", total.Value))
	}
	if want := []string{"U1 2", "U4 16", "JPY 4", "USD 9"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

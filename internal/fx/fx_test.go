package fx_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/fx"
)

func pair(symbol string, spot float64) fx.Pair {
	base, currency, _ := strings.Cut(symbol, "/")
	return fx.Pair{Underlying: symbol, BaseCurrency: base, Currency: currency, Spot: spot, SpotTime: 100}
}

func stale(p fx.Pair, at domain.Instant) fx.Pair {
	p.Stale, p.SpotTime = true, at
	return p
}

func TestRates(t *testing.T) {
	pairs := []fx.Pair{
		pair("EUR/USD", 1.25), pair("USD/JPY", 150), pair("GBP/USD", 1.6), pair("EUR/CHF", 0.9), pair("EUR/JPY", 187), pair("EUR/GBp", 78),
		stale(pair("GBP/JPY", 200), 1), stale(pair("USD/MXN", 20), 1), stale(pair("EUR/MXN", 26), 2), pair("CHF/SEK", 12), pair("USD/TRY", 0),
	}
	for _, c := range []struct {
		from, to string
		want     float64
		by       string
		stale    bool
	}{
		{"EUR", "USD", 1.25, "EUR/USD", false},
		{"JPY", "USD", 1.0 / 150, "USD/JPY", false},
		{"EUR", "JPY", 187, "EUR/JPY", false},
		{"CHF", "USD", 1.25 / 0.9, "EUR/CHF EUR/USD", false},
		{"GBp", "GBP", 0.01, "", false},
		{"GBP", "GBX", 100, "", false},
		{"GBp", "USD", 0.016, "GBP/USD", false},
		{"GBP", "EUR", 1 / 0.78, "EUR/GBp", false},
		{"GBP", "JPY", 240, "GBP/USD USD/JPY", false},      // a fresh cross beats a stale pair
		{"MXN", "USD", 1.25 / 26, "EUR/MXN EUR/USD", true}, // and a less stale one does too
		{"NOK", "NOK", 1, "", false},
		{"SEK", "USD", 0, "", false}, // two other currencies lie between
		{"TRY", "USD", 0, "", false},
		{"", "USD", 0, "", false},
		{"", "", 0, "", false},
	} {
		for range 2 { // in either order of the pairs
			slices.Reverse(pairs)
			got, ok := fx.New(pairs).Rate(c.from, c.to)
			var by []string
			for _, p := range got.Pairs {
				by = append(by, p.Underlying)
			}
			if ok != (c.want != 0) || math.Abs(got.Rate-c.want) > 1e-15*c.want || strings.Join(by, " ") != c.by || got.Stale != c.stale {
				t.Errorf("%q in %q: %+v, %t; want %v by %q", c.from, c.to, got, ok, c.want, c.by)
			}
		}
	}
}

func TestConversionNamesWhatIsMissingOrStale(t *testing.T) {
	c := fx.New([]fx.Pair{pair("EUR/USD", 1.25), stale(pair("USD/JPY", 150), 1)}).Into("USD")
	for _, currency := range []string{"JPY", "NOK", "USD", "EUR", "", "JPY", "NOK"} {
		if _, ok := c.Rate(currency); ok != (currency != "NOK" && currency != "") {
			t.Errorf("%q has a rate: %t", currency, ok)
		}
	}
	if len(c.Rates) != 2 || c.Rates[0].Currency != "EUR" || !slices.Equal(c.MissingRates, []string{"NOK"}) || !slices.Equal(c.StaleRates, []string{"JPY"}) {
		t.Errorf("%+v", c)
	}
}

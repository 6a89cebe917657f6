package numerics_test

import (
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// crumb is a dividend that is too small to change a price, but rules out the formulas.
func crumb(r *R) { r.Dividends = []option.Dividend{{Years: r.Years / 3, Amount: 1e-11}} }

func checkStrip(t *testing.T, req option.Request, edits ...edit) {
	t.Helper()
	want, got := mustPrice(t, req, within(1e-7)), mustPrice(t, req, edits...)
	near(t, describe(req), got.Price, want.Price, got.ErrorEstimate+want.ErrorEstimate)
	nearGreeks(t, req, got.Greeks, want.Greeks, 1)
	if got.Warning != "" || got.Method == option.MonteCarlo {
		t.Errorf("%s: got %+v", describe(req), got)
	}
}

func TestStripOnAGridAgreesWithTheFormula(t *testing.T) {
	t.Parallel()
	d := newDice(*seed + 41)
	for range 6 * *draws {
		checkStrip(t, kindNamed(t, "Lookback").draw(d, flat), by(option.FDCrankNicolson), within(3e-3))
	}
}

func TestStripOnDatesAgreesWithReflection(t *testing.T) {
	t.Parallel()
	d := newDice(*seed + 42)
	for i := range 12 * *draws {
		req := kindNamed(t, "Lookback on dates").draw(d, pick(d, flat, curves))
		switch i % 3 {
		case 1: // the expiry is not observed
			req.Dates = req.Dates[:len(req.Dates)-1]
		case 2: // a date is minutes away
			req.Dates[0] = 1e-5
		}
		checkStrip(t, req, crumb)
	}
}

// The price rises a hair before it drops, and after that never comes back.
func TestLookbackSeesThePriceBeforeADividend(t *testing.T) {
	req := with(vanilla(option.Call, 100, 100, 0.25, 0.2, 0), paying(option.LookbackFixed), noGreeks)
	want := mustPrice(t, req, func(r *R) { r.Years = 1e-4 }).Price
	req.Dividends = []option.Dividend{{Years: 1e-4, Amount: 50}}
	near(t, "price", mustPrice(t, req, by(option.FDCrankNicolson)).Price, want, 1e-3)
}

func TestStripRefusals(t *testing.T) {
	req := with(atTheMoney, paying(option.LookbackFixed), crumb, by(option.FDCrankNicolson))
	for words, change := range map[string]edit{
		"not at given sizes":    sized(gridOf(100)),
		"vol × √years above 3":  func(r *R) { r.Vol = 4 },
		"dwarf its vol":         func(r *R) { r.Vol = 0.001 },
		"more than 2000 dates":  func(r *R) { *r = onDates(*r, 2001) },
		"can price it: fd-cran": by(option.BinomialCRR),
	} {
		wantError(t, numerics.Supports(with(req, change)), option.Unsupported, words)
	}
}

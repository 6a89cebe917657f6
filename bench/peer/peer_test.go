package main

import (
	"math"
	"strings"
	"testing"
)

func TestChoosesRowsOrListsThem(t *testing.T) {
	if chosen, err := choose("crr|implied"); err != nil || len(chosen) != 2 {
		t.Errorf("got %d rows and %v, want 2", len(chosen), err)
	}
	if _, err := choose("swaption"); err == nil || !strings.Contains(err.Error(), rows[0].work) {
		t.Errorf("got %v, want the rows' names", err)
	}
}

// QuantLib is not needed to see that Tickmark's rows for one product price the same contracts.
func TestRowsOfOneProductAgree(t *testing.T) {
	book := draw(4, 1)
	for product, within := range map[string]float64{"^American": 0.02, "closed form|Crank": 1e-3, "closed form|Monte": 1.5} {
		chosen, err := choose(product)
		if err != nil {
			t.Fatal(err)
		}
		var first []float64
		for _, r := range chosen {
			ours := r.ours(book)
			ours.prepare()
			ours.pass()
			values, err := ours.values()
			if first == nil {
				first = values
			}
			if err != nil || !(worst(values, first) <= within) {
				t.Errorf("%s: got %v and %v, want %v", r.work, values, err, first)
			}
		}
	}
}

func TestWorstDoesNotHideNaN(t *testing.T) {
	if got := worst([]float64{math.NaN(), 3}, []float64{1, 1}); !math.IsNaN(got) {
		t.Errorf("got %v", got)
	}
}

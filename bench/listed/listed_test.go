package main

import (
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

func TestChainIsBookedBothWays(t *testing.T) {
	s := settings{Chain: "../../examples/chain-yahoo.csv"}
	americans, europeans, err := s.load(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for exercise, b := range map[option.Exercise]*book{option.American: americans, option.European: europeans} {
		if err := b.run(t.Context()); err != nil || len(b.room) != 20 || b.holdings[0].Trade.Exercise != exercise {
			t.Errorf("%s: %d valuations, and %v", exercise, len(b.room), err)
		}
	}
}

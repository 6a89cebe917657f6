package option_test

import (
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

func TestNearest(t *testing.T) {
	known := []string{"id", "vol", "strike", "barrier", "barrier_type", "fd-crank-nicolson"}
	for word, want := range map[string]string{
		"stirke": "strike", "Barrier Type": "barrier_type", "barier": "barrier", "VOL": "vol", "vols": "vol",
		"nicolson": "fd-crank-nicolson", "crank-nicholson": "fd-crank-nicolson", "desk": "", "x": "", "": "",
	} {
		if got := option.Nearest(word, known); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", word, got, want)
		}
	}
}

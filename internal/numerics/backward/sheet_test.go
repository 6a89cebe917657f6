package backward

import (
	"math"
	"slices"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

func TestSheetReadsAQuinticExactly(t *testing.T) {
	var s Sheet
	for S := 1.0; S < 3; S *= 1.1 {
		s.S, s.V = append(s.S, S), append(s.V, math.Pow(S, 5))
	}
	for _, x := range []float64{1.01, 1.7, 2.8} {
		value, slope, curvature := s.Read(x)
		if miss := math.Abs(value-math.Pow(x, 5)) + math.Abs(slope-5*math.Pow(x, 4)) + math.Abs(curvature-20*x*x*x); miss > 1e-9 {
			t.Errorf("at %v: %v, %v, %v", x, value, slope, curvature)
		}
	}
}

// Summed with their shares, the nodes integrate a bell from a level up, wherever in a cell the level falls.
func TestSharesIntegrateAcrossAJump(t *testing.T) {
	const n, h = 161, 0.1
	side, w := make([]float64, n), make([]float64, n)
	x := func(j int) float64 { return h * float64(j-n/2) }
	for level := 0.5; level < 0.6; level += 0.013 {
		for j := range side {
			side[j] = math.Exp(x(j)/4) - math.Exp(level/4)
		}
		shares(w, side, Smooth)
		sum := 0.0
		for j := range w {
			sum += w[j] * h * math.Exp(-x(j)*x(j)/2) / math.Sqrt(2*math.Pi)
		}
		if want := math.Erfc(level/math.Sqrt2) / 2; math.Abs(sum-want) > 1e-6 {
			t.Errorf("from %v: %v, want %v", level, sum, want)
		}
	}
}

func TestStopsMergeWhatDiffersByRounding(t *testing.T) {
	var req option.Request
	req.Years, req.Discrete, req.Dates = 1, true, []float64{0.3, 0.6}
	req.Dividends = []option.Dividend{{Years: math.Nextafter(0.3, 1), Amount: 2}, {Years: 0.5, Amount: 1}, {Years: 1, Amount: 3}}
	want := []Stop{{math.Nextafter(0.3, 1), 2, true}, {0.5, 1, false}, {0.6, 0, true}, {1, 3, false}}
	if got := Stops(&req); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

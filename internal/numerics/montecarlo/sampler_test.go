package montecarlo

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

func TestSplitMixGivesThePublishedSequence(t *testing.T) {
	for n, want := range []uint64{0xe220a8397b1dcdaf, 0x6e789e6aa1b965f4, 0x06c45d188009454f} {
		if got := splitMix(0, uint64(n)); got != want {
			t.Errorf("output %d is %#x, want %#x", n, got, want)
		}
	}
}

func TestScrambledSobolPointsFillEveryCell(t *testing.T) {
	const points, side = 1024, 32
	s := &sampler{seed: 5, lanes: maxLanes, uniforms: sobolDimensions, sobol: true}
	w := newWorkspace(s)
	var lines [sobolDimensions][points]int
	var square [side][side]int
	for block := range points / maxLanes {
		s.draw(w, 3, block)
		for i := range maxLanes {
			for d := range lines {
				lines[d][int(w.row(d)[i]*points)]++
			}
			square[int(w.row(0)[i]*side)][int(w.row(1)[i]*side)]++
		}
	}
	for cell := range points {
		for d := range lines {
			if lines[d][cell] != 1 {
				t.Fatalf("axis %d has %d points in cell %d", d, lines[d][cell], cell)
			}
		}
		if n := square[cell/side][cell%side]; n != 1 {
			t.Fatalf("the first two axes have %d points in cell %d", n, cell)
		}
	}
}

// A bridge maps independent normals to independent normals only if its matrix is orthogonal.
func TestBridgeIsOrthogonalOnUnevenDates(t *testing.T) {
	req := request(payoff(option.AsianArithmetic), dividends)
	req.Discrete, req.Dates = true, []float64{1e-7, 0.1, 0.11, 0.25, 0.9, 0.9000001}
	line := newTimeline(req)
	s := &sampler{lanes: line.moves, normals: line.moves, bridge: newBridge(line)}
	w := newWorkspace(s)
	for i := range line.moves {
		w.row(i)[i] = 1
	}
	s.bridge.apply(w, 0, 1)
	for i := range line.moves {
		for j := range line.moves {
			product := vec.Dot(w.row(i), w.row(j))
			if i == j {
				product--
			}
			if math.Abs(product) > 1e-9 {
				t.Errorf("rows %d and %d are off by %g", i, j, product)
			}
		}
	}
}

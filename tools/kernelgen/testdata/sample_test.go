package sample

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/vec"
	plain "github.com/tickmark/tickmark/plain"
)

type kernel func(x, y []float64, w []uint64, a float64, n, m int) (sum, other float64)

type outcome struct {
	x, y []float64
	w    []uint64
}

func run(k kernel, n int) (o outcome, sums [2]float64) {
	rng := rand.New(rand.NewPCG(uint64(n), 0))
	for range n + 40 {
		o.x, o.y, o.w = append(o.x, rng.NormFloat64()), append(o.y, rng.NormFloat64()), append(o.w, rng.Uint64())
	}
	sums[0], sums[1] = k(o.x[n%8:][:n+32], o.y[n%5:], o.w[n%3:], rng.NormFloat64(), n, n%5)
	return o, sums
}

// The oracle is the description itself, as the Go compiler reads it.
func TestKernels(t *testing.T) {
	for name, pair := range map[string][2]kernel{
		"InPlace": {InPlace, plain.InPlace}, "Words": {Words, plain.Words}, "Branches": {Branches, plain.Branches},
		"Loops": {Loops, plain.Loops}, "Crowded": {Crowded, plain.Crowded},
	} {
		for n := range 100 {
			want, plainSums := run(pair[1], n)
			var twinSums [2]float64
			for _, path := range vec.Paths() {
				restore := vec.Force(path)
				got, sums := run(pair[0], n)
				restore()
				if path == vec.Scalar {
					twinSums = sums
				}
				if !reflect.DeepEqual(got, want) || sums != twinSums || !(math.Abs(sums[0]-plainSums[0])+math.Abs(sums[1]-plainSums[1]) < 1e-10) {
					t.Fatalf("%s of %d on %v differs; its sums are %v, the twin's %v and plainly %v", name, n, path, sums, twinSums, plainSums)
				}
			}
		}
	}
}

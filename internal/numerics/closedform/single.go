package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

//go:generate go run -C ../../../tools/kernelgen . $PWD

// The numbers of columns that the kernel reads and writes.
const inputs, outputs = 9, 6

// BlockSize is the capacity of Barriers.
const BlockSize = 128

// Barriers prices a block of the commonest barrier options on the vector path, to the same bits as Price.
// The zero value is empty.
type Barriers struct {
	in    [inputs * BlockSize]float64
	out   [outputs * BlockSize]float64
	count int
}

// FitsBarriers reports whether req is a European vanilla with one live, continuous barrier and no rebate, in a flat
// Black-Scholes market where the weight of the reflection, (H/S)^2μ, is within exp(±200).
func FitsBarriers(req *option.Request) bool {
	b, S := &req.Barrier, req.Spot
	switch b.Type {
	case option.DownOut, option.DownIn:
		if b.Level >= S {
			return false
		}
	case option.UpOut, option.UpIn:
		if b.Level <= S {
			return false
		}
	default:
		return false
	}
	variance := req.Vol * req.Vol
	return b.Rebate == 0 && !req.Discrete && req.Payoff == option.Vanilla && req.Exercise == option.European &&
		req.Model != option.VarianceGamma && len(req.Rate.Pillars)+len(req.Yield.Pillars)+len(req.Dividends) == 0 &&
		variance*req.Years > 1e-12 && // |ln(H/S)| is below |H − S|/min(H, S), and |μ| below |b|/σ² + 1:
		(math.Abs(req.Rate.Level-req.Yield.Level)+variance)*math.Abs(b.Level-S) < 100*variance*min(b.Level, S)
}

// Add appends a valid request that FitsBarriers.
func (b *Barriers) Add(req *option.Request) {
	putBarrier(b.in[b.count:], BlockSize, req)
	b.count++
}

// Price prices what was added, and empties the block.
func (b *Barriers) Price() {
	singleBarriers(b.out[:], b.in[:], BlockSize, b.count)
	b.count = 0
}

// Result returns what the last Price found for the i-th request.
func (b *Barriers) Result(i int) (float64, option.Greeks) { return getBarrier(b.out[i:], BlockSize) }

func priceSingleBarrier(req *option.Request) (float64, option.Greeks) {
	var (
		in  [inputs]float64
		out [outputs]float64
	)
	putBarrier(in[:], 1, req)
	singleBarriers(out[:], in[:], 1, 1)
	return getBarrier(out[:], 1)
}

func putBarrier(in []float64, n int, req *option.Request) {
	knock := -1.0
	if req.Barrier.Type.KnocksIn() {
		knock = 1
	}
	in[0], in[n], in[2*n], in[3*n], in[4*n] = req.Spot, req.Strike, req.Barrier.Level, req.Years, req.Vol
	in[5*n], in[6*n], in[7*n], in[8*n] = req.Rate.Level, req.Rate.Level-req.Yield.Level, req.Type.Sign(), knock
}

func getBarrier(out []float64, n int) (float64, option.Greeks) {
	return out[0], option.Greeks{Delta: out[n], Gamma: out[2*n], Vega: out[3*n], Theta: out[4*n], Rho: out[5*n]}
}

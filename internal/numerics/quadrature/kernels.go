package quadrature

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

func addExact(sum, m, c []float64, lo, hi, sd float64) {
	for i := range sum {
		perHalf := 2 / (hi - lo)
		mu, sigma := (m[i]-(lo+hi)*0.5)*perHalf, sd*perHalf
		var q, next, atHi, atLo float64
		q = c[11]
		for k := 10; k >= 0; k-- {
			atHi, atLo = q+atHi, q-atLo
			q, next = math.FMA(mu, q, math.FMA(sigma*sigma*float64(k+1), next, c[k])), q
		}
		a, b := (lo-m[i])/sd, (hi-m[i])/sd
		mass := 0.0
		if mu < 0 {
			mass = vec.NormCDF(-a) - vec.NormCDF(-b)
		} else {
			mass = vec.NormCDF(b) - vec.NormCDF(a)
		}
		sum[i] += q*mass - sigma*(atHi*vec.NormPDF(b)-atLo*vec.NormPDF(a))
	}
}

func addSampled(sum, m, x, weighted []float64, perSD float64) {
	for i := range sum {
		for j := range x {
			sum[i] += weighted[j] * vec.NormPDF((x[j]-m[i])*perSD)
		}
	}
}

func shiftLogs(x []float64, amount float64) {
	for i := range x {
		x[i] = vec.Log(max(vec.Exp(x[i])+amount, 1e-300))
	}
}

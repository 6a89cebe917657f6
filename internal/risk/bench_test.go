package risk

import (
	"testing"
)

func BenchmarkEuropeans(b *testing.B) {
	parts := []Part{{Run: runOf(b, "X", flat, calls(20_000)...)}}
	for k := range 500 {
		parts[0].Shifts = append(parts[0].Shifts, Shift{Spot: float64(k-250) / 2000, VolScale: float64(k%50) / 100})
	}
	for b.Loop() {
		_, err := here.evaluate(b.Context(), parts)
		must(b, err)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*Work(parts...)), "ns/price")
}

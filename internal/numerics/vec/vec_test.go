package vec

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

var (
	inf, nan = math.Inf(1), math.NaN()
	edges    = []float64{
		0, math.Copysign(0, -1), 1, -1, 0.5, inf, -inf, nan, 5e-324, 1e-310, 0x1p-1022, math.MaxFloat64, -math.MaxFloat64,
		709.78, 709.79, -708.4, -740, -745.1, -745.2, 38, -38, -38.6, 40, -41, 1 - 0x1p-53,
	}
)

func same(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func onEveryPath(t *testing.T, test func(*testing.T)) {
	for _, p := range Paths() {
		restore := Force(p)
		t.Run(p.String(), test)
		restore()
	}
}

func TestAgreesWithStandardLibrary(t *testing.T) {
	lgamma := func(x float64) float64 { return math.Log(math.Gamma(x)) } // math.Lgamma is 3e-15 out near 1.2
	for _, c := range []struct {
		name     string
		f, want  func(float64) float64
		lo, hi   float64
		rel, abs float64 // allow for the error of both
	}{
		{"Exp", Exp, math.Exp, -708, 709, 4.5e-16, 0},
		{"ExpModerate", ExpModerate, math.Exp, -708, 708, 4.5e-16, 0},
		{"Expm1", Expm1, math.Expm1, -50, 50, 7e-16, 0},
		{"Log", Log, math.Log, 0, 1e9, 2.3e-16, 0},
		{"Log1p", Log1p, math.Log1p, -1, 1e3, 4.5e-16, 0},
		{"Sin", Sin, math.Sin, -1e3, 1e3, 0, 2.3e-16},
		{"Cos", Cos, math.Cos, -1e3, 1e3, 0, 2.3e-16},
		{"LogGamma", LogGamma, lgamma, 0, 170, 1e-15, 1e-15},
		{"NormCDF", NormCDF, func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }, -9, 9, 0, 4.5e-16},
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		for range 100_000 {
			x := math.Ldexp(c.lo+(c.hi-c.lo)*rng.Float64(), -rng.IntN(2)*rng.IntN(35))
			if got, want := c.f(x), c.want(x); !(math.Abs(got-want) <= c.abs+c.rel*math.Abs(want)) {
				t.Errorf("%s(%v) = %v, want %v", c.name, x, got, want)
				break
			}
		}
	}
}

func TestEdges(t *testing.T) {
	for i, c := range [][2]float64{
		{Exp(0), 1}, {Exp(-inf), 0}, {Exp(inf), inf}, {Exp(709.79), inf}, {Exp(-745.1), 5e-324}, {Exp(-745.2), 0}, {Exp(nan), nan},
		{Expm1(-inf), -1}, {Expm1(inf), inf}, {Expm1(1e-300), 1e-300}, {Expm1(nan), nan},
		{Log(1), 0}, {Log(0), -inf}, {Log(-1), nan}, {Log(inf), inf}, {Log(nan), nan},
		{Log1p(-1), -inf}, {Log1p(-2), nan}, {Log1p(inf), inf}, {Log1p(1e-300), 1e-300},
		{Pow(0, 0), 1}, {Pow(0, -1), inf}, {Pow(2, 10), 1024}, {Pow(-2, 3), -8}, {Pow(-2, 0.5), nan}, {Pow(1, 1e300), 1},
		{Pow(10, 400), inf}, {Pow(10, -400), 0}, {Pow(0.5, inf), 0}, {Pow(inf, -1), 0},
		{NormPDF(inf), 0}, {NormPDF(-inf), 0}, {NormPDF(nan), nan},
		{NormCDF(0), 0.5}, {NormCDF(-inf), 0}, {NormCDF(inf), 1}, {NormCDF(nan), nan},
		{LogNormCDF(-inf), -inf}, {math.Abs(LogNormCDF(inf)), 0}, {LogNormCDF(nan), nan},
		{NormInv(0), -inf}, {NormInv(1), inf}, {NormInv(0.5), 0}, {NormInv(-0.1), nan}, {NormInv(1.1), nan}, {NormInv(nan), nan},
		{Sin(0), 0}, {Cos(0), 1}, {Sin(inf), nan},
		{LogGamma(0), inf}, {math.Abs(LogGamma(1)), 0}, {LogGamma(2), 0}, {LogGamma(inf), inf}, {LogGamma(-1), nan},
	} {
		if !same(c[0], c[1]) {
			t.Errorf("case %d: got %v, want %v", i, c[0], c[1])
		}
	}
}

func TestNormInvInvertsNormCDF(t *testing.T) {
	for x := -37.0; x < -0.5; x += 0.001 {
		if got := NormInv(NormCDF(x)); math.Abs(got/x-1) > 3e-15 {
			t.Fatalf("NormInv(NormCDF(%v)) = %v", x, got)
		}
	}
}

func TestSlicesMatchScalars(t *testing.T) {
	forms := map[string]struct {
		slice  func(dst, x []float64)
		scalar func(float64) float64
	}{
		"Exp": {ExpSlice, Exp}, "Log": {LogSlice, Log}, "NormPDF": {NormPDFSlice, NormPDF},
		"NormCDF": {NormCDFSlice, NormCDF}, "NormInv": {NormInvSlice, NormInv},
	}
	onEveryPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(3, 4))
		for name, form := range forms {
			for n := range 200 {
				offset := rng.IntN(8)
				x, dst := make([]float64, offset+n+8), make([]float64, offset+n+8)
				for i := range x {
					x[i] = [...]float64{rng.Float64(), 20 * rng.NormFloat64(), -750 * rng.Float64(), edges[rng.IntN(len(edges))]}[rng.IntN(4)]
					dst[i] = x[i]
				}
				form.slice(dst[offset:offset+n], dst[offset:])
				for i, want := range x {
					if i >= offset && i < offset+n {
						want = form.scalar(want)
					}
					if !same(dst[i], want) {
						t.Fatalf("%sSlice of %d: element %d is %v for %v, want %v", name, n, i-offset, dst[i], x[i], want)
					}
				}
			}
		}
	})
}

func TestSumsHaveOneOrder(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(5, 6))
		var x, ones []float64
		plain := 0.0
		for range 150 {
			if got, want := Sum(x), sumGo(x); got != want || Dot(x, ones) != want || math.Abs(got-plain) > 1e-13 {
				t.Fatalf("of %d: Sum %v, Dot %v, twin %v, plain sum %v", len(x), got, Dot(x, ones), want, plain)
			}
			x, ones = append(x, rng.NormFloat64()), append(ones, 1)
			plain += x[len(x)-1]
		}
	})
}

func TestShortSlicePanics(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		defer func() {
			if recover() == nil {
				t.Error("read past the end of x")
			}
		}()
		ExpSlice(make([]float64, 9), make([]float64, 8))
	})
}

func TestEnvChoosesPath(t *testing.T) {
	for _, p := range Paths() {
		if got, err := choose(p.String()); got != p || err != nil {
			t.Errorf("choose(%q) = %v, %v", p, got, err)
		}
	}
	t.Setenv(EnvPath, "neon")
	if err := CheckEnv(); err == nil || !strings.Contains(err.Error(), "scalar") {
		t.Errorf("CheckEnv() = %v, want an error that lists the paths", err)
	}
}

func BenchmarkSlices(b *testing.B) {
	x, dst := make([]float64, 1024), make([]float64, 1024)
	for i := range x {
		x[i] = rand.Float64()
	}
	for name, f := range map[string]func(dst, x []float64){"Exp": ExpSlice, "Log": LogSlice, "NormCDF": NormCDFSlice, "NormInv": NormInvSlice} {
		for _, p := range Paths() {
			b.Run(name+"/"+p.String(), func(b *testing.B) {
				defer Force(p)()
				for b.Loop() {
					f(dst, x)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(x)), "ns/element")
			})
		}
	}
}

package numerics_test

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

func TestTimesThatDifferByRoundingAreEqual(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"European", "American", "Bermudan", "Barrier on dates", "Lookback on dates", "Arithmetic Asian on dates", "Geometric Asian on dates"} {
		req := with(specimen(kindNamed(t, name), flat), within(0.05))
		if req.Discrete {
			req = onDates(req, 3)
		}
		for _, at := range []float64{2.0 / 3, 1} {
			paying := func(years float64) edit {
				return func(r *R) { r.Dividends = []option.Dividend{{Years: years, Amount: 5}} }
			}
			if at < 1 && !req.Discrete {
				continue
			}
			want := mustPrice(t, req, paying(at))
			for _, years := range []float64{math.Nextafter(at, 0), math.Nextafter(at, 2), math.Ceil(at*1e9)/1e9 + 1e-10} {
				off := with(req, paying(years))
				if got := mustPrice(t, off); got != want || off.Dividends[0].Years != years {
					t.Errorf("%s: got %+v, want %+v", describe(off), got, want)
				}
				if results, _ := priceAll(t.Context(), []R{off}); results[0] != want {
					t.Errorf("%s: a batch gives %+v, want %+v", describe(off), results[0], want)
				}
			}
		}
	}
}

func TestLastDateMayMissTheExpiryByRounding(t *testing.T) {
	req := with(vanilla(option.Call, 100, 100, 0.3, 0.2, 0.05), barrier(option.UpOut, 110))
	ending := func(last float64) edit { return func(r *R) { r.Discrete, r.Dates = true, []float64{0.1, last} } }
	want := mustPrice(t, req, ending(0.3))
	for _, last := range []float64{math.Nextafter(0.3, 0), math.Nextafter(0.3, 1)} {
		if got := mustPrice(t, req, ending(last)); got != want {
			t.Errorf("with a last date of %v: got %+v, want %+v", last, got, want)
		}
	}
}

package bump_test

import (
	"errors"
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func request() option.Request {
	return option.Request{
		Contract: option.Contract{Type: option.Call, Payoff: option.Vanilla, Strike: 100, Years: 2},
		Market:   option.Market{Spot: 100, Vol: 0.2, Rate: option.Flat(0.03)},
	}
}

// The differences are of second order, so each is exact for a quadratic, on one side as on two.
func TestGreeksStayClearOfBarriersAndDates(t *testing.T) {
	for name, change := range map[string]func(*option.Request){
		"plain":         func(*option.Request) {},
		"barrier below": func(r *option.Request) { r.Barrier = option.Barrier{Type: option.DownOut, Level: 99.999} },
		"narrow corridor": func(r *option.Request) {
			r.Barrier = option.Barrier{Type: option.DoubleOut, Level: 99.9, Upper: 100.001}
		},
		"at the maximum":  func(r *option.Request) { r.Payoff, r.Extreme = option.LookbackFixed, 100 },
		"date at hand":    func(r *option.Request) { r.Discrete, r.Dates = true, []float64{1e-9, 2} },
		"running average": func(r *option.Request) { r.Payoff = option.AsianArithmetic },
	} {
		req := request()
		change(&req)
		price := func(r *option.Request) (float64, error) {
			if r.Barrier.Touched(r.Spot) || r.Extreme > 0 && r.Spot > r.Extreme || r.Discrete && r.Dates[0] <= 0 || r.FixedWeight < 0 {
				t.Errorf("%s: bumped to %+v", name, r)
			}
			return r.Spot*r.Spot/100 + r.Vol*r.Vol + r.Years*r.Years + r.Rate.Level*r.Rate.Level, nil
		}
		base, _ := price(&req)
		var g option.Greeks
		if err := bump.Greeks(&g, bump.All, bump.Coarse, &req, base, price); err != nil {
			t.Fatal(err)
		}
		if math.Abs(g.Delta-2)+math.Abs(g.Gamma-0.02)+math.Abs(g.Vega-0.4)+math.Abs(g.Theta+4)+math.Abs(g.Rho-0.06) > 1e-8 {
			t.Errorf("%s: got %+v", name, g)
		}
	}
}

func TestGreeksFillsOnlyWhatIsAskedAndStopsAtAFailure(t *testing.T) {
	req, calls, failure := request(), 0, errors.New("no price")
	g := option.Greeks{Delta: 7}
	err := bump.Greeks(&g, bump.Vega|bump.Rho, bump.Fine, &req, 0, func(*option.Request) (float64, error) {
		calls++
		return 0, failure
	})
	if !errors.Is(err, failure) || calls != 1 || g.Delta != 7 {
		t.Errorf("got %v after %d calls, and delta %v", err, calls, g.Delta)
	}
}

func TestAgeKeepsForwardRatesInPlace(t *testing.T) {
	req := request()
	req.Rate.Pillars = []option.Pillar{{Years: 0.5, Rate: 0.01}, {Years: 1, Rate: 0.04}}
	for _, dt := range []float64{-0.1, 0.1} {
		aged := bump.Age(&req, dt)
		for _, from := range []float64{0.2, 0.6, 1.5} {
			if got, want := aged.Rate.Forward(from-dt, from+0.45-dt), req.Rate.Forward(from, from+0.45); math.Abs(got-want) > 1e-14 {
				t.Errorf("aged by %v, the forward from %v is %v, want %v", dt, from, got, want)
			}
		}
	}
}

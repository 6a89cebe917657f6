package numerics_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// row is one line of a reference file.
type row struct {
	name  string
	cells map[string]string
}

func readRows(t testing.TB, files ...string) (rows []row) {
	t.Helper()
	for _, file := range files {
		text, err := os.ReadFile("testdata/" + file)
		if err != nil {
			t.Fatal(err)
		}
		records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for i, record := range records[1:] {
			r := row{fmt.Sprintf("%s:%d", file, i+2), map[string]string{}}
			for j, column := range records[0] {
				r.cells[column] = record[j]
			}
			rows = append(rows, r)
		}
	}
	return rows
}

func (r row) has(column string) bool { return r.cells[column] != "" }

func (r row) number(column string) float64 { return parse(r.cells[column]) }

func parse(cell string) float64 {
	if cell == "" {
		return 0
	}
	x, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		panic(err)
	}
	return x
}

func (r row) request() option.Request {
	req := option.Request{
		Contract: option.Contract{
			Type: option.Type(r.cells["type"]), Exercise: option.Exercise(r.cells["exercise"]), Payoff: option.Payoff(r.cells["payoff"]),
			Strike: r.number("strike"), Years: r.number("years"), Extreme: r.number("extreme"), Cash: r.number("cash"),
			Barrier: option.Barrier{
				Type:  option.BarrierType(r.cells["barrier_type"]),
				Level: r.number("barrier"), Upper: r.number("barrier_upper"), Rebate: r.number("rebate"),
			},
		},
		Market: option.Market{
			Spot: r.number("spot"), Vol: r.number("vol"), Rate: option.Flat(r.number("rate")), Yield: option.Flat(r.number("yield")),
			Model: option.Model(r.cells["model"]), VGNu: r.number("vg_nu"), VGTheta: r.number("vg_theta"),
		},
		Settings: option.Settings{
			Method: option.Method(r.cells["method"]), Tolerance: r.number("tolerance"),
			Sizes: option.Sizes{Steps: int(r.number("steps")), Points: int(r.number("points")), SMax: r.number("s_max")},
		},
		NoGreeks: !r.has("want_delta"),
	}
	if r.has("heston_v0") {
		req.Heston = &option.HestonModel{HestonParameters: option.HestonParameters{
			V0: r.number("heston_v0"), Kappa: r.number("heston_kappa"), Theta: r.number("heston_theta"),
			Sigma: r.number("heston_sigma"), Rho: r.number("heston_rho"),
		}}
	}
	if r.has("observations") {
		req = onDates(req, int(r.number("observations")))
	}
	for dividend := range strings.SplitSeq(r.cells["dividends"], ";") {
		if years, amount, ok := strings.Cut(dividend, ":"); ok {
			req.Dividends = append(req.Dividends, option.Dividend{Years: parse(years), Amount: parse(amount)})
		}
	}
	for pillar := range strings.SplitSeq(r.cells["rate_curve"], ";") {
		if years, rate, ok := strings.Cut(pillar, ":"); ok {
			req.Rate.Pillars = append(req.Rate.Pillars, option.Pillar{Years: parse(years), Rate: parse(rate)})
		}
	}
	return req
}

func TestReferencePrices(t *testing.T) {
	t.Parallel()
	rows := readRows(t, "published.csv", "independent.csv", "edges.csv", "dividends.csv", "heston.csv")
	if len(rows) != 875 {
		t.Fatalf("read %d rows, want 875", len(rows))
	}
	var estimates coverage
	for _, r := range rows {
		t.Run(r.name, func(t *testing.T) {
			res, vol, err := r.calculate(t)
			if failed := r.cells["want_status"] == "failed"; failed != (err != nil) {
				t.Fatalf("%s: got %+v and error %v, want failure %v", r.cells["group"], res, err, failed)
			}
			r.compare(t, res, vol)
			if r.has("want") && r.has("tolerance") {
				slack := max(1e-7*r.number("spot"), r.number("within")-1.2*r.number("tolerance"))
				estimates.add(r.name, res.Price-r.number("want"), res.ErrorEstimate+slack)
				if !r.has("method") && res.ErrorEstimate > r.number("tolerance") {
					t.Errorf("auto's estimate %g by %s is over the tolerance", res.ErrorEstimate, res.Method)
				}
			}
		})
	}
	estimates.check(t)
}

func (r row) calculate(t *testing.T) (res option.Result, vol float64, err error) {
	req := r.request()
	if r.has("market_price") {
		if req.Vol, err = numerics.ImpliedVol(t.Context(), req, r.number("market_price")); err != nil {
			return res, 0, err
		}
	}
	res, err = numerics.Price(t.Context(), req)
	return res, req.Vol, err
}

func (r row) compare(t *testing.T, res option.Result, vol float64) {
	t.Helper()
	if r.has("want") {
		near(t, r.cells["group"]+" by "+string(res.Method), res.Price, r.number("want"), r.number("within"))
	}
	if r.has("want_implied_vol") {
		near(t, "implied vol", vol, r.number("want_implied_vol"), 1e-5)
	}
	if r.has("want_delta") {
		want := option.Greeks{
			Delta: r.number("want_delta"), Gamma: r.number("want_gamma"), Vega: r.number("want_vega"),
			Theta: r.number("want_theta"), Rho: r.number("want_rho"),
		}
		nearGreeks(t, r.request(), res.Greeks, want, max(1, r.number("want_greeks_loosened")))
	}
}

// nearGreeks allows each Greek 0.2% and a floor in its own units, both multiplied by leeway.
func nearGreeks(t *testing.T, req option.Request, got, want option.Greeks, leeway float64) {
	t.Helper()
	one := func(name string, got, want, floor float64) {
		t.Helper()
		near(t, name+" of "+describe(req), got, want, leeway*(floor+2e-3*math.Abs(want)))
	}
	one("delta", got.Delta, want.Delta, 2e-4)
	one("gamma", got.Gamma, want.Gamma, 2e-3/(req.Spot*req.Vol*math.Sqrt(req.Years)))
	one("vega", got.Vega, want.Vega, 2e-4*req.Spot)
	one("theta", got.Theta, want.Theta, 1e-4*req.Spot)
	one("rho", got.Rho, want.Rho, 2e-4*req.Spot)
}

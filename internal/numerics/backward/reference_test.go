package backward_test

import (
	"cmp"
	"encoding/csv"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// row is a line of a reference file, by column.
type row map[string]string

func readRows(t *testing.T, name string) []row {
	t.Helper()
	f, err := os.Open("../testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	lines, err := csv.NewReader(f).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var rows []row
	for _, line := range lines[1:] {
		r := row{}
		for i, cell := range line {
			r[lines[0][i]] = cell
		}
		rows = append(rows, r)
	}
	return rows
}

// number reads an absent cell as 0.
func number(cell string) float64 {
	x, _ := strconv.ParseFloat(cell, 64)
	return x
}

func (r row) request() option.Request {
	n := func(column string) float64 { return number(r[column]) }
	req := european(option.Type(r["type"]), n("spot"), n("strike"), n("years"), n("vol"), n("rate"), n("yield"))
	req.Exercise = cmp.Or(option.Exercise(r["exercise"]), option.European)
	req.Payoff = cmp.Or(option.Payoff(r["payoff"]), option.Vanilla)
	req.Barrier = option.Barrier{Type: option.BarrierType(r["barrier_type"]), Level: n("barrier"), Upper: n("barrier_upper"), Rebate: n("rebate")}
	req.Extreme, req.Cash = cmp.Or(n("extreme"), req.Spot), cmp.Or(n("cash"), 1)
	req.Model, req.Method, req.Tolerance = option.Model(r["model"]), option.Method(r["method"]), n("tolerance")
	req.Sizes = option.Sizes{Steps: int(n("steps")), Points: int(n("points")), SMax: n("s_max")}
	if dates := int(n("observations")); dates > 0 {
		req.Discrete, req.Dates = true, option.EvenDates(dates, req.Years)
	}
	for dividend := range strings.SplitSeq(r["dividends"], ";") {
		if years, amount, ok := strings.Cut(dividend, ":"); ok {
			req.Dividends = append(req.Dividends, option.Dividend{Years: number(years), Amount: number(amount)})
		}
	}
	req.NoGreeks = r["want_delta"] == ""
	return req
}

func (r row) check(t *testing.T, req option.Request) {
	t.Helper()
	got := price(t, req)
	near(t, describe(req), got.Price, number(r["want"]), number(r["within"]))
	if req.NoGreeks {
		return
	}
	var want [5]float64
	for i, name := range greekNames {
		want[i] = number(r["want_"+name])
	}
	checkGreeks(t, req, got.Greeks, want, 2e-3)
}

func TestPublishedTables(t *testing.T) {
	for _, r := range slices.Concat(readRows(t, "published.csv"), readRows(t, "edges.csv")) {
		req := r.request()
		switch {
		case !slices.Contains(methods, req.Method):
		case r["want_status"] != "failed":
			r.check(t, req)
		default:
			if _, err := try(t.Context(), req); codeOf(err) == "" {
				t.Errorf("%s: got %v, want a refusal", describe(req), err)
			}
		}
	}
}

// The fitted grid is the fallback for every contract that it supports, so it must hold every such row.
func TestIndependentPricesAndGreeks(t *testing.T) {
	t.Parallel()
	for _, r := range slices.Concat(readRows(t, "independent.csv"), readRows(t, "edges.csv")) {
		req := r.request()
		settled := req.Years == 0 || req.Vol == 0 || !req.Discrete && req.Barrier.Touched(req.Spot)
		switch {
		case r["want"] == "" || settled || req.Payoff.IsAsian() || req.Model == option.VarianceGamma:
		case req.Payoff.IsLookback():
			r.check(t, refined(req, option.BinomialCRR))
		default:
			r.check(t, refined(req, option.FDCrankNicolson))
		}
	}
}

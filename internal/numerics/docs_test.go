package numerics_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// columns are those of the table in docs/methods.md. The methods of one column apply to the same contracts.
var columns = [][]option.Method{
	{option.ClosedForm},
	{option.IntegralEquation},
	{option.FDTracking},
	{option.Quadrature},
	{option.BinomialCRR, option.BinomialMoment, option.BinomialBoyleLau},
	{option.BinomialJR, option.TrinomialHaug, option.TrinomialHull, option.TrinomialInterpolated, option.TrinomialStretch},
	{option.FDCrankNicolson},
	{option.FDExplicit, option.FDImplicit, option.FDHeat},
	{option.MonteCarlo},
}

// specimen is an unremarkable contract of a kind.
func specimen(k kind, m market) option.Request {
	d, req := newDice(1), with(vanilla(option.Put, 100, 100, 1, 0.25, 0.05), noGreeks)
	k.shape(d, &req)
	m.shape(d, &req)
	return req
}

// cell names the markets in which a method prices a kind.
func cell(k kind, method option.Method) string {
	var letters string
	for i, m := range []market{flat, curves, dividends, varianceGamma} {
		if numerics.Supports(with(specimen(k, m), by(method))) == nil {
			letters += "FCDV"[i : i+1]
		}
	}
	return letters
}

// wantRow checks that the page has a table row with these cells, however it is padded.
func wantRow(t *testing.T, cells ...string) {
	t.Helper()
	page, err := os.ReadFile("../../docs/methods.md")
	if err != nil {
		t.Fatal(err)
	}
	squeeze := func(s string) string { return strings.ReplaceAll(s, " ", "") }
	if row := "| " + strings.Join(cells, " | ") + " |"; !strings.Contains(squeeze(string(page)), "\n"+squeeze(row)+"\n") {
		t.Errorf("docs/methods.md lacks the row\n%s", row)
	}
}

func TestDocsSayWhichMethodPricesWhat(t *testing.T) {
	// The table is of models with one vol. Heston's methods have a page of their own.
	if listed := slices.Sorted(slices.Values(append(slices.Concat(columns...), option.Fourier, option.FDADI))); !slices.Equal(listed, slices.Sorted(slices.Values(option.Methods()))) {
		t.Fatalf("the columns hold %v", listed)
	}
	for _, k := range kinds {
		cells := []string{k.name}
		for _, column := range columns {
			cells = append(cells, cell(k, column[0]))
			for _, m := range column[1:] {
				if got, want := cell(k, m), cell(k, column[0]); got != want {
					t.Errorf("%s: %s prices in %q, but %s in %q", k.name, m, got, column[0], want)
				}
			}
		}
		wantRow(t, cells...)
	}
}

func TestDocsSayWhatAutoPicks(t *testing.T) {
	t.Parallel()
	for _, k := range kinds {
		cells := []string{k.name}
		for _, m := range markets {
			req := specimen(k, m)
			if isCostly(&req) {
				req.Tolerance = 0.05
			}
			cells = append(cells, fmt.Sprintf("`%s`", mustPrice(t, req).Method))
		}
		wantRow(t, cells...)
	}
}

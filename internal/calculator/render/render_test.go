package render

import (
	"encoding/csv"
	"encoding/xml"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func printed(t *testing.T, format Format, results ...calculator.Result) string {
	t.Helper()
	var out strings.Builder
	var err error
	p := NewPrinter(&out, format)
	for i := range results {
		err = errors.Join(err, p.Print(i+2, &results[i]))
	}
	if err := errors.Join(err, p.Flush()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestFormats(t *testing.T) {
	results := []calculator.Result{
		{ID: "a", Status: calculator.OK, Price: new(1.5), Delta: new(-2e-5), ErrorEstimate: new(0.0), Method: option.BinomialCRR, Sizes: option.Sizes{Steps: 9}},
		calculator.Failure("\x1b[2J", domain.Refuse(option.InvalidInput, "vol", "row 3: vol is missing")),
	}
	for format, want := range map[Format]string{
		JSON: `{"id":"a","status":"ok","price":1.5,"delta":-0.00002,"error_estimate":0,"method":"binomial-crr","sizes":{"steps":9}}
{"id":"\u001b[2J","status":"failed","reason":{"code":"invalid_input","message":"row 3: vol is missing","field":"vol"}}
`,
		CSV: strings.Join(csvHeader, ",") + "\na,ok,1.5,-2e-05,,,,,,0,binomial-crr,9,,,,,,,,,,,,,\n\x1b[2J,failed,,,,,,,,,,,,,,,invalid_input,row 3: vol is missing,,,,,,,\n",
		Table: `row  id            price       delta  error_estimate  method                note
2    a          1.500000  -2.000e-05               0  binomial-crr steps=9
3    "\x1b[2J"                                                              failed: vol is missing
`,
	} {
		if got := printed(t, format, results...); got != want {
			t.Errorf("%s gives\n%swant\n%s", format, got, want)
		}
	}
}

func TestTextCannotBecomeAFormula(t *testing.T) {
	for _, text := range []string{"=1+1", "+1", "-1+1", "@SUM(A1)", "\tx", " =1", "＝1"} {
		failure := calculator.Failure(text, domain.Refuse(option.InvalidInput, "", "%s", text))
		records, err := csv.NewReader(strings.NewReader(printed(t, CSV, failure))).ReadAll()
		if err != nil || records[1][0] != "'"+text || records[1][slices.Index(csvHeader, "reason")] != "'"+text {
			t.Errorf("%q is written as %q: %v", text, records, err)
		}
	}
}

func TestChart(t *testing.T) {
	c := &calculator.Comparison{Reference: calculator.Result{Price: new(1.0), Method: option.ClosedForm}}
	if _, err := Chart(c); err == nil {
		t.Error("nothing is charted without complaint")
	}
	c.Methods = []calculator.MethodResult{{
		Result:      calculator.Result{Method: option.FDHeat},
		Convergence: []calculator.Rung{{Size: 10, Error: -1e-2}, {Size: 100, Error: 1e-4}, {Size: 1000, Error: 1e-6}, {Size: 2000}},
	}}
	text, err := Chart(c)
	var svg struct {
		Labels []string `xml:"g>text"`
		Points []struct {
			X float64 `xml:"cx,attr"`
			Y float64 `xml:"cy,attr"`
		} `xml:"g>circle"`
	}
	if err := errors.Join(err, xml.Unmarshal([]byte(text), &svg)); err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(svg.Labels, "fd-heat") || !slices.Contains(svg.Labels, "order 2.0") || len(svg.Points) != 3 {
		t.Fatalf("the chart has %+v", svg)
	}
	if first, last := svg.Points[0], svg.Points[2]; !(first.X < last.X && last.X <= panelWidth && first.Y < last.Y && last.Y <= panelHeight) {
		t.Errorf("the points are at %v", svg.Points)
	}
}

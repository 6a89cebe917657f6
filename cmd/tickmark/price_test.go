package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/testenv"
)

// runOn runs a command line on a standard input, and keeps its two outputs apart.
func runOn(t *testing.T, stdin, line string) (status int, stdout, stderr string) {
	t.Helper()
	var out, errs testenv.Output
	status = program().Run(t.Context(), strings.Fields(line), &cmdline.Console{In: strings.NewReader(stdin), Out: &out, Err: &errs})
	return status, out.String(), errs.String()
}

func TestPriceReadsFlagsAndFilesAlike(t *testing.T) {
	status, want, _ := runOn(t, "", "price --format json --type put --spot 5800 --strike 5750.5 --years 0.2 --vol 0.25 --rate -0.005 --dividends 0.1:12.5")
	if status != cmdline.ExitDone || !strings.HasPrefix(want, `{"status":"ok","price":2`) {
		t.Fatalf("the flags give %d and %s", status, want)
	}
	for _, content := range []string{
		"type,spot,strike,years,vol,rate,dividends\nput,5800,5750.5,0.2,0.25,-0.005,0.1:12.5\n",
		"\ufeffMy options\r\n\r\nC/P; Last ;K;T;IV;R;Dividends\r\nP;5.800;5.750,50;0,2;25 %;(0,5%);0,1:12,5\r\n",
		`[{"type":"put","spot":5800,"strike":5750.5,"years":0.2,"vol":0.25,"rate":-5e-3,"dividends":[{"years":0.1,"amount":12.5}]}]`,
	} {
		if _, got, stderr := runOn(t, content, "price - --format json"); got != want || stderr != "" {
			t.Errorf("%q gives %s%s", content, got, stderr)
		}
	}
}

func TestPriceExitStatuses(t *testing.T) {
	const line = "price - --format json --type call --spot 100 --years 1 --rate 0"
	status, stdout, stderr := runOn(t, "strike,vol,desk\n100,25,a\n100,25%,b\n", line)
	rows := strings.Split(strings.TrimSpace(stdout), "\n")
	if status != cmdline.ExitSomeFailed || len(rows) != 2 || !strings.Contains(rows[0], "row 2: vol 25 is 2500%") || !strings.Contains(rows[1], `"ok"`) ||
		!strings.Contains(stderr, `ignoring the column "desk"`) {
		t.Errorf("a bad row gives %d:\n%s%s", status, stdout, stderr)
	}
	if status, stdout, stderr = runOn(t, "strike,vol,barier\n100,0.2,90\n", line); status != cmdline.ExitUnusable || stdout != "" || !strings.Contains(stderr, "did you mean barrier?") {
		t.Errorf("a slip in the header gives %d:\n%s%s", status, stdout, stderr)
	}
	expectRun(t, cmdline.ExitUnusable, "no such file", "price", filepath.Join(t.TempDir(), "absent.csv"))
	expectRun(t, cmdline.ExitUnusable, "name a file", "price")
}

func TestCompare(t *testing.T) {
	const line = "compare --spot 100 --strike 100 --years 1 --vol 20% --rate 5% --tolerance 0.01 --no-greeks"
	chart := filepath.Join(t.TempDir(), "chart.svg")
	status, stdout, stderr := runOn(t, "", line+" --format json --svg "+chart)
	var c calculator.Comparison
	if err := json.Unmarshal([]byte(stdout), &c); err != nil || status != cmdline.ExitDone || len(c.Methods) < 14 {
		t.Fatalf("it gives %d and %v:\n%s%s", status, err, stdout, stderr)
	}
	if c.Reference.Method != option.ClosedForm || math.Abs(*c.Reference.Price-10.450583572185565) > 1e-12 {
		t.Errorf("the reference is %v, by %s", *c.Reference.Price, c.Reference.Method)
	}
	for _, m := range c.Methods {
		if m.Status != calculator.OK || *m.Error != *m.Price-*c.Reference.Price || math.Abs(*m.Error) > 0.02 {
			t.Errorf("%s gives %+v", m.Method, m)
		}
		if n := len(m.Convergence); m.Method == option.FDCrankNicolson && (n < 3 || math.Abs(m.Convergence[n-1].Order-2) > 0.3) {
			t.Errorf("Crank-Nicolson converges as %+v", m.Convergence)
		}
	}
	if svg, err := os.ReadFile(chart); err != nil || !strings.Contains(string(svg), ">fd-crank-nicolson<") {
		t.Errorf("the chart is %.100s: %v", svg, err)
	}
	expectRun(t, cmdline.ExitDone, "\nclosed-form,,10.4505835721", strings.Fields(line+" --format csv")...)
	expectRun(t, cmdline.ExitUnusable, "has a second at line 3", "compare", "../../examples/options.csv")
}

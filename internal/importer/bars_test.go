package importer

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// newYork returns a job whose days close at 16:00 there.
func newYork(pairs ...string) Job {
	job := flags(pairs...)
	job.Options.TimeOfDay, job.Options.TimeZone = "16:00", "America/New_York"
	return job
}

// history lists the splits, dividends and prices. An official close has a star.
func (o *outcome) history(t *testing.T) string {
	t.Helper()
	var parts []string
	for _, m := range o.mustTakeAll(t).messages {
		switch m := m.(type) {
		case *domain.Split:
			parts = append(parts, fmt.Sprint("split ", m.ExDate, " ", *m.Ratio))
		case *domain.MarketUpdate:
			parts = append(parts, fmt.Sprint("dividends ", m.Dividends))
		case *domain.Tick:
			parts = append(parts, fmt.Sprint(m.Underlying, " ", m.Time.Time().Format("01-02 15:04 "), *m.Price, map[bool]string{true: "*"}[m.Close]))
		}
	}
	return strings.Join(parts, ", ")
}

func TestDailyBarsAreClosesHoweverTheyAreStamped(t *testing.T) {
	const want = "X 03-02 21:00 100*, X 03-03 21:00 101*"
	for name, stamps := range map[string][2]string{
		"dates": {"2026-03-02", "2026-03-03"}, "midnight": {"2026-03-02 00:00:00", "2026-03-03 00:00:00"},
		"midnight in UTC": {"2026-03-02T00:00:00Z", "2026-03-03T00:00:00Z"}, "Unix time": {"1772427600000", "1772514000000"},
		"the open": {"2026-03-02 09:30:00-05:00", "2026-03-03 09:30:00-05:00"},
	} {
		content := fmt.Sprintf("Date,Open,High,Low,Close\n%s,99,102,98,100\n%s,99,102,98,101\n", stamps[0], stamps[1])
		if got := importText(t, (*Job).Ticks, newYork("underlying", "X"), content).history(t); got != want {
			t.Errorf("%s gives %s", name, got)
		}
	}
	for name, want := range map[string]string{
		"bars-yfinance-midnight.csv": "dividends [{2026-03-19 0.25}], X 03-18 20:00 100.5*, X 03-19 20:00 101.5*, X 03-20 20:00 103*",
		"bars-last-column.csv":       "X 03-18 20:00 101*, X 03-17 20:00 97*, X 03-16 20:00 100.5*",
		"bars-yfinance-download.csv": "X 03-02 21:00 100.5*, X 03-03 21:00 97*, X 03-04 21:00 101*",
		"ticks.zip":                  "WDGT 03-02 15:00 100, WDGT 03-02 15:00 100.1, WDGT 03-02 15:00 100.2",
	} {
		if got := importText(t, (*Job).Ticks, newYork("underlying", "X"), sample(t, name)).history(t); got != want {
			t.Errorf("%s gives %s", name, got)
		}
	}
	job := flags("underlying", "X")
	importText(t, (*Job).Ticks, job, sample(t, "bars-yfinance-midnight.csv")).wantError(t, "--time-of-day")
	job.Options.TimeOfDay = "16:00"
	if got := importText(t, (*Job).Ticks, job, sample(t, "bars-yfinance-midnight.csv")).history(t); !strings.HasSuffix(got, "03-20 20:00 103*") {
		t.Errorf("at the offset of its stamps it gives %s", got)
	}
}

func TestADownloadOfSeveralTickers(t *testing.T) {
	for _, content := range []string{
		"Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n2026-03-02,10,,5,\n2026-03-03,11,20,5,6\n",
		"Ticker;A;A;B;B\nPrice;Close;Volume;Close;Volume\nDate;;;;\n2026-03-02;10,0;5;;\n2026-03-03;11,0;5;20,0;6\n",
	} {
		if got := importText(t, (*Job).Ticks, newYork(), content).history(t); got != "A 03-02 21:00 10*, A 03-03 21:00 11*, B 03-03 21:00 20*" {
			t.Errorf("%q gives %s", content, got)
		}
	}
}

func TestAJumpThatLooksLikeASplitStopsTheImport(t *testing.T) {
	job, content := newYork("underlying", "S"), sample(t, "bars-split.csv")
	o := importText(t, (*Job).Ticks, job, content)
	for _, want := range []string{"line 4: S falls 86% overnight", "--split 2026-03-09:7;", "--no-split 2026-03-09"} {
		o.wantError(t, want)
	}
	const prices = "S 03-06 20:58 700, S 03-06 20:59 700.7, S 03-09 13:30 100.3, S 03-09 13:31 100.5"
	job.NoSplits = []string{"2026-03-09"}
	if got := importText(t, (*Job).Ticks, job, content).history(t); got != prices {
		t.Errorf("a real fall gives %s", got)
	}
	job.NoSplits, job.SplitsGiven = nil, []string{"S:2026-03-09:7"}
	if got := importText(t, (*Job).Ticks, job, content).history(t); got != "split 2026-03-09 7, "+prices {
		t.Errorf("a split gives %s", got)
	}
	job.SplitsGiven = append(job.SplitsGiven, "2025-03-09:2")
	importText(t, (*Job).Ticks, job, content).wantError(t, `"2025-03-09:2" matches nothing`)
	job.SplitsGiven = []string{"7"}
	importText(t, (*Job).Ticks, job, content).wantError(t, "is not like")
	importText(t, (*Job).Ticks, newYork("underlying", "S"), "Date,Close\n2026-03-03,20.4\n2026-03-02,2\n").wantError(t, "--split 2026-03-03:1/10;")
}

func TestPricesAreAdjustedOnce(t *testing.T) {
	const header, want = "Date,Close,Adj Close,Dividends,Stock Splits\n",
		"split 2026-03-04 4, dividends [{2026-03-03 1} {2026-03-05 2}], X 03-02 21:00 400*, X 03-03 21:00 404*, X 03-04 21:00 102*, X 03-05 21:00 103*"
	const after = "2026-03-04,102,1,0,4\n2026-03-05,103,1,0.5,0\n"
	for name, before := range map[string]string{
		"as traded": "2026-03-02,400,1,0,0\n2026-03-03,404,1,1,0\n", "adjusted": "2026-03-02,100,1,0,0\n2026-03-03,101,1,0.25,0\n",
	} {
		if got := importText(t, (*Job).Ticks, newYork("underlying", "X"), header+before+after).history(t); got != want {
			t.Errorf("%s gives %s", name, got)
		}
	}
	o := importText(t, (*Job).Ticks, newYork("underlying", "X"), "Date,Close,Dividends,Stock Splits\n2026-03-02,99.75,0,0\n2026-03-03,100,0.25,0\n")
	if o.wantNotes(t, "auto_adjust=False"); strings.Contains(o.history(t), "dividends") {
		t.Errorf("prices without their dividends give %s", o.history(t))
	}
}

func TestTheTreasurysCurveValuesItsBondsAtPar(t *testing.T) {
	o := importText(t, (*Job).Market, newYork("underlying", "X"), sample(t, "treasury.csv")).mustTakeAll(t)
	var curve option.Curve
	for _, p := range o.messages[0].(*domain.MarketUpdate).RateCurve {
		curve.Pillars = append(curve.Pillars, option.Pillar{Years: p.Years, Rate: *p.Rate})
	}
	discount := func(years float64) float64 { return math.Exp(-curve.Zero(years) * years) }
	if o.Accepted != 3 || len(curve.Pillars) != 13 || math.Abs(discount(0.25)*(1+0.0425/4)-1) > 1e-9 {
		t.Fatalf("%d days, the first with %v", o.Accepted, curve.Pillars)
	}
	for years, par := range map[int]float64{1: 0.04, 2: 0.039, 10: 0.042, 30: 0.045} {
		annuity := 0.0
		for half := range 2 * years {
			annuity += discount(float64(half+1)/2) / 2
		}
		if got := (1 - discount(float64(years))) / annuity; math.Abs(got-par) > 1e-9 {
			t.Errorf("the par yield for %d years is %v, not %v", years, got, par)
		}
	}
}

// No bars may panic the reader, and none is published if the file is unusable.
func FuzzBars(f *testing.F) {
	f.Add("Price,Close,Close,Low,Stock Splits\nTicker,A,B,A,B\nDate,,,,\n2026-03-02,10,1,5,0\n2026-03-03,11,20,5,1:20\n")
	f.Add(sample(f, "bars-yfinance-midnight.csv"))
	f.Fuzz(func(t *testing.T, content string) {
		if o := importText(t, (*Job).Ticks, newYork("underlying", "X"), content); o.err != nil && len(o.messages) > 0 {
			t.Errorf("%v, after %s", o.err, o.json(t))
		}
	})
}

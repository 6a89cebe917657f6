package importer

import (
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/testenv"
)

func onlyTask(t *testing.T, content string, o table.Options) (task calculator.Task) {
	t.Helper()
	o.Stdin = strings.NewReader(content)
	for only, err := range Rows(t.Context(), "-", o) {
		testenv.Must(t, err)
		task = only
	}
	return task
}

func TestYearsAreCountedFromAnExpiry(t *testing.T) {
	o := flags("spot", "100", "vol", "20%", "rate", "0").Options
	for content, want := range map[string]float64{
		"strike,Expiration,Valuation Date\n100,2027-01-07,2026-01-07":        1,
		"Symbol,as of\nX260321C00100000,2026-01-07":                          73.0 / 365,
		"strike,expiry,as_of\n100,2026-01-08T04:00:00Z,2026-01-07T16:00:00Z": 0.5 / 365,
		"strike,years,expiry\n100,0.5,2027-01-07":                            0.5,
	} {
		if task := onlyTask(t, content, o); task.Fault != nil || *task.Row.Years != want || task.Row.Strike != 100 {
			t.Errorf("%q gives %+v", content, task)
		}
	}
	const mixed = "strike,expiry,as_of\n100,2026-01-08,2026-01-08T09:00:00Z"
	for content, want := range map[string]string{
		mixed: "--time-of-day",
		"strike,expiry,as_of\n100,2026-01-06,2026-01-07": "is before as_of",
		"strike,expiry,as_of\n100,2026-01-06,":           "as_of is missing",
	} {
		if task := onlyTask(t, content, o); task.Fault == nil || !strings.Contains(task.Fault.Message, want) {
			t.Errorf("%q gives %v, want %q", content, task.Fault, want)
		}
	}
	o.TimeOfDay, o.TimeZone = "16:00", "America/New_York"
	if task := onlyTask(t, mixed, o); task.Fault != nil || *task.Row.Years != 0.5/365 {
		t.Errorf("with a time of day: %+v", task)
	}
}

func TestDaysStandForYears(t *testing.T) {
	o := flags("spot", "100", "vol", "20%", "rate", "0").Options
	for content, want := range map[string]float64{
		"strike,DTE\n100,73":                                    0.2,
		"strike,Time to expiry (days)\n100,73":                  0.2,
		"strike,expiry,days\n100,2027-01-07,73":                 0.2,
		"strike,expiry,as_of,days\n100,2027-01-07,2026-01-07,9": 1,
		"strike,years,days\n100,0.5,73":                         0.5,
	} {
		if task := onlyTask(t, content, o); task.Fault != nil || *task.Row.Years != want {
			t.Errorf("%q gives %+v", content, task)
		}
	}
}

func TestAPercentageWithoutItsSignEarnsARemark(t *testing.T) {
	for content, want := range map[string]string{
		"vol,yield\n25%,0.5\n25%,0.8": "yield 0.5 is read as 50%; if 0.5% is meant, write the percent sign",
		"vol,yield\n8,0.01":           "vol 8 is read as 800%; if 8% is meant, write the percent sign",
		"vol,Yield (%)\n800%,50":      "",
		"vol,yield\n1.5,0.15":         "",
	} {
		o, notes := flags("type", "put", "spot", "100", "strike", "100", "years", "1", "rate", "0").Options, ""
		o.Note = func(note string) { notes += note }
		if onlyTask(t, content, o); notes != want {
			t.Errorf("%q gives the notes %q, want %q", content, notes, want)
		}
	}
}

func TestCurvesTakeTenors(t *testing.T) {
	o := flags("spot", "100", "vol", "20%", "strike", "100", "years", "1").Options
	task := onlyTask(t, "id,rate_curve\na,3M:4%;0.5:4.5%;2Y:5%", o)
	if want := (calculator.Curve{{Years: 0.25, Rate: 0.04}, {Years: 0.5, Rate: 0.045}, {Years: 2, Rate: 0.05}}); !slices.Equal(task.Row.RateCurve, want) {
		t.Errorf("got %+v", task)
	}
	if task = onlyTask(t, "id,rate_curve\na,2026-06-19:4%", o); task.Fault == nil || !strings.Contains(task.Fault.Message, "not the date") {
		t.Errorf("a date gives %v", task.Fault)
	}
}

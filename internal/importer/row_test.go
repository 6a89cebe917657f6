package importer

import (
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

package importer

import (
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

func TestTicks(t *testing.T) {
	daily := flags("underlying", "X")
	daily.Options.TimeZone, daily.Options.TimeOfDay = "America/New_York", "16:00"
	const at = `{"underlying":"X","time":"2025-03-03T21:00:00Z",`
	for _, c := range []struct {
		job           Job
		content, want string
	}{
		{Job{}, "Symbol,Timestamp,Last\nX,1741035600,100.5", at + `"price":100.5}`},
		{flags("underlying", "X"), "timestamp,bid,ask\n2025-03-03 21:00:00+00:00,86.655,86.728", at + `"bid":86.655,"ask":86.728}`},
		{Job{}, "underlying,time,price,close\nX,2025-03-03T21:00:00Z,100,true", at + `"price":100,"close":true}`},
		{daily, "Date,Open,High,Low,Close,Adj Close,Volume\n2025-03-03,1,4,1,3,2,9", at + `"price":3,"close":true,"high":4,"low":1}`},
		{daily, "Datetime,Open,High,Low,Close\n2025-03-03 16:00,1,4,1,3", at + `"price":3,"high":4,"low":1}`},
	} {
		if got := importText(t, (*Job).Ticks, c.job, c.content).mustTakeAll(t).json(t); got != c.want {
			t.Errorf("%q gives %s, want %s", c.content, got, c.want)
		}
	}
	importText(t, (*Job).Ticks, flags("underlying", "X"), "time,Last,Bid,Ask\n1741035600,0,,\n1741035600,,2,1\n2199-01-01T00:00:00Z,1,,\n1741035600,,1,\n").wantRefusals(t,
		`line 2, column "Last": price is 0`, `line 3, column "Bid": bid 2 is above ask 1`, `line 4, column "time": time 2199`, `line 5, column "Last": price is missing`)
	importText(t, (*Job).Ticks, Job{}, "time,price\n1741035600,1\n").wantError(t, "give --underlying")
	importText(t, (*Job).Ticks, Job{}, "symbol,time,price\n").wantError(t, "no rows")
}

func TestMarkets(t *testing.T) {
	const at = `{"underlying":"X","time":"2025-03-03T21:00:00Z",`
	job := flags("underlying", "X", "time", "2025-03-03T21:00:00Z")
	for content, want := range map[string]string{
		"Spot,Vol,Rate,Div Yield,Ccy,Close Time\n100,25%,-0.5%,0.01,usd,4:00 PM": at + `"vol":0.25,"rate":-0.005,"yield":0.01,"currency":"USD","closing_time":"16:00"}` + "\n" + at + `"price":100}`,
		"currency\nGBp": at + `"currency":"GBp"}`,
		"surface,rate_curve,dividends\n2025-06-20:100:20%,1Y:4%;2025-06-20:0.03,2025-05-01:1.5": at +
			`"surface":[{"expiry":"2025-06-20","strike":100,"vol":0.2}],"rate_curve":[{"years":1,"rate":0.04},{"date":"2025-06-20","rate":0.03}],` +
			`"dividends":[{"ex_date":"2025-05-01","amount":1.5}]}`,
		"dividends\n[]": at + `"dividends":[]}`,
	} {
		o := importText(t, (*Job).Market, job, content).mustTakeAll(t)
		if o.json(t) != want || o.Accepted != 1 {
			t.Errorf("%q gives %s, want %s", content, o.json(t), want)
		}
	}
	o := importText(t, (*Job).Market, job, "spot,vol,rate\n100,25,0.04\n-1,0.25,0.04\n")
	if o.wantRefusals(t, `line 2, column "vol": vol 25 is 2500%`, `line 3, column "spot"`); len(o.messages) > 0 {
		t.Errorf("a part of a bad row is published: %s", o.json(t))
	}
	importText(t, (*Job).Market, job, "expiry,strike,vol\n2025-06-20,100,0.2\n").wantError(t, "give the surface in one cell")
}

// Whatever a file holds, each message made of it passes ingest's own reading.
func FuzzImport(f *testing.F) {
	f.Add("id,symbol,qty,dates,barrier type,barrier\nA,X260220C00100000,(1),2026-01-20;2026-02-20,DO,90\n")
	f.Add("symbol;time;spot;vol;rate_curve;surface\nX;1741035600;1,5;25%;3M:4%;\n")
	f.Add(`{"underlying":"X","time":"2025-03-03T21:00:00Z","bid":1,"ask":2,"close":true}`)
	f.Fuzz(func(t *testing.T, content string) {
		for _, k := range []kind{(*Job).Trades, (*Job).Ticks, (*Job).Market} {
			o := importText(t, k, Job{}, content)
			for i, m := range o.messages {
				item, _ := encode(m)
				if _, reason := domain.DecodeItem(m.Kind(), item, domain.Never/2); reason != nil {
					t.Errorf("message %d, %s: %v", i, item, reason)
				}
			}
		}
		for task, err := range Rows(t.Context(), "-", table.Options{Stdin: strings.NewReader(content)}) {
			if err == nil && task.Line < 1 {
				t.Errorf("a row has the line %d", task.Line)
			}
		}
	})
}

func TestAClosingPriceBesideTheLastNamesTheFlag(t *testing.T) {
	importText(t, (*Job).Ticks, Job{}, "Symbol,Time,Last,Close\nA,2026-03-02T15:00:00Z,100,98.5\nA,2026-03-02T21:00:00Z,100,1\n").wantRefusals(t,
		`line 2, column "Close": close is a price, but beside another price it can only mark an official close; leave out one of the two with --ignore`)
}

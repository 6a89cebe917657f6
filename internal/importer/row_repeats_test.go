package importer

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/calculator/render"
	"github.com/tickmark/tickmark/internal/importer/table"
)

type reading struct {
	tasks []calculator.Task
	notes []string
	err   string
}

func readTasks(t *testing.T, text string, piped bool, o table.Options) (r reading) {
	t.Helper()
	path := "-"
	if o.Stdin = strings.NewReader(text); !piped {
		path = filepath.Join(t.TempDir(), "rows.csv")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	o.Note = func(note string) { r.notes = append(r.notes, note) }
	for task, err := range Rows(t.Context(), path, o) {
		if err != nil {
			_, r.err, _ = strings.Cut(err.Error(), ": ")
			break
		}
		r.tasks = append(r.tasks, task)
	}
	slices.Sort(r.notes)
	return r
}

// A space at the end of a line means nothing, but keeps the row from being taken as a repeat of another.
func TestRepeatedRowsReadAsAnyOthers(t *testing.T) {
	t.Parallel()
	odd := strings.Split("|0|-1|1.234|007|1e2|5%|.5|5.|n/a|-|abc|0.5|12|Total|1.23457E+11|#N/A|=1|-0|12345678901234567.5|put|american|é|AAPL260320C00100000", "|")
	usual := map[string][]string{
		"id": {"a", "b 2", "T-3"}, "type": {"call", "put", ""}, "spot": {"100", "99.5", "101.25"}, "strike": {"95", "102.5"}, "years": {"0.5", "1"},
		"days": {"30", "91"}, "vol": {"0.2", "0.31"}, "vol (%)": {"20", "31"}, "iv": {"0.2", "0.3"}, "rate": {"0.04", "-0.005"}, "yield": {"0", "0.01", ""},
		"market_price": {"7.5", "8"}, "expiry": {"2026-06-19", "2026-09-18"}, "remark": {"x", "17", "18.5"}, "bid": {"1", "2"}, "ask": {"3", "4"},
		"symbol": {"AAPL", "AAPL260320C00095000"}, "dividends": {"", "0.25:1"},
	}
	random := rand.New(rand.NewPCG(1, 1))
	for header, defaults := range map[string]map[string]string{
		"id,type,spot,strike,years,vol,rate,yield":       nil,
		"spot,strike,days,vol (%),rate,remark,id":        nil,
		"id,spot,strike,years,days,market_price,rate":    {"type": "put"},
		"symbol,spot,strike,expiry,days,iv,dividends":    {"rate": "0.03", "as_of": "2026-01-05", "vol": "0.4"},
		"id,type,spot,strike,years,bid,ask,rate":         nil,
		"id;type;spot;years;vol;rate":                    {"strike": "100"},
		"type,spot,strike,expiry,vol,rate,yield,remark":  {"as_of": "2026-01-05", "yield": "0.02"},
		"id\ttype\tspot\tstrike\tyears\tvol\trate\tdays": nil,
	} {
		separator := regexp.MustCompile("[,;\t]").FindString(header)
		lines := []string{header}
		for range 400 {
			var cells []string
			for name := range strings.SplitSeq(header, separator) {
				from := usual[name]
				if random.IntN(25) == 0 {
					from = odd
				}
				cells = append(cells, from[random.IntN(len(from))])
			}
			lines = append(lines, strings.Join(cells, separator))
		}
		for _, piped := range []bool{false, true} {
			o := table.Options{Defaults: defaults}
			got, want := readTasks(t, strings.Join(lines, "\n")+"\n", piped, o), readTasks(t, strings.Join(lines, " \n")+" \n", piped, o)
			if len(want.tasks) < 300 || len(got.tasks) != len(want.tasks) || got.err != want.err || !slices.Equal(got.notes, want.notes) {
				t.Fatalf("%s: got %d rows, %q and %q; want %d, %q and %q", header, len(got.tasks), got.err, got.notes, len(want.tasks), want.err, want.notes)
			}
			for i := range want.tasks {
				if !reflect.DeepEqual(got.tasks[i], want.tasks[i]) {
					t.Fatalf("%s: %s is read as\n%+v, want\n%+v", header, lines[want.tasks[i].Line-1], got.tasks[i], want.tasks[i])
				}
			}
		}
	}
}

func europeans(rows int) string {
	var text strings.Builder
	text.WriteString("id,type,spot,strike,years,vol,rate,yield\n")
	for i := range rows {
		fmt.Fprintf(&text, "T%d,%s,%.2f,%d,%.4f,0.%d,0.04,0.01\n", i, []string{"call", "put"}[i%2], 90+float64(i%2000)/100, 80+i%40, 0.1+float64(i%97)/50, 15+i%30)
	}
	return text.String()
}

func TestRepeatedRowsMakeLittleGarbage(t *testing.T) {
	const rows = 5000
	text := europeans(rows)
	allocations := testing.AllocsPerRun(1, func() {
		o := table.Options{Stdin: strings.NewReader(text)}
		if _, err := calculator.PriceEach(t.Context(), Rows(t.Context(), "-", o), render.NewPrinter(io.Discard, render.CSV)); err != nil {
			t.Error(err)
		}
	})
	if allocations > 10*rows { // the long way takes forty for a row, and the header some thousands
		t.Errorf("%d rows took %v allocations", rows, allocations)
	}
}

func TestListsTakeDatesAndExponents(t *testing.T) {
	const header = "spot,strike,vol,expiry,as_of,exercise,dates,dividends,rate_curve\n100,100,0.2,2026-04-06,"
	r := readTasks(t, header+"2026-01-05,bermudan,2026-02-05;2026-04-06,2025-11-10:1;2026-02-05:0.5;2e-1:0.25,2.5e-1:4e-2;1E0:4.5%\n"+
		"100,100,0.2,2026-04-06,2026-01-05,bermudan,2026-01-05,,1:0\n100,100,0.2,,,,,2026-02-05:0.5,1:0\n", false, table.Options{})
	if len(r.tasks) != 3 || r.tasks[0].Fault != nil {
		t.Fatalf("got %+v", r)
	}
	row := r.tasks[0].Row
	got := fmt.Sprint(row.Dates, row.Dividends, row.RateCurve)
	if want := fmt.Sprint([]float64{31.0 / 365, *row.Years}, calculator.Dividends{{Years: 31.0 / 365, Amount: 0.5}, {Years: 0.2, Amount: 0.25}},
		calculator.Curve{{Years: 0.25, Rate: 0.04}, {Years: 1, Rate: 0.045}}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for i, words := range map[int]string{1: "not after as_of", 2: "as_of is missing"} {
		if fault := r.tasks[i].Fault; fault == nil || !strings.Contains(fault.Message, words) {
			t.Errorf("row %d has the fault %v, want %q", i, fault, words)
		}
	}
}

func BenchmarkEuropeansFromAFile(b *testing.B) {
	path := filepath.Join(b.TempDir(), "rows.csv")
	if err := os.WriteFile(path, []byte(europeans(100_000)), 0o600); err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		if _, err := calculator.PriceEach(b.Context(), Rows(b.Context(), path, table.Options{}), render.NewPrinter(io.Discard, render.CSV)); err != nil {
			b.Fatal(err)
		}
	}
}

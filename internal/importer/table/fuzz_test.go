package table

import (
	"encoding/csv"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
)

func flagsOnly(t *testing.T, o Options) *Table {
	t.Helper()
	table, err := New(testSchema, o)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// No content may panic or hang the reader, and a pipe must give what a file gives.
func FuzzFile(f *testing.F) {
	f.Add("Title\nid;qty;expiry;curve\na;1.500,5;25/04/2026;\"3M:4%\"\n\"b\n")
	f.Add("\xff\xfei\x00d\x00\n\x00a\x00")
	f.Add(`{"items":[{"id":"a","curve":[{"years":1,"rate":0.1}],"meta":{"a":[1]}},{"id":` + "\n" + `{"time":1774036800}]}`)
	f.Add("id\tdate\ttime\tdone\r\xe4\t46101\t0.5\tyes\r")
	f.Fuzz(func(t *testing.T, content string) {
		file, _ := readText(t, content, Options{TimeZone: "UTC"})
		pipe, _ := readPath(t, "-", Options{TimeZone: "UTC", Stdin: strings.NewReader(content)})
		if file != pipe {
			t.Errorf("a file gives %s, and a pipe %s", file, pipe)
		}
	})
}

// What encoding/csv writes comes back cell for cell.
func FuzzSplit(f *testing.F) {
	f.Add("a,b", `say "x"`, "")
	f.Fuzz(func(t *testing.T, a, b, c string) {
		var line strings.Builder
		if err := csv.NewWriter(&line).WriteAll([][]string{{a, b, c}}); err != nil {
			t.Fatal(err)
		}
		got, closed := split(strings.TrimSuffix(line.String(), "\n"), ',')
		if want := []cell{textCell(a), textCell(b), textCell(c)}; !closed || !slices.Equal(got, want) {
			t.Errorf("%q gives %v", line.String(), got)
		}
	})
}

// A number is finite, and is what Go reads wherever both can read it.
func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"(1,234.5)", "-1.5e-3", "25 %", "1'000", "$.5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := flagsOnly(t, Options{Decimal: Point}).number(cell{text: text}, Number)
		if err != nil {
			return
		}
		if want, err := strconv.ParseFloat(text, 64); math.IsNaN(got) || math.IsInf(got, 0) || err == nil && got != want {
			t.Errorf("%q gives %v", text, got)
		}
	})
}

// A time that is read can be sent in a message, and is what Go reads wherever both can read it.
func FuzzTime(f *testing.F) {
	for _, seed := range []string{"2026-03-20T16:00:00-04:00", "March 20, 2026 at 4:00 PM EDT", "46101.5", "1774036800000", "3/4/26"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := flagsOnly(t, Options{TimeZone: "Europe/Berlin", DateOrder: DayFirst}).when(cell{text: text})
		if err != nil {
			return
		}
		var sent domain.When
		if err := sent.UnmarshalText([]byte(got.String())); err != nil || sent != got {
			t.Errorf("%q gives %v, which is sent as %v: %v", text, got, sent, err)
		}
		if want, err := time.Parse(time.RFC3339Nano, text); err == nil && got.Instant != domain.At(want) {
			t.Errorf("%q gives %v", text, got)
		}
	})
}

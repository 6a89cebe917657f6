package importer

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/testenv"
)

// sample returns a made-up file in the layout of a real source.
func sample(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile("testdata/" + name)
	testenv.Must(t, err)
	return string(content)
}

// account is what messages come to. As in the pipeline, a repeat changes nothing.
type account struct {
	stored map[string]string
	trades map[string]*domain.Trade
	splits []*domain.Split
	cash   float64
}

func accountOf(t *testing.T, outcomes ...*outcome) *account {
	t.Helper()
	a := &account{stored: map[string]string{}, trades: map[string]*domain.Trade{}}
	for _, o := range outcomes {
		for _, m := range o.mustTakeAll(t).messages {
			body, _ := encode(m)
			id, _, _ := strings.Cut(string(body), ",")
			if before, ok := a.stored[id]; ok && before != string(body) {
				t.Errorf("%s conflicts with %s", body, before)
			} else if ok {
				continue
			}
			switch a.stored[id] = string(body); m := m.(type) {
			case *domain.Trade:
				a.trades[m.ID], a.cash = m, a.cash+m.OpeningCash()
			case *domain.Unwind:
				delete(a.trades, m.TradeID)
			case *domain.Split:
				a.splits = append(a.splits, m)
			}
		}
	}
	return a
}

// String lists the net positions, the splits and the cash.
func (a *account) String() string {
	net := map[string]float64{}
	for _, t := range a.trades {
		name, quantity := t.Underlying, t.Quantity
		if t.Holds() == domain.Option {
			name = fmt.Sprintf("%s %.10s %s %v", name, t.Expiry, t.Type, t.Strike)
		}
		for _, s := range a.splits {
			if s.Underlying == t.Underlying && domain.Calendar(nil).AtOpen(t.Start) < domain.At(s.ExDate.Time()) {
				quantity *= *s.Ratio
			}
		}
		net[name] += quantity
	}
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(net)) {
		if net[name] != 0 {
			parts = append(parts, fmt.Sprintf("%+.7g %s", net[name], name))
		}
	}
	for _, s := range a.splits {
		parts = append(parts, fmt.Sprintf("%s %v", s.ID, *s.Ratio))
	}
	return fmt.Sprintf("%s; cash %.2f", strings.Join(parts, ", "), a.cash)
}

// The cash is the sum of each file's own amounts, over the rows that are not skipped.
func TestBrokersExports(t *testing.T) {
	const options = "-2 WDGT 2026-06-19 call 110, +1 WDGT 2026-06-19 put 92.5"
	for name, c := range map[string]struct {
		broker  string
		skipped int
		want    string
	}{
		"schwab-transactions.csv":   {"Schwab", 1, "+100 WDGT, " + options + "; cash -9821.95"},
		"schwab-positions.csv":      {"Schwab (positions)", 1, "+100 WDGT, " + options + "; cash -9821.95"},
		"schwab-long.csv":           {"Schwab", 2, "+300.4878 WDGT, WDGT-split-2026-03-23 2; cash -15116.98"},
		"ibkr-activity.csv":         {"Interactive Brokers", 1, "+100 WDGT, " + options + "; cash -9822.95"},
		"ibkr-long.csv":             {"Interactive Brokers", 2, "+1 ESM6, +1 SPX 2026-04-30 put 5000, +1100 WDGT, GZMO-split-2026-04-27 0.1; cash -114005.15"},
		"ibkr-flex.xml":             {"Flex", 0, "-2 WDGT 2026-06-19 call 110; cash 380.00"},
		"ibkr-flex.csv":             {"Flex", 1, "+1 ESM6 2026-06-18 put 4900, +200 WDGT; cash -22982.72"},
		"tos-statement.csv":         {"thinkorswim", 2, "+1 WDGT 2026-06-19 call 100; cash -600.00"},
		"tos-long.csv":              {"thinkorswim", 2, "+50 GZMO, +1 SPX 2026-04-24 call 5000, +200 WDGT; cash -25704.89"},
		"tos-positions.csv":         {"thinkorswim (position", 0, "+50 GZMO, -50 THNG, +100 WDGT, +1 WDGT 2026-06-05 put 92.5, -2 WDGT 2026-06-19 call 110; cash -9320.00"},
		"ameritrade.csv":            {"Ameritrade", 1, "+10 WDGT; cash -621.34"},
		"tasty-january.csv":         {"tastytrade", 1, "+1 WDGT 2026-06-19 call 100; cash 0.00"},
		"tasty-long.csv":            {"tastytrade", 1, "-1 /ESM6 2026-05-15 put 4800, +30 GZMO, GZMO-split-2026-03-25 0.1; cash -1546.58"},
		"tasty-old.csv":             {"tastytrade", 1, "-100 WDGT; cash 11183.59"},
		"tasty-positions.csv":       {"tastytrade (positions)", 0, "+100 WDGT, -2 WDGT 2026-06-19 call 110; cash -9620.00"},
		"fidelity-transactions.csv": {"Fidelity", 1, options + "; cash 177.99"},
		"fidelity-long.csv":         {"Fidelity", 2, "+300 GZMO, +100 WDGT; cash -12992.87"},
		"fidelity-positions.csv":    {"Fidelity (positions)", 0, "+100 WDGT, " + options + "; cash -9822.00"},
		"fidelity-portfolio.csv":    {"Fidelity (positions)", 2, "+100 WDGT, -2 WDGT 2026-06-19 call 110; cash -9721.34"},
		"robinhood.csv":             {"Robinhood", 1, options + "; cash 179.86"},
		"robinhood-long.csv":        {"Robinhood", 1, "+0.997009 GZMO, +400 WDGT, WDGT-split-2026-03-25 4; cash -10050.09"},
	} {
		t.Run(name, func(t *testing.T) {
			o := importText(t, (*Job).Trades, Job{}, sample(t, name))
			if got := accountOf(t, o).String(); got != c.want || o.Skipped != c.skipped {
				t.Errorf("it skips %d, and gives\n     %s\nwant %s\n%s", o.Skipped, got, c.want, o.json(t))
			}
			o.wantNotes(t, c.broker)
		})
	}
}

func TestAStatementsSeparatorIsThatOfItsHeaders(t *testing.T) {
	o := importText(t, (*Job).Trades, Job{}, strings.ReplaceAll(sample(t, "tos-statement.csv"), ",", "\t"))
	if got := accountOf(t, o).String(); got != "+1 WDGT 2026-06-19 call 100; cash -600.00" {
		t.Errorf("with tabs it gives %s", got)
	}
}

func TestAFillHasItsTerms(t *testing.T) {
	for name, wants := range map[string][]string{
		"schwab-transactions.csv": {`"underlying":"WDGT","quantity":-2,"multiplier":100,"start":"2026-03-17","expiry":"2026-06-19","type":"call","strike":110,"exercise":"american","payoff":"vanilla","premium":1.9,"fees":1.3}`},
		"robinhood.csv":           {`"premium":1.9,"fees":0.1}`},
		"tos-long.csv": {
			`"strike":105,"exercise":"american","payoff":"vanilla","premium":5.25,"fees":1.34}`, `"premium":1.25,"fees":1.33}`,
			`"expiry":"2026-04-24","type":"call","strike":5000,"exercise":"european","payoff":"vanilla","premium":50,"fees":1.22}`,
			`"start":"2026-03-20T19:59:59Z","expiry":"2026-03-20","type":"put","strike":105,"exercise":"american","payoff":"vanilla","meta":{"action":"assignment"},"premium":0}`,
		},
		"ibkr-long.csv":  {`"book":"U0000000","underlying":"ESM6","quantity":1,"multiplier":50,"start":"2026-03-18T13:00:00Z","expiry":"2026-06-18","strike":5020.25,"instrument":"future","fees":2.25}`, `"premium":5.4975}`},
		"tasty-long.csv": {`"multiplier":50,`, `"meta":{"action":"cash settlement"},"premium":12,"fees":5}`},
	} {
		got := importText(t, (*Job).Trades, Job{}, sample(t, name)).json(t)
		for _, want := range wants {
			if !strings.Contains(got, want) {
				t.Errorf("%s lacks %s:\n%s", name, want, got)
			}
		}
	}
}

// Each export is a span of whole days. Whichever two cover the whole, in either order, give the same account.
func TestOverlappingExportsLoseAndDoubleNothing(t *testing.T) {
	lines := strings.SplitAfter(sample(t, "schwab-long.csv"), "\n")
	export := func(from, to int) *outcome {
		return importText(t, (*Job).Trades, Job{}, lines[0]+strings.Join(lines[from:to], ""))
	}
	want := accountOf(t, export(1, 12)).String()
	for _, cut := range [][2]int{{6, 4}, {7, 4}, {6, 1}, {4, 1}} {
		later, earlier := export(1, cut[0]), export(cut[1], 12)
		for _, got := range []*account{accountOf(t, earlier, later, earlier), accountOf(t, later, earlier)} {
			if got.String() != want {
				t.Errorf("cut at %v, it gives %s; want %s", cut, got, want)
			}
		}
	}
	months := accountOf(t, importText(t, (*Job).Trades, Job{}, sample(t, "tasty-february.csv")), importText(t, (*Job).Trades, Job{}, sample(t, "tasty-january.csv")))
	if got := months.String(); got != "+2 WDGT 2026-06-19 call 100, -1 WDGT 2026-06-19 call 110; cash 0.00" {
		t.Errorf("January and February give %s", got)
	}
	both := accountOf(t, importText(t, (*Job).Trades, Job{}, sample(t, "robinhood.csv")), importText(t, (*Job).Trades, Job{}, sample(t, "schwab-transactions.csv")))
	if len(both.trades) != 5 {
		t.Errorf("equal fills at two brokers give %s", both)
	}
}

func TestWhatAnExportCannotSayIsRefusedByName(t *testing.T) {
	importText(t, (*Job).Trades, Job{}, `Date,Action,Symbol,Description,Quantity,Price,Fees & Comm,Amount
03/02/2026,Stock Merger,WDGT,WIDGET INC,100,,,
03/03/2026,Buy to Open,WDGT7 06/19/2026 110.00 C,MINI,1,$2.00,,-$20.00
03/04/2026,Buy,912797AA1,US TREASURY BILL,1000,$98.00,,-$980.00
03/05/2026,Stock Split,GZMO,GIZMO INC,100,$5.00,,
03/06/2026,Buy,WDGT,WIDGET INC,10
`).wantRefusals(t, `line 2: the action "Stock Merger" is not known`, `line 3: its amount -20 is not what 100 units at 2 come to`,
		`line 4: "912797AA1" is the CUSIP`, `line 5: it tells of a split of GZMO on 2026-03-05, but`, `line 6: the row has fewer cells`)

	// The split added 300 shares at a fall of a half, so the file lacks some of the shares that were held.
	partial := strings.Replace(sample(t, "schwab-long.csv"), `"WIDGET INC","100","$51.00"`, `"WIDGET INC","300","$51.00"`, 1)
	importText(t, (*Job).Trades, Job{}, partial).wantRefusals(t, "line 11: it tells of a split")

	orders, _, _ := strings.Cut(sample(t, "tos-statement.csv"), "Account Trade History")
	importText(t, (*Job).Trades, Job{}, orders).wantRefusals(t, "line 7: the order was filled, but only its limit")

	xml := sample(t, "ibkr-flex.xml")
	importText(t, (*Job).Trades, Job{}, xml[:len(xml)-30]).wantError(t, "damaged or cut short")
	importText(t, (*Job).Ticks, Job{}, xml).wantError(t, "it is XML")
}

func TestFlagsOfAnExport(t *testing.T) {
	job := flags("book", "ira", "underlying", "X")
	job.Positions, job.Options.TimeZone, job.Roots = true, "Europe/Berlin", listed.Roots{"GZMO": listed.Stock("GZMO")}
	o := importText(t, (*Job).Trades, job, sample(t, "tos-long.csv"))
	if got := accountOf(t, o).String(); got != "+50 GZMO, +1 SPX 2026-04-24 call 5000, +200 WDGT; cash -26500.00" || strings.Count(o.json(t), `"book":"ira"`) != 3 {
		t.Errorf("its positions are %s", o.json(t))
	}
	o.wantNotes(t, "--underlying has no effect")
	job.Positions = false
	if got := importText(t, (*Job).Trades, job, sample(t, "ibkr-activity.csv")).json(t); !strings.Contains(got, `"start":"2026-03-13T09:00:00Z"`) {
		t.Errorf("in Berlin it gives %s", got)
	}
	job = Job{}
	job.Options.Ignore = []string{"Type"}
	o = importText(t, (*Job).Trades, job, sample(t, "tasty-january.csv"))
	o.wantRefusals(t, `line 3, column "Action": side is not given, but the unknown column "Sub Type" has "Expiration"`, "line 5")
	o.wantNotes(t, "looks like an export of tastytrade")
}

// Whatever an export holds, each message made of it passes ingest's own reading.
func FuzzExport(f *testing.F) {
	for _, name := range strings.Fields("schwab-long.csv ibkr-long.csv ibkr-flex.csv ibkr-flex.xml tos-long.csv tos-positions.csv tasty-long.csv fidelity-long.csv fidelity-portfolio.csv robinhood-long.csv") {
		f.Add(sample(f, name))
	}
	f.Fuzz(func(t *testing.T, content string) {
		for _, m := range importText(t, (*Job).Trades, Job{}, content).messages {
			item, _ := encode(m)
			if _, reason := domain.DecodeItem(m.Kind(), item, domain.Never/2); reason != nil {
				t.Errorf("%s: %v", item, reason)
			}
		}
	})
}

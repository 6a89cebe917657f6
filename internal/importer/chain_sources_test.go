package importer

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestVendorsChains(t *testing.T) {
	single := []string{"underlying", "X", "expiry", "2026-06-19", "time", "2026-03-02", "exercise", "european", "rate", "4%"}
	const optionsDX = "[QUOTE_UNIXTIME], [QUOTE_READTIME], [QUOTE_DATE], [QUOTE_TIME_HOURS], [UNDERLYING_LAST], [EXPIRE_DATE], [EXPIRE_UNIX], [DTE], " +
		"[C_IV], [C_LAST], [C_SIZE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK], [P_SIZE], [P_LAST], [P_IV], [STRIKE_DISTANCE], [STRIKE_DISTANCE_PCT]\n" +
		"1772483400, 2026-03-02 15:30, 2026-03-02, 15.5, 90.0, 2026-06-19, 1781899200, 109.0, , 1, 7 x 7, 1.0, 1.1, 100.000000, 11, 12, 1 x 1, 1, , 10, 0.1\n" +
		"1772485200, 2026-03-02 16:00, 2026-03-02, 16.0, 100.0, 2026-06-19, 1781899200, 109.0, 0.25, 6, 7 x 7, 5.98, 6.08, 100.000000, 4.79, 4.89, 1 x 1, 5, 0.25, 0, 0\n"
	const nse = "CALLS,,PUTS\n,OI,CHNG IN OI,VOLUME,IV,LTP,CHNG,BID QTY,BID,ASK,ASK QTY,STRIKE,BID QTY,BID,ASK,ASK QTY,CHNG,LTP,IV,VOLUME,CHNG IN OI,OI,\n" +
		`,-,-,-,-,-,-,65,"1,204.60","1,206.60",65,"20,000.00","2,925",967.10,969.10,"5,330",-4.60,968.00,25.00,"24,072",-,"17,189",` + "\n"
	for name, c := range map[string]struct {
		job        Job
		content    string
		options    int
		spot, vol  float64
		time, some string
	}{
		"SPX":        {Job{}, sample(t, "cboe-spx-european.csv"), 20, 5000, 0.2, "2026-03-13T20:00:00Z", `"expiry":"2026-12-18T14:30:00Z","type":"call","strike":4600,"exercise":"european","payoff":"vanilla","settles_on":"open"`},
		"NDX, NDXP":  {flags("underlying", "NDX"), sample(t, "cboe-ndx-ndxp.csv"), 20, 20000, 0.2, "2026-03-13T20:00:00Z", `"id":"NDXP260327C19800000","version":1,"book":"chain","underlying":"NDX"`},
		"DataShop":   {flags("exercise", "european"), sample(t, "chain-datashop.csv"), 6, 100, 0.25, "2026-03-02T20:45:00Z", `"id":"WDGT260619P00095000"`},
		"one expiry": {flags(single...), sample(t, "chain-one-expiry.csv"), 6, 100, 0.25, "2026-03-02T21:00:00Z", `"id":"X260619P00095000"`},
		"NSE":        {flags(single...), sample(t, "chain-nse.csv"), 6, 100, 0.25, "2026-03-02T21:00:00Z", `"id":"X260619P00095000"`},
		"NSE, whole": {flags(single...), nse, 2, 20000, 0.25, "2026-03-02T10:00:00Z", `"currency":"INR"`},
		"optionsDX":  {flags("underlying", "X", "exercise", "european"), optionsDX, 2, 100, 0.25, "2026-03-02T21:00:00Z", `"id":"X260619C00100000"`},
		"Deribit":    {Job{}, sample(t, "chain-deribit.csv"), 6, 100000, 0.25, "2026-03-02T08:00:00Z", `"id":"BTC-19JUN26-95000-C","version":1,"book":"chain","underlying":"BTC","quantity":1,"multiplier":1,`},
	} {
		t.Run(name, func(t *testing.T) {
			o := importText(t, (*Job).Chain, c.job, c.content).mustTakeAll(t)
			m, spot := o.messages[0].(*domain.MarketUpdate), *o.messages[1].(*domain.Tick).Price
			vol := slices.MinFunc(m.Surface, func(a, b domain.SurfacePoint) int {
				return cmp.Compare(math.Abs(a.Strike-spot), math.Abs(b.Strike-spot))
			}).Vol
			if o.Accepted != c.options || math.Abs(spot/c.spot-1) > 2e-4 || math.Abs(vol-c.vol) > 1e-3 || m.Time.String() != c.time || !strings.Contains(o.json(t), c.some) {
				t.Errorf("it gives %d options, a spot of %v and a vol of %v:\n%s", o.Accepted, spot, vol, o.json(t))
			}
		})
	}
	importText(t, (*Job).Chain, Job{}, sample(t, "cboe-spx-european.csv")).wantNotes(t, "rate 4.00%", "a yield of 1.00%")
	importText(t, (*Job).Chain, Job{}, sample(t, "chain-nse.csv")).wantError(t, "give --expiry")
	importText(t, (*Job).Chain, flags("expiry", "2026-06-19"), sample(t, "chain-nse.csv")).wantError(t, "give --underlying")
}

func TestAChainOfSeveralDaysGivesAMarketForEach(t *testing.T) {
	job, content := newYork("exercise", "european"), sample(t, "chain-several-days.csv")
	job.MarketOnly = true
	o := importText(t, (*Job).Chain, job, content)
	if got := o.history(t); got != "dividends [], WDGT 03-02 21:00 100, dividends [], WDGT 03-27 20:00 110" || o.Accepted != 2 || len(o.messages) != 4 {
		t.Errorf("it gives %s, in %d messages", got, len(o.messages))
	}
	importText(t, (*Job).Chain, flags("time", "2026-03-27T20:00:00Z"), content).wantError(t, "quotes of 2 days")
}

func TestQuotesThatContradictTheStyleAreNamed(t *testing.T) {
	content := sample(t, "cboe-spx-european.csv")
	importText(t, (*Job).Chain, flags("exercise", "american"), content).wantNotes(t, "the options of SPX are european, but --exercise")
	content = strings.ReplaceAll(content, "SPX", "ABCX")
	importText(t, (*Job).Chain, Job{}, content).wantNotes(t, "the quotes contradict the style american")

	path := filepath.Join(t.TempDir(), "roots.csv")
	testenv.Must(t, os.WriteFile(path, []byte("root,underlying,exercise,settles_on,opening_time,multiplier\nABCX,ABC,european,open,8:00,10\n"), 0o600))
	roots, err := ReadRoots(t.Context(), path, func(note string) { t.Error(note) })
	testenv.Must(t, err)
	const want = `"underlying":"ABC","quantity":1,"multiplier":10,"expiry":"2026-12-18T13:00:00Z","type":"call","strike":4600,"exercise":"european"`
	if got := importText(t, (*Job).Chain, Job{Roots: roots}, content).json(t); !strings.Contains(got, want) {
		t.Errorf("with its root in a table it gives %s", got)
	}
	testenv.Must(t, os.WriteFile(path, []byte("root,settles_on\nABCX,noon\n"), 0o600))
	if _, err := ReadRoots(t.Context(), path, nil); err == nil || !strings.Contains(err.Error(), "line 2: settles_on must be") {
		t.Errorf("a bad root gives %v", err)
	}
}

func TestAnIndexSettlesInTheMorningAndAtTheClose(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	content := sample(t, "cboe-spx-am-pm.csv")
	importText(t, (*Job).Chain, Job{Bus: s.Bus}, content).mustTakeAll(t).wantNotes(t, "20 of the 20")
	prices := func() []float64 {
		return testenv.Query[float64](t, s.DatabaseURL, `SELECT price FROM latest_valuations WHERE trade_id LIKE '%C05000000' ORDER BY trade_id`)
	}
	before := prices()
	if len(before) != 2 || math.Abs(before[0]-55.53) > 0.02 || math.Abs(before[1]-56.67) > 0.02 {
		t.Fatalf("the calls of SPX and SPXW are worth %v", before)
	}

	job := flags("exercise", "american", "spot", "5001", "time", "2026-03-16T20:00:00Z")
	job.Bus = s.Bus
	o := importText(t, (*Job).Chain, job, content)
	if o.wantNotes(t, "the market of SPX is left as it was"); o.Refused != 20 || o.Accepted != 0 {
		t.Errorf("a second import gives %+v, %v", o.Summary, o.err)
	}
	// Order is kept within a source, so any market would be applied by the time that this is.
	importText(t, (*Job).Ticks, Job{Bus: s.Bus}, "symbol,time,price\nSPX,2026-03-13T20:00:00Z,5000\n").mustTakeAll(t)
	if after := prices(); after[0] != before[0] {
		t.Errorf("the refused import moves the price from %v to %v", before, after)
	}
}

func TestTheCalculatorReadsChains(t *testing.T) {
	rows := func(name string, o table.Options) (all []calculator.Row, err error) {
		o.Stdin = strings.NewReader(sample(t, name))
		for task, err := range Rows(t.Context(), "-", o) {
			if err != nil {
				return nil, err
			} else if task.Fault != nil {
				t.Fatal(task.Fault)
			}
			all = append(all, task.Row)
		}
		return all, nil
	}
	given := []string{"rate", "4%", "as_of", "2026-03-02"}
	if _, err := rows("price-yahoo-chain.csv", flags(given...).Options); err == nil || !strings.Contains(err.Error(), "give --spot") {
		t.Errorf("with no spot it gives %v", err)
	}
	given = append(given, "spot", "100")
	all, _ := rows("price-yahoo-chain.csv", flags(given...).Options)
	if r := all[2]; *r.Spot != 100 || *r.Vol != 0.25 || r.MarketPrice != nil || r.Type != "put" || *r.Years != 109.0/365 {
		t.Errorf("it gives %+v", r)
	}
	all, _ = rows("price-yahoo-chain.csv", flags(append(given, "vol", "30%")...).Options)
	if *all[0].Vol != 0.3 {
		t.Errorf("--vol gives %v", *all[0].Vol)
	}
	all, _ = rows("price-yahoo-chain.csv", flags(append(given, "from_quotes", "true")...).Options)
	if r := all[1]; r.Vol != nil || math.Abs(*r.MarketPrice-6.03) > 1e-12 {
		t.Errorf("--from-quotes gives %+v", r)
	}
	all, _ = rows("cboe-spx-am-pm.csv", flags("rate", "4%").Options)
	if len(all) != 20 || all[1].ID != "SPX260320P04950000" || *all[1].Spot != 5000 || math.Abs(*all[3].Years-*all[1].Years-6.5/24/365) > 1e-12 {
		t.Errorf("Cboe's table gives %+v", all)
	}
}

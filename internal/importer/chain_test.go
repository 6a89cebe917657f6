package importer

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// The example chains are made-up Americans on a spot of 250, at a rate of 4.3% and with no yield.
func exampleFile(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile("../../examples/" + name)
	testenv.Must(t, err)
	return string(content)
}

func chainFlags(pairs ...string) Job {
	return flags(append([]string{"book", "chain", "exercise", "american", "closing_time", "16:00", "closing_zone", "America/New_York"}, pairs...)...)
}

func (o *outcome) wantMarket(t *testing.T, at string, options int) {
	t.Helper()
	if o.mustTakeAll(t); o.Accepted != options || len(o.messages) != options+2 {
		t.Fatalf("%d options are booked in %d messages", o.Accepted, len(o.messages))
	}
	m, spot := o.messages[0].(*domain.MarketUpdate), *o.messages[1].(*domain.Tick).Price
	if m.Underlying != "WDGT" || m.Time.String() != at || math.Abs(spot-250) > 0.02 || math.Abs(*m.Rate-0.043) > 0.001 {
		t.Errorf("the market is of %s at %s, with spot %v and rate %v", m.Underlying, m.Time, spot, *m.Rate)
	}
}

func TestAChainIsValuedWithinItsQuotes(t *testing.T) {
	s, content := stack.Start(t, stack.Options{}), exampleFile(t, "chain.csv")
	// None of an earlier market may be left to spoil the fit.
	s.MustPublish(t, domain.KindMarket, `{"underlying":"WDGT","time":"2025-03-01T00:00:00Z","vol":0.9,"rate":0,"yield":0.2,
		"model":"variance-gamma","dividends":[{"ex_date":"2025-03-10","amount":9}]}`)
	job := chainFlags()
	job.Bus = s.Bus
	for range 2 {
		o := importText(t, (*Job).Chain, job, content)
		o.wantMarket(t, "2025-03-04T21:00:00Z", 54)
		o.wantNotes(t, "skipped 4 options that had expired", "the printed spot 247.1 disagrees with put-call parity", "values 54 of the 54")
	}
	quotes := regexp.MustCompile(`(WDGT250[3-9]\w+),[^,]*,[^,]*,([^,]*),([^,]*)`).FindAllStringSubmatch(content, -1)
	var values []string
	for _, q := range quotes {
		values = append(values, fmt.Sprintf("('%s', %s, %s)", q[1], q[2], q[3]))
	}
	inside := testenv.Query[string](t, s.DatabaseURL, `SELECT id FROM (VALUES `+strings.Join(values, ",")+`) q (id, bid, ask)
		JOIN latest_valuations ON trade_id = id AND book = 'chain' AND currency = 'USD' AND price BETWEEN bid AND ask`)
	if len(inside) != 54 {
		t.Errorf("%d of %d options are valued within their spread", len(inside), len(quotes))
	}
}

func TestAChainWithOneContractARow(t *testing.T) {
	content := exampleFile(t, "chain-yahoo.csv")
	o := importText(t, (*Job).Chain, chainFlags(), content)
	o.wantMarket(t, "2025-03-04T20:59:00Z", 20)
	o.wantNotes(t, "the last trade in the file")
	const first = `{"id":"WDGT250321C00240000","version":1,"book":"chain","underlying":"WDGT","quantity":1,"multiplier":100,` +
		`"expiry":"2025-03-21","type":"call","strike":240,"exercise":"american","payoff":"vanilla"}`
	if got := strings.Split(o.json(t), "\n")[2]; got != first {
		t.Errorf("the first trade is %s", got)
	}

	spelled := regexp.MustCompile(`WDGT(\d\d)(\d\d)(\d\d)([CP])\d+`).ReplaceAllString(content, "20$1-$2-$3,$4")
	spelled = strings.Replace(spelled, "contractSymbol", "Expiration,C/P", 1)
	if got := importText(t, (*Job).Chain, chainFlags("underlying", "WDGT"), spelled).mustTakeAll(t).json(t); got != o.json(t) {
		t.Errorf("with no symbols it gives\n%s", got)
	}

	calls := regexp.MustCompile(`WDGT\d+P.*\n`).ReplaceAllString(content, "")
	importText(t, (*Job).Chain, chainFlags(), calls).wantError(t, "give --spot and --rate")
	o = importText(t, (*Job).Chain, chainFlags("spot", "250", "rate", "4.3%", "time", "2025-03-04T16:00:00-05:00"), calls)
	o.wantMarket(t, "2025-03-04T21:00:00Z", 10)
	o.wantNotes(t, "values 10 of the 10")
}

func TestAChainCountsWhatItLeavesOut(t *testing.T) {
	const rest = ",0,0,1,1,0.2,False,REGULAR,USD\n"
	content := exampleFile(t, "chain-yahoo.csv") + "WDGT250321C00240000,,240,1,1,2" + rest + "WDGT1250321C00240000,,240,1,1,2" + rest +
		"WDGT250321C00300000,,300,1,0,0.01" + rest + "WDGT250321C00290000,,290,1,0.05,0.01" + rest
	importText(t, (*Job).Chain, chainFlags(), content).wantError(t, "options on WDGT, WDGT1; choose one with --underlying")
	o := importText(t, (*Job).Chain, chainFlags("underlying", "WDGT"), content)
	o.wantMarket(t, "2025-03-04T20:59:00Z", 22)
	o.wantNotes(t, "values 20 of the 20 quoted")
	o.wantNotes(t, "1 option listed a second time", "1 option on another underlying", "1 option with no bid", "1 option with a crossed quote")

	importText(t, (*Job).Chain, chainFlags(), exampleFile(t, "chain-yahoo.csv")+"WDGT250321C00300000,,305,1,1,2"+rest+"WDGT250321C00300000,,300,1,-1,2"+rest).
		wantRefusals(t, `line 22, column "strike": strike is 305, but the symbol`, `line 23, column "bid": bid is negative`)
}

func TestAPoorFitIsWarnedOf(t *testing.T) {
	for exercise, poor := range map[string]bool{"american": false, "european": true} {
		o := importText(t, (*Job).Chain, chainFlags("exercise", exercise, "rate", "4.3%"), exampleFile(t, "chain.csv")).mustTakeAll(t)
		if strings.Contains(strings.Join(o.notes, "\n"), "poor fit") != poor {
			t.Errorf("as %s options, the notes are %q", exercise, o.notes)
		}
	}
}

func TestUnusableChains(t *testing.T) {
	cboe := exampleFile(t, "chain.csv")
	for want, c := range map[string]struct {
		job     Job
		content string
	}{
		"give --time":                  {chainFlags(), strings.Replace(cboe, "Date: ", "", 1)},
		"--time-zone":                  {chainFlags(), strings.Replace(cboe, " EST", "", 1)},
		"had expired by 2025-07-01":    {chainFlags("time", "2025-07-01T00:00:00Z"), cboe},
		"looks like a percentage":      {chainFlags("rate", "4.3"), cboe},
		"must be american or european": {chainFlags("exercise", "bermudan"), cboe},
		"not an IANA zone":             {chainFlags("closing_zone", "Mars"), cboe},
		"no yield within 100%":         {chainFlags("spot", "100"), cboe},
	} {
		importText(t, (*Job).Chain, c.job, c.content).wantError(t, want)
	}
}

func TestTheSidesOfATableAreFoundByTheirSymbols(t *testing.T) {
	for header, want := range map[string]string{
		"Calls Bid Ask Strike Puts Bid Ask": "Calls,Call Bid,Call Ask,Strike,Puts,Put Bid,Put Ask",
		"Ask Bid Puts Strike Ask Bid Calls": "Put Ask,Put Bid,Puts,Strike,Call Ask,Call Bid,Calls",
		"Strike Calls Bid Ask Puts Bid Ask": "Strike,Calls,Call Bid,Call Ask,Puts,Put Bid,Put Ask",
	} {
		if got := strings.Join(nameSides(strings.Fields(header), nil), ","); got != want {
			t.Errorf("%s gives %s", header, got)
		}
	}
}

// No quotes may panic the fit, or give a market that would be refused.
func FuzzChain(f *testing.F) {
	f.Add("symbol,bid,ask\nX250321C00100000,3,3.1\nX250321P00100000,2,2.1\nX250421C00105000,2,2.1\nX250421P00105000,6,6.2\n")
	f.Fuzz(func(t *testing.T, content string) {
		job := chainFlags("time", "2025-03-04T21:00:00Z")
		job.Options.Decimal = table.Point
		if o := importText(t, (*Job).Chain, job, content); o.err != nil && len(o.messages) > 0 {
			t.Errorf("%v, after %s", o.err, o.json(t))
		}
	})
}

func TestUnnamedSidesAreNotGuessed(t *testing.T) {
	const quotes = "\n2026-03-20,2.3,2.4,100,2.1,2.2\n"
	job := chainFlags("underlying", "X", "time", "2026-03-02T21:00:00Z", "rate", "4%")
	importText(t, (*Job).Chain, job, "Exp,Bid,Ask,Strike,Bid,Ask"+quotes).wantError(t, "name the columns Call Bid, Call Ask")
	named := importText(t, (*Job).Chain, job, "Exp,Call Bid,Call Ask,Strike,Put Bid,Put Ask"+quotes).mustTakeAll(t)
	short := importText(t, (*Job).Chain, job, "[EXPIRE_DATE],[C_BID],[C_ASK],[STRIKE],[P_BID],[P_ASK]"+quotes).mustTakeAll(t)
	if named.Accepted != 2 || short.json(t) != named.json(t) {
		t.Errorf("got\n%s\nand\n%s", named.json(t), short.json(t))
	}
}

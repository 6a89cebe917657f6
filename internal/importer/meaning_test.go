package importer

import (
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

func TestARowsInstrumentIsNeverIgnored(t *testing.T) {
	for _, header := range []string{"Instrument", "Product", "Security Type"} {
		o := importText(t, (*Job).Trades, flags("exercise", "american"), "id,underlying,qty,expiry,strike,"+header+`
A,X,1,2026-06-19,100,Forward
B,X,1,2026-06-19,100,Straddle
C,X,1,,,Stock
D,X,1,2026-06-19,100,Equity Option
`)
		o.wantRefusals(t, `line 3, column "`+header+`": `)
		for i, want := range []domain.Instrument{domain.Forward, domain.Stock, domain.Option} {
			if got := o.messages[i].(*domain.Trade).Holds(); got != want {
				t.Errorf("under %s, trade %d holds %s", header, i, got)
			}
		}
	}
	importText(t, (*Job).Trades, Job{}, "id,symbol,qty,expiry,strike,type,Deal\nA,X,1,2026-06-19,100,,Forward\nB,X,1,2026-06-19,100,put,Straddle\n").
		wantRefusals(t, `line 2, column "type": type is not given, but the unknown column "Deal" has "Forward"`)
	got := importText(t, (*Job).Trades, Job{}, "id,Instrument,qty,expiry,strike\nA,SPOT,1,2026-06-19,100\nB,BTC-26JUN26-100000-C,1,,\n").mustTakeAll(t).json(t)
	if !strings.Contains(got, `"underlying":"SPOT"`) || !strings.Contains(got, `"underlying":"BTC","quantity":1,"multiplier":1,"expiry":"2026-06-26T08:00:00Z"`) {
		t.Errorf("a column of symbols gives %s", got)
	}
	if task := onlyTask(t, "strike,Instrument\n100,Straddle", flags("spot", "100", "vol", "20%", "rate", "0", "years", "1").Options); task.Fault == nil {
		t.Errorf("the calculator takes a straddle for %+v", task.Row)
	}
}

func TestARowsStatusIsNeverIgnored(t *testing.T) {
	o := importText(t, (*Job).Trades, Job{}, `symbol,qty,Status
X260619C00100000,1,Filled
X260619C00100000,2,CANCELED
X260619C00100000,3,REJECTED: no buying power
X260619C00100000,4,Partially filled
Total,10,
`)
	o.wantRefusals(t, `line 5, column "Status": status "Partially filled" is not known`)
	if o.wantNotes(t, "skipped 1 row whose status is canceled", "line 6 is a total"); o.Describe("trade", true) != "1 trade would be imported; 2 rows skipped; 1 refused" {
		t.Error(o.Describe("trade", true))
	}
}

func TestMadeIdsLeaveOutTheDealAndTheFlagsBook(t *testing.T) {
	const id = `{"id":"X-`
	plain := importText(t, (*Job).Trades, Job{}, "Account,symbol,qty\nU1,X260619C00100000,1\n").json(t)
	o := importText(t, (*Job).Trades, flags("book", "mine"), "Account,symbol,qty,Premium,Commission,Fees\nU1,X260619C00100000,1,2.5,-0.65,0.02\n")
	if got := o.json(t); got[:len(id)+16] != plain[:len(id)+16] || !strings.Contains(got, `"book":"mine"`) || !strings.HasSuffix(got, `"premium":2.5,"fees":0.67}`) {
		t.Errorf("it gives %s, and without the deal %s", got, plain)
	}
}

func TestWhatIsOddOrIdleIsNamed(t *testing.T) {
	job := newYork()
	job.Options.Ignore = []string{"Notes"}
	importText(t, (*Job).Market, job, "underlying,time,currency\nX,2026-03-02T15:00:00Z,Dollar\n").mustTakeAll(t).
		wantNotes(t, `"DOLLAR" is not the code of a currency`, "--time-of-day has no effect", "--time-zone has no effect", `names "Notes", but there is no such column`)
	importText(t, (*Job).Trades, Job{}, "id,symbol,qty,strike\nA,X,1,100\n").wantRefusals(t, "line 2: expiry is missing: the file has no column for it")
	importText(t, (*Job).Trades, Job{}, sample(t, "broken-row.xlsx")).wantError(t, "row 4 of")
}

func TestActionsFromFiles(t *testing.T) {
	for _, c := range []struct {
		kind          kind
		content, want string
	}{
		{(*Job).Unwinds, "id,trade_id,date,qty,price,commission\nU,A,2026-03-02,2,1.5,-1\n", `{"id":"U","version":1,"trade_id":"A","time":"2026-03-02","quantity":2,"fees":1,"premium":1.5}`},
		{(*Job).Unwinds, "id,version,cancelled\nU,2,yes\n", `{"id":"U","version":2,"cancelled":true}`},
		{(*Job).Exercises, "trade_id,time\nA,2026-03-02\nA,2026-03-02\n", `-2","version":1,"trade_id":"A","time":"2026-03-02"}`},
		{(*Job).Splits, "symbol,date,ratio\nX,2026-03-09,3:2\n", `{"id":"X-split-2026-03-09","version":1,"underlying":"X","ex_date":"2026-03-09","ratio":1.5}`},
	} {
		if got := importText(t, c.kind, Job{}, c.content).mustTakeAll(t).json(t); !strings.HasSuffix(got, c.want) {
			t.Errorf("%q gives %s", c.content, got)
		}
	}
}

package importer

import (
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

func TestTradesAsPeopleSaveThem(t *testing.T) {
	const want = `{"id":"A","version":1,"book":"eq","underlying":"BRK.B","quantity":-1500,"multiplier":1,"expiry":"2026-02-20",` +
		`"type":"put","strike":492.5,"exercise":"american","payoff":"vanilla"}`
	for name, content := range map[string]string{
		"clean":        "id,book,underlying,quantity,expiry,type,strike,exercise\nA,eq,BRK.B,-1500,2026-02-20,put,492.5,american\n",
		"usual names":  "Trade ID,Portfolio,Ticker,Qty,Expiration,C/P,Strike Price,Style\nA,eq,BRK.B,\"(1,500)\",2/20/2026,P,$492.50,Amer.\n",
		"German":       "Bestand\n\nID;Book;Symbol;Qty;Expiry;Type;Strike;Exercise\nA;eq;BRK.B;-1.500;20.02.2026;PUT;492,5;American\n",
		"a side":       "id,book,symbol,side,qty,exp,type,strike,style\nA,eq,BRK.B,Sell to Open,1500,46073,put,492.5,A\n",
		"OCC":          "id,book,symbol,qty,style\nA,eq,BRK.B 260220P00492500,-1500,american\n",
		"OCC and root": "id,book,underlying,OCC Symbol,qty,style,strike\nA,eq,BRK.B,BRKB260220P00492500,-1500,american,492.5\n",
		"its own JSON": want,
	} {
		if got := importText(t, (*Job).Trades, Job{}, content).mustTakeAll(t).json(t); got != want {
			t.Errorf("%s gives\n%s\nwant\n%s", name, got, want)
		}
	}
	got := importText(t, (*Job).Trades, flags("book", "eq", "underlying", "BRK.B", "exercise", "american"), "id,qty,expiry,type,strike\nA,-1500,2026-02-20,p,492.5")
	if got.mustTakeAll(t).json(t) != want {
		t.Errorf("with flags: %s", got.json(t))
	}
}

func TestEveryFieldOfATradeHasAColumn(t *testing.T) {
	const trades = `{"id":"A","version":2,"book":"b","underlying":"X","quantity":1,"multiplier":10,"start":"2026-01-02T15:00:00Z","expiry":"2026-06-19","type":"call","strike":100,"exercise":"american","payoff":"vanilla","barrier_type":"double-out","barrier":80,"barrier_upper":130,"rebate":1,"rebate_at":"expiry","dates":["2026-03-20","2026-06-19"],"method":"fd-implicit","steps":10,"points":20,"s_max":400,"solver":"psor","effective":"2025-01-05T00:00:00Z","fixings":[{"time":"2026-03-20","price":101}],"meta":{"desk":"a"}}
{"id":"B","version":1,"book":"b","underlying":"X","quantity":1,"multiplier":1,"expiry":"2026-06-19","type":"put","exercise":"european","payoff":"lookback-floating","observations":4,"extreme":110,"method":"monte-carlo","tolerance":0.01,"paths":1000,"seed":18446744073709551615,"sampling":"sobol"}
{"id":"C","version":1,"book":"b","underlying":"X","quantity":1,"multiplier":1,"expiry":"2026-06-19","type":"put","strike":1,"exercise":"european","payoff":"cash-digital","barrier_type":"up-in","barrier":2,"cash":5,"knocked_in":true}
{"id":"D","version":3,"cancelled":true}`
	if got := importText(t, (*Job).Trades, Job{}, trades).mustTakeAll(t).json(t); got != trades {
		t.Errorf("got\n%s", got)
	}
}

func TestBadTradesAreNamedByLineAndColumn(t *testing.T) {
	o := importText(t, (*Job).Trades, Job{}, `Book of the day

Ref,Symbol,Side,Qty,Expiration,C/P,Strike
A,X,,ten,2026-02-20,C,100
B,X,,1,2026-02-30,C,100
C,X,,1,2026-02-20,cal,100
good,X,,1,2026-02-20,C,100
D,X,buy,-1,2026-02-20,C,100
E,X260220C00100000,,1,,P,
F,X260220C00100000,,1,,,105
G,X260220C00100000,,1,2026-03-20,,
H,X261320C00100000,,1,,,
,X,,1,2026-02-20,C,100
`)
	o.wantRefusals(t,
		`line 4, column "Qty": quantity "ten" is not a number`,
		`line 5, column "Expiration": expiry "2026-02-30" is not a day of the calendar`,
		`line 6, column "C/P": type "cal" is not one of call, put`,
		`line 8, column "Side": side is buy, but`,
		`line 9, column "C/P": type is "put", but the symbol`,
		`line 10, column "Strike": strike is 105, but the symbol`,
		`line 11, column "Expiration": expiry is 2026-03-20, but the symbol`,
		`line 12, column "Symbol": symbol "X261320C00100000" is an OCC symbol whose expiry`,
		`line 13, column "Ref": id is missing`)
	if o.Accepted != 1 || len(o.messages) != 1 {
		t.Errorf("%d rows are accepted, and %d published", o.Accepted, len(o.messages))
	}
}

func TestAnOptionBookedAwayFromItsRootIsNamed(t *testing.T) {
	o := importText(t, (*Job).Trades, flags("underlying", "SPX"), "symbol,qty\nSPXW260320P05800000,1\n").mustTakeAll(t)
	if o.wantNotes(t, `the options of SPXW are booked on the underlying "SPX"`); o.messages[0].(*domain.Trade).Underlying != "SPX" {
		t.Error(o.json(t))
	}
}

func TestMadeIdsDependOnlyOnTheTerms(t *testing.T) {
	ids := func(content string) (ids []string) {
		for _, m := range importText(t, (*Job).Trades, Job{}, content).mustTakeAll(t).messages {
			ids = append(ids, m.(*domain.Trade).ID)
		}
		return slices.Compact(slices.Sorted(slices.Values(ids)))
	}
	first := ids("symbol,qty\nX260220C00100000,1\nX260220C00100000,1\nX260220C00100000,2\n")
	second := ids("ticker;qty;exp;c/p;strike\nX;2;20.2.2026;C;100\nX;1;20.2.2026;C;100,0\nX;1;20.2.2026;call;100\n")
	if len(first) != 3 || !slices.Equal(first, second) {
		t.Errorf("the ids are %q, and then %q", first, second)
	}
}

func TestAnIgnoredColumnCannotHideAPutOrASale(t *testing.T) {
	const content = `id,symbol,qty,expiry,strike,Flavour,Way
A,X,1,2026-02-20,100,Call,Buy
B,X,1,2026-02-20,100,Put,Buy
C,X,1,2026-02-20,100,Call,Sell
D,X,-1,2026-02-20,100,Call,Sell
E,X260220P00100000,1,,,Put,Buy
F,X,1,2026-02-20,100,American,Buy
G,X,1,2026-02-20,100,Digital,Buy
`
	importText(t, (*Job).Trades, Job{}, content).wantRefusals(t,
		`line 3: type is not given, but the unknown column "Flavour" has "Put"; use --column "Flavour=type", or --ignore "Flavour"`,
		`line 4: side is not given, but the unknown column "Way" has "Sell"`,
		`line 7: exercise is not given`, `line 8: payoff is not given`)
	var job Job
	job.Options.Ignore = []string{"Flavour", "Way"}
	importText(t, (*Job).Trades, job, content).mustTakeAll(t)
}

func TestBrokersShorthand(t *testing.T) {
	o := importText(t, (*Job).Trades, Job{}, `Symbol,Qty,Buy or Sell
X260220P00100000,2,STO
X260220P00100000,3,BOT
.X260220P100,1,BTO
X 02/20/2026 100.00 P,1,BTO
X Feb 100 P,1,BTO
`)
	o.wantRefusals(t, `line 6, column "Symbol": symbol "X Feb 100 P" is not an option's symbol`)
	if got := o.json(t); !strings.Contains(got, `"quantity":-2,`) || strings.Count(got, `"expiry":"2026-02-20","type":"put","strike":100,`) != 4 {
		t.Error(got)
	}
}

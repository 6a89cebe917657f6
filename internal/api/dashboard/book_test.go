package dashboard_test

import (
	"fmt"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

func TestATradesPageShowsWhatWasDoneToIt(t *testing.T) {
	d := emptyDesk(t)
	d.market("ACME", `"vol":0.2,"rate":0.04,"currency":"USD"`)
	d.ticks(map[string]float64{"ACME": 30})
	d.MustPublish(t, domain.KindTrade, fmt.Sprintf(`{"id":"T","underlying":"ACME","start":%q,"expiry":%q,"quantity":-10,"multiplier":100,"strike":100,
		"exercise":"american","settlement":"physical","premium":21}`, d.date(-5), d.date(30)))
	d.MustPublish(t, domain.KindSplit, fmt.Sprintf(`{"id":"S","underlying":"ACME","ex_date":%q,"ratio":4}`, d.date(-3)))
	p := openTab(t, d.APIURL, "trade?id=T")
	p.mentions("main", "American call 25.00")
	d.MustPublish(t, domain.KindExercise, fmt.Sprintf(`{"id":"E","trade_id":"T","time":%q,"quantity":15}`, d.now()))
	p.shows("#events .badge", "Assignment", "Split", "Premium")
	p.shows("#events [data-field=quantity]", "+15", "−30", "−10")
	p.showsNumber("#valuation [data-field=pnl]", d.valuation("T").Value+21_000, 2)
	p.visit("trade?id=T~delivery~E")
	p.mentions("main", "Stock on ACME")
	p.showsNumber("#valuation [data-field=pnl]", -1500*(30-25), 2)
}

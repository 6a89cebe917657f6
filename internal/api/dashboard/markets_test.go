package dashboard_test

import "testing"

func TestMarketPages(t *testing.T) {
	d := newDesk(t)
	d.market("ACME", `"max_move":0.2,"surface":[{"expiry":"2099-01-01","strike":100,"vol":0.31}]`)
	d.ticks(map[string]float64{"ACME": 1})
	p := openTab(t, d.APIURL, "markets")
	acme := row("#markets", "ACME")
	p.showsNumber(acme+" [data-field=spot]", d.valuation("call").Spot, 2)
	p.showsNumber(row("#markets", "BOLT")+" [data-field=vol]", 40, 2)
	p.mentions(acme, "Surface, median 31.00%")
	p.mentions(acme, "· test")
	p.shows(acme+" .badge.bad", "1 held")
	p.mentions(row("#markets", "SLOW"), "Stale spot")

	p.click(acme + " a.name")
	p.showsNumber("#held [data-field=price]", 1, 2)
	p.showsNumber(row("#parts", "max_move")+" [data-field=max_move]", 20, 2)
	p.mentions(row("#parts", "vol"), "1 point")
	p.mentions(row("#parts", "currency"), "USD")
}

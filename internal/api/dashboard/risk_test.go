package dashboard_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
)

func TestThePagesOfRisk(t *testing.T) {
	d := emptyDesk(t)
	d.market("ACME", `"currency":"USD","vol":0.07,"rate":0.04`)
	var closes []string
	for ago := 300; ago > 3; ago-- {
		closes = append(closes, fmt.Sprintf(`{"underlying":"ACME","time":"%sT16:00:00Z","price":%v,"close":true}`, d.date(-ago), 100+2*math.Sin(float64(ago*ago))))
	}
	d.MustPublish(t, domain.KindTick, "["+strings.Join(closes, ",")+"]")
	d.ticks(map[string]float64{"ACME": 100})
	const hostile = `<img src=x>`
	d.MustPublish(t, domain.KindTrade, d.trade("call", hostile, "ACME", `"quantity":1000,"strike":100`))
	d.MustPublish(t, domain.KindLimit, fmt.Sprintf(`{"id":%q,"measure":"vega","max":100}`, hostile))

	p := openTab(t, d.APIURL, "risk")
	v := post[report.ValueAtRisk](d, "/v1/var", `{}`)
	p.showsAmounts("#headline", map[string]float64{"var": v.VaR.VaR, "expected_shortfall": v.ExpectedShortfall})
	p.visit("risk?by=books&quantity=-500")
	p.mentions("#contributions", hostile)
	hedged := post[report.ValueAtRisk](d, "/v1/var", `{"trades":[{"underlying":"ACME","instrument":"stock","quantity":-500}]}`)
	p.showsAmounts("#proposal", map[string]float64{"var": hedged.Proposed.VaR})

	p.visit("risk?view=backtest")
	p.showsNumber("[data-field=exceptions]", float64(post[risk.Backtest](d, "/v1/var/backtest", `{}`).Exceptions), 0)
	p.visit("risk?view=backtest&source=stored")
	p.mentions("#none", "Nothing to test")
	p.visit(fmt.Sprintf("risk?view=stress&from=%s&to=%s", d.date(-20), d.date(-10)))
	repeat := post[report.Scenarios](d, "/v1/scenarios", fmt.Sprintf(`{"scenarios":[{"from":%q,"to":%q}]}`, d.date(-20), d.date(-10)))
	p.showsAmounts("#breakdown", map[string]float64{"pnl": repeat.Items[0].Totals[0].PnL})
	p.visit("risk?view=margin")
	p.showsAmounts("#headline", map[string]float64{"margin": post[report.Margin](d, "/v1/margin", `{}`).Totals[0].Margin})

	vega := 1000 * d.valuation("call").Vega / 100
	p.visit("risk?view=buckets")
	p.showsNumber("#map td.up", vega, 2)
	p.visit("risk?view=buckets&by=expiry")
	p.showsAmounts("#lines .total", map[string]float64{"vega": vega})
	for _, by := range []string{"strike", "pillar", "dividend", "spot", "underlying"} {
		p.visit("risk?view=buckets&by=" + by)
		p.mentions("#lines", "ACME")
	}

	p.mentions(".alerts", "A limit is breached: "+hostile)
	p.visit("limits")
	p.showsAmounts("#limits", map[string]float64{"value": vega})
	p.mentions("#alerts", "Breach")

	p.visit("scenarios") // whose lowest row is ten points under a vol of seven
	p.mentions("#heat", "−10 pt")
	p.shows("#failures")
}

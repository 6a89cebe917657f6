package api_test

import (
	"net/http"
	"strconv"
	"testing"

	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestADownloadInDeskUnitsNamesThem(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.send("trade", `[%s,{"id":"orphan","underlying":"N","quantity":1,"strike":5,"start":%q,"expiry":%q}]`,
		call("held", "alpha", -3, 100, `,"multiplier":100`), monday.at, june)
	d.closeDay("2026-03-02")
	for path, market := range map[string]quote{"/v1/valuations": monday, "/v1/eod/2026-03-02/valuations": mondayClose} {
		table, f := d.download(path+"?format=csv&units=desk"), market.call(100)
		for header, want := range map[string]float64{
			"value": -300 * f.Price, "price_of_one_unit": f.Price, "position_delta_in_shares": -300 * f.Delta, "position_gamma_in_shares_per_1_of_spot": -300 * f.Gamma,
			"position_vega_per_vol_point": -3 * f.Vega, "position_theta_per_day": -300 * f.Theta / 365, "position_rho_per_rate_point": -3 * f.Rho,
		} {
			got, _ := strconv.ParseFloat(table[0][header], 64)
			if near(t, header, got, want); table[1][header] != "" {
				t.Errorf("a failed position has %s %q", header, table[1][header])
			}
		}
		d.refused(path+"?units=desk", http.StatusUnprocessableEntity, "format=csv")
	}
}

package api

import (
	"reflect"
	"slices"

	"github.com/tickmark/tickmark/internal/report"
)

// DeskUnits lets a download of valuations have the units of the dashboard.
type DeskUnits struct {
	Units string `query:"units" enum:"desk" doc:"With format=csv: give the Greeks for the whole position, per point and per day, under headers that say so"`
}

func (u DeskUnits) inDeskUnits() bool { return u.Units != "" }

// deskGreeks gives, for each Greek's column, its header in desk units and how many of those make the API's unit.
var deskGreeks = map[string]struct {
	header string
	per    float64
}{
	"delta": {"position_delta_in_shares", 1},
	"gamma": {"position_gamma_in_shares_per_1_of_spot", 1},
	"vega":  {"position_vega_per_vol_point", 100},
	"theta": {"position_theta_per_day", 365},
	"rho":   {"position_rho_per_rate_point", 100},
}

// inDeskUnits returns the columns of a list of valuations with the Greeks, and the figures beside them that stay
// those of one unit, named for their units.
func (cs columns) inDeskUnits() columns {
	desk := slices.Clone(cs)
	for i, c := range desk {
		if greek, ok := deskGreeks[c.name]; ok {
			desk[i].name = greek.header
			desk[i].restate = func(row reflect.Value, x float64) float64 {
				v := valuationIn(row)
				return x*v.Quantity*v.Multiplier/greek.per + 0 // not -0
			}
		} else if c.name == "price" || c.name == "error_estimate" {
			desk[i].name += "_of_one_unit"
		}
	}
	return desk
}

// valuationIn returns the valuation that a row is, or holds.
func valuationIn(row reflect.Value) *report.Valuation {
	if row.Type() != reflect.TypeFor[report.Valuation]() {
		row = row.FieldByName("Valuation")
	}
	return row.Addr().Interface().(*report.Valuation)
}

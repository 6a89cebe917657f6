package api

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/report"
)

// releasedColumns are the columns that each download has had in a release. Spreadsheets read them by place, so they
// come first, wherever a newer field stands in its struct.
var releasedColumns = map[reflect.Type]string{
	reflect.TypeFor[report.Valuation]():        releasedValuation,
	reflect.TypeFor[report.RunPosition]():      releasedValuation + ` trade standing`,
	reflect.TypeFor[report.ClosingValuation](): `date revision ` + releasedValuation + ` provisional vol rate cash_paid`,
	reflect.TypeFor[report.TradeVersion](): `id version book underlying quantity multiplier start expiry type strike exercise payoff barrier_type barrier
		barrier_upper rebate rebate_at observations extreme cash dates method tolerance steps points s_max paths seed
		solver sampling effective fixings knocked_in cancelled meta source sequence stored_at`,
	reflect.TypeFor[report.Event](): `trade_id number trade_version book underlying kind time tick_time tick_price tick_close cash_flow currency
		corrects corrected_by stored_at`,
	reflect.TypeFor[report.Exposure](): `book underlying currency positions failed value error_estimate cash_paid cash_delta cash_gamma vega theta rho
		delta gamma day_pnl run_id valued_at spot spot_time stale provisional`,
	reflect.TypeFor[report.BookPoint](): `time currency underlying positions failed value error_estimate cash_paid cash_delta cash_gamma vega theta rho`,
	reflect.TypeFor[report.Run](): `run_id purpose underlying date valued_at spot spot_time currency full positions failed trigger source sequence
		inputs engine worker trace_id started_at duration_seconds stored_at`,
	reflect.TypeFor[report.Revision](): `date revision latest stored_at`,
	reflect.TypeFor[report.TradePnL](): `trade_id book underlying currency status reason_code reason reason_field change value_before value_after pnl
		delta gamma vega theta rho new amended ended cash_flows unexplained error_estimate provisional`,
	reflect.TypeFor[report.Rejection](): `id stream sequence item kind source book received_at reason_code reason reason_field payload payload_bytes
		payload_base64 stored_at`,
}

const releasedValuation = `trade_id trade_version book underlying status state reason_code reason reason_field currency value price delta
	gamma vega theta rho error_estimate method steps points s_max paths warning flags run_id valued_at stored_at
	spot spot_time stale quantity multiplier type strike expiry exercise payoff barrier_type barrier barrier_upper
	barrier_distance`

// tableOf returns the columns of a download. Of two fields with one name it takes the outer, as JSON does.
func tableOf(row reflect.Type) columns {
	all, released := columnsOf(row), strings.Fields(releasedColumns[row])
	shown := slices.DeleteFunc(slices.Clone(all), func(c column) bool {
		return slices.ContainsFunc(all, func(outer column) bool { return outer.name == c.name && len(outer.index) < len(c.index) })
	})
	place := func(c column) int {
		if i := slices.Index(released, c.name); i >= 0 {
			return i
		}
		return len(released)
	}
	slices.SortStableFunc(shown, func(a, b column) int { return cmp.Compare(place(a), place(b)) })
	return shown
}

package calculator

import (
	"strings"
	"testing"
)

func TestImpliedVolThatThePriceDoesNotDetermine(t *testing.T) {
	for fields, warned := range map[string]bool{
		`"strike":100,"market_price":4`:                                                   false,
		`"strike":130,"market_price":0.0123`:                                              false,
		`"strike":50,"market_price":50.498`:                                               true,
		`"strike":50,"market_price":50.498,"no_greeks":true`:                              true,
		`"strike":50,"market_price":50.4985123456`:                                        false,
		`"strike":200,"market_price":0.01`:                                                true,
		`"strike":60,"market_price":40.6,"exercise":"american","dividends":"0.24:0.0001"`: true,
	} {
		r := Price(t.Context(), rowOf(t, `"spot":100,"years":0.25,"rate":0.04,`+fields))
		if r.Status != OK || strings.Contains(r.Warning, "does not determine") != warned {
			t.Errorf("%s: got %+v, %v", fields, r, r.Reason)
		}
	}
}

func TestGreekErrorsComeOnRequest(t *testing.T) {
	const listed = plain + `,"exercise":"american","dividends":"0.2:3"`
	if r := Price(t.Context(), rowOf(t, listed)); r.Status != OK || r.VegaError != nil {
		t.Errorf("unasked, got %+v", r)
	}
	if r := Price(t.Context(), rowOf(t, listed+`,"greek_errors":true`)); r.VegaError == nil || *r.VegaError <= 0 || *r.VegaError > *r.Vega/100 {
		t.Errorf("asked, got %+v", r)
	}
	if r := Price(t.Context(), rowOf(t, listed+`,"greek_errors":true,"no_greeks":true`)); r.Status != Failed {
		t.Errorf("with no Greeks, got %+v", r)
	}
}

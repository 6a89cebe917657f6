package importer

import (
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

func TestAnFXSmileMayLeaveOutItsTenDeltaQuotes(t *testing.T) {
	for entry, wantTen := range map[string]bool{
		"2026-06-02:9.8%:-1.2%:0.3%":                         false,
		"2026-06-02:9.8%:-1.2%:0.3%:-2.3%:1%":                true,
		"2026-06-02T14:00:00Z:9.8%:-1.2%:0.3%":               false,
		"2026-06-02T10:00:00-04:00:9.8%:-1.2%:0.3%":          false,
		"2026-06-02T10:00-04:00:9.8%:-1.2%:0.3%":             false,
		"2026-06-02T10:00:00-04:00:9.8%:-1.2%:0.3%:-2.3%:1%": true,
	} {
		flags, err := table.New(marketSchema, table.Options{Defaults: map[string]string{"underlying": "USDJPY", "time": "2026-03-02T15:00:00Z", "fx_smile": entry}})
		if err != nil {
			t.Errorf("%s: %v", entry, err)
			continue
		}
		r := flags.Flags()
		smile := readMarket(r, 0)[0].(*domain.MarketUpdate).FXSmile
		if r.Fault() != nil || len(smile) != 1 || smile[0].ATM != 0.098 || *smile[0].BF25 != 0.003 || (smile[0].RR10 != nil) != wantTen {
			t.Errorf("%s is read as %+v: %v", entry, smile, r.Fault())
		}
	}
}

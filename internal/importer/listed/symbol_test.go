package listed

import (
	"fmt"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

func TestSpellings(t *testing.T) {
	for want, spellings := range map[string][]string{
		"WDGT 2026-06-19 call 110": {
			"WDGT260619C00110000", "WDGT  260619C00110000", "WDGT 06/19/2026 110.00 C", "WDGT 19JUN26 110 C", "WDGT 19JUN26 110.0 C",
			"-WDGT260619C110", ".WDGT260619C110", "WDGT_061926C110", "WDGT 6/19/2026 Call $110.00", "WDGT US 06/19/26 C110 Equity",
			"WDGT 100 (Weeklys) 19 JUN 26 110 CALL", "WDGT Jun 19 2026 110.0 Call", "WDGT Jun 19 '26 $110 Call",
			"CALL (WDGT) WIDGET INC JUN 19 26 $110 (100 SHS)", "CALL (WDGT) WIDGET HOLDINGS INCJUN 19 26 $110 (100 SHS)",
		},
		"WDGT 2026-06-05 put 92.5":      {"-WDGT260605P92.5", "WDGT 6/5/2026 Put $92.50", "WDGT 05JUN26 92.5 P", "WDGT 5 JUN 26 92.5 PUT"},
		"BRK.B 2026-02-06 call 495":     {"BRK.B 260206C00495000"},
		"SDS1 2022-02-04 call 3":        {"SDS1220204C00003000", "-SDS1220204C3"},
		"F 2026-01-16 put 7.82":         {"F     260116P00007820"},
		"SPXW 2026-03-20 put 5800":      {"O:spxw260320p05800000", "SPXW 3/20/2026 Put $5,800.00"},
		"BTC 2026-06-26 call 100000":    {"BTC-26JUN26-100000-C"},
		"XRP_USDC 2026-06-05 put 0.625": {"XRP_USDC-5JUN26-0d625-P"},
	} {
		for _, text := range spellings {
			o, isOption, err := Parse(text)
			if got := fmt.Sprint(o.Root, " ", o.Expiry, " ", o.Type, " ", o.Strike); !isOption || err != nil || got != want {
				t.Errorf("%s gives %s, %v, %v; want %s", text, got, isOption, err, want)
			}
		}
	}
	for _, text := range []string{"SPY", "260206C00495000", "SPY260206X00495000", "SPY260206C0049500", "EUR/USD", "US0378331005"} {
		if _, isOption, _ := Parse(text); isOption {
			t.Errorf("%s is taken for an option", text)
		}
	}
	if _, isOption, err := Parse("WDGT 19/06/2026 110.00 C"); !isOption || err == nil {
		t.Error("a thirteenth month is taken")
	}
}

func TestAFamilysNameSettlesInTheMorningOnlyOnAThirdFriday(t *testing.T) {
	for symbol, want := range map[string]domain.SettlesOn{
		"SPX260320C05000000": domain.OnOpen, "SPX260327C05000000": domain.OnClose, "VIX260318C00020000": domain.OnOpen,
	} {
		o, _, _ := Parse(symbol)
		if got := Roots(nil).OfFamily(o).SettlesOn; got != want {
			t.Errorf("%s settles on the %s", symbol, got)
		}
	}
}

// What is read can be written, and read again as the same option.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{"BRK.B 260206C00495000", "WDGT 06/19/2026 110.00 C", "BTC-26JUN26-100000-C", "PUT (A) A INC JUN 19 26 $9.5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		o, isOption, err := Parse(text)
		if !isOption || err != nil {
			return
		}
		if again, readable, _ := Parse(o.String()); readable && again.String() != o.String() {
			t.Errorf("%q is written as %s, which gives %+v", text, o, again)
		}
	})
}

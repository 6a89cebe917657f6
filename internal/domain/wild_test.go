package domain_test

import (
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

func TestWhichTicksAreWild(t *testing.T) {
	for name, c := range map[string]struct {
		ticks []string
		wild  bool // the last of them
	}{
		"a bad print":                {[]string{"2 15:00 80.05", "2 15:01 1"}, true},
		"its repeat":                 {[]string{"2 15:00 80.05", "2 15:01 1", "2 15:02 1.01"}, true},
		"the good tick after it":     {[]string{"2 15:00 80.05", "2 15:01 1", "2 15:02 80"}, false},
		"a gap overnight":            {[]string{"2 20:00 100", "3 15:00 130"}, true},
		"a large but ordinary gap":   {[]string{"2 20:00 100", "3 15:00 85"}, false},
		"a steady slide":             {[]string{"2 15:00 100", "2 16:00 92", "2 17:00 85", "2 18:00 78", "2 19:00 71"}, false},
		"a bad print after a slide":  {[]string{"2 15:00 100", "2 16:00 92", "2 17:00 85", "2 18:00 78", "2 19:00 7.8"}, true},
		"the same gap after a month": {[]string{"2 20:00 100", "30 15:00 130"}, false},
		"the first tick ever":        {[]string{"2 15:00 1"}, false},
	} {
		j := ticks(c.ticks...)
		if got := (&domain.Sentinel{History: j, Calendar: newYork}).Wild(j.ticks[len(j.ticks)-1]); got != c.wild {
			t.Errorf("%s: wild is %t", name, got)
		}
	}
}

func TestALookbackRestsOnTheTickOfItsExtreme(t *testing.T) {
	tl := ticks("2 14:00 100", "2 15:00 1", "2 16:00 100").timeline(newYork)
	got := position(t, `"payoff":"lookback-floating"`).Derive(tl).Decisive(tl.History, tl.Clock)
	if len(got) != 1 || got[0].Price != 1 {
		t.Errorf("its decisive ticks are %v", got)
	}
}

func TestWhichVolsAreWild(t *testing.T) {
	flat := func(vol float64) *domain.MarketData { return &domain.MarketData{Vol: &vol} }
	skewed := &domain.MarketData{Surface: []domain.SurfacePoint{{Vol: 0.9}, {Vol: 0.24}, {Vol: 0.3}}}
	for i, c := range []struct {
		before, now *domain.MarketData
		wild        bool
	}{
		{flat(0.25), flat(2.5), true}, {flat(0.25), flat(0.025), true}, {flat(0.25), flat(0.4), false}, {flat(0), flat(0), false},
		{flat(0.25), skewed, false}, {skewed, flat(0.9), true}, {&domain.MarketData{}, flat(2.5), false},
	} {
		if got := domain.WildVol(c.before, c.now); got != c.wild {
			t.Errorf("case %d: wild is %t", i, got)
		}
	}
}

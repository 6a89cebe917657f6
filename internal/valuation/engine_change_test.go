package valuation

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// storedPuts is a run of American puts by an engine version. It is not full, so no total gives an alteration away.
func storedPuts(t *testing.T, engine string, count int) *Stored {
	t.Helper()
	const clock = domain.Instant(1_770_000_000_000_000)
	s := &Stored{SpotInJournal: true, Positions: count}
	s.Engine, s.Snapshot = engine, Snapshot{
		Underlying: "X", Purpose: Live, Clock: clock, Spot: domain.Print{Time: clock, Price: 100},
		Market: &domain.Market{MarketData: domain.MarketData{Vol: new(0.2), Rate: new(0.05)}}, Config: &Config{},
	}
	for i := range count {
		trade := &domain.Trade{ID: fmt.Sprint("T", i), Quantity: 1, Expiry: domain.When{Instant: clock + 2e13}}
		trade.Type, trade.Exercise, trade.Payoff, trade.Strike = option.Put, option.American, option.Vanilla, 100
		s.Holdings = append(s.Holdings, Holding{Position: domain.NewPosition(trade, clock, nil), Standing: domain.Standing{State: domain.Live}})
	}
	var err error
	if s.Valuations, err = Value(t.Context(), &s.Snapshot, s.Holdings); err != nil || s.Failures() > 0 {
		t.Fatalf("%+v: %v", s.Valuations[0].Note, err)
	}
	s.Digest = InputDigest(&s.Snapshot, s.MarketDigest, s.ConfigDigest, s.Holdings)
	return s
}

func TestReplayAcceptsOnlyWhatAChangeAccountsFor(t *testing.T) {
	lastBit := func(v *Valuation) { v.Price = math.Nextafter(v.Price, 0) }
	within := func(v *Valuation) { v.Price += 1.9 * v.ErrorEstimate }
	beyond := func(v *Valuation) { v.Price += 2.1*v.ErrorEstimate + 1e-10 }
	delta := func(v *Valuation) { v.Delta *= 1.5 }
	change := func(kind EngineChangeKind, exercise option.Exercise) []EngineChange {
		return []EngineChange{{"listed", 2, kind, func(c *Case) bool { return c.Request.Exercise == exercise }}}
	}
	for name, c := range map[string]struct {
		engine   string
		list     []EngineChange
		alter    func(*Valuation)
		accepted string
	}{
		"an unlisted method keeps its bits":    {"1", change(Correction, option.European), lastBit, ""},
		"a new method within the estimates":    {"1", change(NewMethod, option.American), within, "listed"},
		"a new method beyond them":             {"1", change(NewMethod, option.American), beyond, ""},
		"a new method with another delta":      {"1", change(NewMethod, option.American), delta, ""},
		"corrected Greeks":                     {"1", change(GreeksCorrection, option.American), delta, "listed"},
		"corrected Greeks with another price":  {"1", change(GreeksCorrection, option.American), beyond, ""},
		"a correction":                         {"1", change(Correction, option.American), beyond, "listed"},
		"a correction that the run had":        {"2+fma.other", change(Correction, option.American), beyond, ""},
		"other arithmetic within the estimate": {"2+fma.other", nil, within, WithinEstimates},
	} {
		s := storedPuts(t, c.engine, 1)
		c.alter(&s.Valuations[0])
		r, err := s.replay(t.Context(), c.list)
		if err != nil || len(r.Differences) != 1 {
			t.Fatalf("%s: %+v: %v", name, r, err)
		}
		if strings.Contains(r.ReplayEngine, "+") && r.Differences[0].Accepted == WithinEstimates {
			continue // this build's own arithmetic is not the release's
		}
		if r.Differences[0].Accepted != c.accepted || (r.Verdict == OtherEngine) != (c.accepted != "") {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestAcceptedDifferencesHideNoOther(t *testing.T) {
	const count = listed + 5
	s := storedPuts(t, "1", count)
	for i := range s.Valuations {
		s.Valuations[i].Price++
	}
	last := s.Holdings[count-1].Trade
	list := []EngineChange{{"listed", 2, Correction, func(c *Case) bool { return c.Holding.Trade != last }}}
	r, err := s.replay(t.Context(), list)
	if err != nil || r.Verdict != Different || r.Differences[0].TradeID != last.ID || r.More != 5 || r.Changed != count-1 {
		t.Errorf("%s with %+v first, %d more and %d changed: %v", r.Verdict, r.Differences[0], r.More, r.Changed, err)
	}
	s.Spot.Price++ // and nothing is accepted once an input has been altered
	if r, _ := s.replay(t.Context(), list); r.Verdict != Different || r.Changed != 0 {
		t.Errorf("%s with %d changed", r.Verdict, r.Changed)
	}
}

func TestEveryChangeIsInTheUpgradeNotes(t *testing.T) {
	notes, err := os.ReadFile("../../docs/upgrading.md")
	if err != nil {
		t.Fatal(err)
	}
	kinds := map[EngineChangeKind]string{NewMethod: "New method", GreeksCorrection: "Correction of Greeks", Correction: "Correction"}
	for _, change := range engineChanges {
		if row := fmt.Sprintf("\n| `%s` | %s |", change.Name, kinds[change.Kind]); !strings.Contains(string(notes), row) {
			t.Errorf("docs/upgrading.md has no row that starts %q", row[1:])
		}
	}
}

package valuation

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"sync"

	"github.com/tickmark/tickmark/internal/numerics"
)

// Verdict is the outcome of a replay.
type Verdict string

// The verdicts. OtherEngine is given only where the inputs are intact, and every difference in the results is accepted.
const (
	Identical   Verdict = "identical"
	Different   Verdict = "different"
	OtherEngine Verdict = "other-engine"
)

// Replay is the comparison of a stored run with the same run computed again.
type Replay struct {
	RunID        int64        `json:"run_id"`
	Verdict      Verdict      `json:"verdict"       enum:"identical,different,other-engine"`
	Engine       string       `json:"engine"        doc:"The engine version that made the run"`
	ReplayEngine string       `json:"replay_engine" doc:"The engine version that replayed it"`
	Positions    int          `json:"positions"`
	Differences  []Difference `json:"differences"`
	More         int          `json:"more,omitzero" doc:"Differences beyond those listed"`
	Changed      int          `json:"changed,omitzero" doc:"Valuations that differ for an accepted reason"`

	accepted []Difference // listed after the others, which they must not crowd out
	excuse   string       // for the valuation that is being compared
}

// Difference is one thing that did not come out as stored. TradeID is empty where it concerns the whole run.
type Difference struct {
	TradeID  string `json:"trade_id,omitzero"`
	Field    string `json:"field"`
	Stored   string `json:"stored"`
	Replayed string `json:"replayed"`
	Accepted string `json:"accepted,omitzero" doc:"Why it is no fault: the name of a change between the engine versions, or within-estimates"`
}

// Stored is a run as it was read back, with the facts against which it is checked.
type Stored struct {
	Run
	MarketDigest, ConfigDigest Digest // of the documents as they were read
	SpotInJournal              bool
	Currency                   string
	Positions, Failed          int
}

// Unreadable is the replay of a run whose stored form is damaged.
func Unreadable(id int64, damage error) Replay {
	return Replay{
		RunID: id, Verdict: Different, ReplayEngine: numerics.EngineVersion(),
		Differences: []Difference{{Field: "inputs", Stored: damage.Error(), Replayed: "nothing: the run cannot be read"}},
	}
}

// Replay values the holdings again and compares bit for bit. In a run by another engine version, it accepts the
// differences that the list of changes accounts for. The error is that of ctx.
func (s *Stored) Replay(ctx context.Context) (Replay, error) { return s.replay(ctx, engineChanges) }

func (s *Stored) replay(ctx context.Context, list []EngineChange) (Replay, error) {
	r := Replay{RunID: s.ID, Verdict: Identical, Engine: s.Engine, ReplayEngine: numerics.EngineVersion(), Positions: len(s.Holdings), Differences: []Difference{}}
	r.compareInputs(s)
	otherEngine := len(r.Differences) == 0 && r.Engine != r.ReplayEngine
	again, err := Value(ctx, &s.Snapshot, s.Holdings)
	if err != nil {
		return Replay{}, err
	}
	var totals Totals
	valuer := sync.OnceValue(func() *Valuer { return NewValuer(&s.Snapshot) })
	for i := range s.Holdings {
		h := &s.Holdings[i]
		if otherEngine && !same(&s.Valuations[i], &again[i], s.Purpose) {
			c := Case{Snapshot: &s.Snapshot, Holding: h, Stored: &s.Valuations[i], Replayed: &again[i]}
			valuer().prepare(h, &c.Request, new(Valuation))
			if r.excuse = c.excuse(list, r.Engine, r.ReplayEngine); r.excuse != "" {
				r.Changed++
			}
		}
		r.compareValuation(h.Trade.ID, &s.Valuations[i], &again[i], s.Purpose)
		r.excuse = ""
		totals.Add(h.Trade, s.Valuations[i].OK(), h.CashPaid(), h.Standing.NotStarted)
	}
	if s.Full {
		r.compareTotals(s.Totals, totals.Take())
	} else if otherEngine { // an accepted change could hide an altered figure
		r.compareTotals(wholeBooks(s.Totals, totals.Take()))
	}
	switch {
	case len(r.Differences) > 0:
		r.Verdict = Different
	case otherEngine:
		r.Verdict = OtherEngine
	}
	room := min(listed-len(r.Differences), len(r.accepted))
	r.Differences, r.More, r.accepted = append(r.Differences, r.accepted[:room]...), r.More+len(r.accepted)-room, nil
	return r, nil
}

func same(stored, again *Valuation, purpose Purpose) bool {
	var r Replay
	r.compareValuation("", stored, again, purpose)
	return len(r.Differences) == 0
}

func (r *Replay) compareInputs(s *Stored) {
	digest := InputDigest(&s.Snapshot, s.MarketDigest, s.ConfigDigest, s.Holdings)
	r.compare("", "inputs", fmt.Sprintf("digest %x", s.Digest), fmt.Sprintf("digest %x", digest))
	r.compare("", "currency", s.Currency, s.Market.Currency)
	r.compare("", "positions", strconv.Itoa(s.Positions), strconv.Itoa(len(s.Holdings)))
	r.compare("", "failed", strconv.Itoa(s.Failed), strconv.Itoa(s.Failures()))
	if !s.Spot.IsZero() && !s.SpotInJournal {
		r.compare("", "spot", fmt.Sprintf("%v at %s", s.Spot.Price, s.Spot.Time), "no such tick in the journal")
	}
}

func (r *Replay) compareValuation(trade string, stored, again *Valuation, purpose Purpose) {
	r.compareFigures(trade, "price", stored.Figures, again.Figures)
	if purpose == EndOfDay || stored.Vol != 0 { // the live results of schema 2 have none
		r.compareBits(trade, "vol", stored.Vol, again.Vol)
	}
	if purpose == EndOfDay { // live results do not keep it
		r.compareBits(trade, "rate", stored.Rate, again.Rate)
	}
	if a, b := stored.Note, again.Note; *a != *b {
		r.compare(trade, "method", string(a.Method), string(b.Method))
		if a.Model != "" { // engine 1 named none
			r.compare(trade, "model", string(a.Model), string(b.Model))
			r.compareBits(trade, "misfit", a.Misfit, b.Misfit)
		}
		r.compare(trade, "sizes", fmt.Sprintf("%+v", a.Sizes), fmt.Sprintf("%+v", b.Sizes))
		// The wording of a message may improve from release to release without the engine's version changing.
		r.compare(trade, "warning", strconv.FormatBool(a.Warning != ""), strconv.FormatBool(b.Warning != ""))
		r.compare(trade, "reason", string(a.Reason.Code), string(b.Reason.Code))
	}
}

// wholeBooks keeps the totals of the books whose every position is in a run that is not full.
func wholeBooks(stored, again []Total) (keptStored, keptAgain []Total) {
	byBook := make(map[string]Total, len(stored))
	for _, total := range stored {
		byBook[total.Book] = total
	}
	for _, total := range again {
		if was := byBook[total.Book]; was.Positions == total.Positions {
			keptStored, keptAgain = append(keptStored, was), append(keptAgain, total)
		}
	}
	return keptStored, keptAgain
}

// compareTotals checks the stored totals against the stored valuations. A book that holds only final positions is
// in no run but the totals', and must be worth nothing. The total of a book with positions that are valued apart holds
// other runs' figures, and cannot be checked from this one.
func (r *Replay) compareTotals(stored, again []Total) {
	books := make(map[string]Total, len(again))
	for _, total := range again {
		books[total.Book] = total
	}
	figures := func(t Total) Figures { return Figures{t.Value, t.Greeks, t.ErrorEstimate} }
	for _, total := range stored {
		if total.Apart == 0 {
			r.compareFigures("", "value", figures(total), figures(books[total.Book]))
		}
		delete(books, total.Book)
	}
	r.compare("", "books without a total", "0", strconv.Itoa(len(books)))
}

func (r *Replay) compareFigures(trade, price string, a, b Figures) {
	r.compareBits(trade, price, a.Price, b.Price)
	r.compareBits(trade, "delta", a.Delta, b.Delta)
	r.compareBits(trade, "gamma", a.Gamma, b.Gamma)
	r.compareBits(trade, "vega", a.Vega, b.Vega)
	r.compareBits(trade, "theta", a.Theta, b.Theta)
	r.compareBits(trade, "rho", a.Rho, b.Rho)
	r.compareBits(trade, "error_estimate", a.ErrorEstimate, b.ErrorEstimate)
}

func (r *Replay) compareBits(trade, field string, stored, again float64) {
	if math.Float64bits(stored) != math.Float64bits(again) {
		r.add(Difference{trade, field, fmt.Sprint(stored), fmt.Sprint(again), r.excuse})
	}
}

func (r *Replay) compare(trade, field, stored, again string) {
	if stored != again {
		r.add(Difference{trade, field, stored, again, r.excuse})
	}
}

// listed is the most differences that a replay lists.
const listed = 1000

func (r *Replay) add(d Difference) {
	list := &r.Differences
	if d.Accepted != "" {
		list = &r.accepted
	}
	if len(*list) < listed {
		*list = append(*list, d)
	} else {
		r.More++
	}
}

//go:build ignore

// This program is compiled inside the source of the first release, by the script beside it, and so is written against
// that release's packages. It reads the format of today's package runfile.
package main

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// The file's names are these, in small letters and with underscores.
type (
	file struct {
		Format, Engine, Underlying, Currency, Digest, Market, Config string

		RunID               int64
		Purpose             valuation.Purpose
		ValuedAt            domain.Instant
		Spot                domain.Print
		SpotInJournal, Full bool
		Positions, Failed   int
		Totals, Results     []row
	}
	row struct {
		Book, Trade string
		option.Greeks
		Price, ErrorEstimate, Vol, Rate float64
		Note                            valuation.Note
	}
)

func main() {
	if len(os.Args) < 2 {
		fmt.Fprintln(os.Stderr, "name the files that `tickmark export` wrote")
		os.Exit(2)
	}
	status := 0
	for _, path := range os.Args[1:] {
		r, err := replay(path)
		switch {
		case err != nil:
			fmt.Fprintf(os.Stderr, "%s: %v\n", path, err)
			status = 2
		case r.Verdict == valuation.Identical:
			fmt.Printf("Run %d: identical, bit for bit; valuations: %d\n", r.RunID, r.Positions)
		default:
			fmt.Printf("Run %d: different\n", r.RunID)
			for _, d := range r.Differences {
				fmt.Printf("  %q  %s  stored %s  replayed %s\n", d.TradeID, d.Field, d.Stored, d.Replayed)
			}
			status = max(status, 1)
		}
	}
	os.Exit(status)
}

func replay(path string) (valuation.Replay, error) {
	var f file
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &f, json.MatchCaseInsensitiveNames(true))
	}
	switch {
	case err != nil:
		return valuation.Replay{}, err
	case f.Format != "tickmark-run-1":
		return valuation.Replay{}, errors.New("it is not a run that `tickmark export` wrote")
	case f.Engine != numerics.EngineVersion():
		return valuation.Replay{}, fmt.Errorf("engine %s made it, and this is engine %s; use `tickmark replay --file`", f.Engine, numerics.EngineVersion())
	}
	s := &valuation.Stored{
		MarketDigest: sha256.Sum256([]byte(f.Market)), ConfigDigest: sha256.Sum256([]byte(f.Config)),
		SpotInJournal: f.SpotInJournal, Currency: f.Currency, Positions: f.Positions, Failed: f.Failed,
	}
	s.ID, s.Engine, s.Full = f.RunID, f.Engine, f.Full
	s.Snapshot = valuation.Snapshot{Underlying: f.Underlying, Purpose: f.Purpose, Clock: f.ValuedAt, Spot: f.Spot, Market: &domain.Market{}, Config: &valuation.Config{}}
	digest, err := hex.DecodeString(f.Digest)
	copy(s.Digest[:], digest)
	if err := errors.Join(err, json.Unmarshal([]byte(f.Market), s.Market), json.Unmarshal([]byte(f.Config), s.Config)); err != nil {
		return valuation.Replay{}, err
	}
	for _, t := range f.Totals {
		s.Totals = append(s.Totals, valuation.Total{Book: t.Book, Value: t.Price, Greeks: t.Greeks, ErrorEstimate: t.ErrorEstimate})
	}
	for _, r := range f.Results {
		trade := new(domain.Trade)
		if err := json.Unmarshal([]byte(r.Trade), trade); err != nil || trade.Observations > domain.MaxDates {
			return valuation.Replay{}, errors.Join(errors.New("a trade is damaged"), err)
		}
		s.Holdings = append(s.Holdings, valuation.Holding{
			Position: domain.NewPosition(trade, r.Note.Start, s.Market.Calendar), Fingerprint: domain.Fingerprint([]byte(r.Trade)), Standing: r.Note.Standing,
		})
		figures := valuation.Figures{Price: r.Price, Greeks: r.Greeks, ErrorEstimate: r.ErrorEstimate}
		s.Valuations = append(s.Valuations, valuation.Valuation{Figures: figures, Note: &r.Note, Vol: r.Vol, Rate: r.Rate})
	}
	return s.Replay(context.Background())
}

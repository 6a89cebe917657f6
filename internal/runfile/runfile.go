// Package runfile is a run as one file: all that a replay needs, so that it needs no database. The format is public,
// and docs/audit.md describes it.
package runfile

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Format names this layout. Fields may be added under the same name, but none changes its meaning.
const Format = "tickmark-run-1"

// MaxBytes bounds a file that is read: room for a run of a million positions.
const MaxBytes = 2 << 30

// File is an exported run. The market, the configuration and the trades are the stored JSON as text, byte for byte,
// because the digest is of those bytes.
type File struct {
	Format        string            `json:"format"`
	RunID         int64             `json:"run_id"`
	Engine        string            `json:"engine" doc:"The engine version that made the run"`
	Purpose       valuation.Purpose `json:"purpose" enum:"live,eod"`
	Underlying    string            `json:"underlying"`
	Date          domain.Date       `json:"date,omitzero"`
	ValuedAt      domain.Instant    `json:"valued_at,omitzero"`
	Spot          domain.Print      `json:"spot,omitzero"`
	SpotInJournal bool              `json:"spot_in_journal" doc:"The journal held the spot's tick when the run was exported"`
	Currency      string            `json:"currency"`
	Full          bool              `json:"full"`
	Positions     int               `json:"positions"`
	Failed        int               `json:"failed"`
	Digest        string            `json:"digest"`
	Market        string            `json:"market"`
	Config        string            `json:"config"`
	Totals        []BookTotal       `json:"totals"`
	Results       []PositionResult  `json:"results"`
}

// StoredFigures are a price or a value, with its Greeks and its error estimate.
type StoredFigures struct {
	Price         float64 `json:"price"`
	Delta         float64 `json:"delta"`
	Gamma         float64 `json:"gamma"`
	Vega          float64 `json:"vega"`
	Theta         float64 `json:"theta"`
	Rho           float64 `json:"rho"`
	ErrorEstimate float64 `json:"error_estimate"`
}

func figuresOf(price float64, g option.Greeks, estimate float64) StoredFigures {
	return StoredFigures{price, g.Delta, g.Gamma, g.Vega, g.Theta, g.Rho, estimate}
}

func (f *StoredFigures) greeks() option.Greeks {
	return option.Greeks{Delta: f.Delta, Gamma: f.Gamma, Vega: f.Vega, Theta: f.Theta, Rho: f.Rho}
}

// BookTotal is a book's total in the run. Its price is the book's value.
type BookTotal struct {
	Book      string `json:"book"`
	Positions int    `json:"positions"`
	StoredFigures
	ValuedApart int `json:"valued_apart,omitzero" doc:"Positions whose figures in this total come from other runs"`
}

// PositionResult is a position, and what the run made of it.
type PositionResult struct {
	Trade string `json:"trade"`
	StoredFigures
	Vol  float64         `json:"vol"`
	Rate float64         `json:"rate"`
	Note *valuation.Note `json:"note" doc:"The position's past, the method, and any failure"`
}

// Texts are a run's documents as they are stored.
type Texts struct {
	Market, Config string
	Trades         []string // of each holding
}

// New returns the file of a stored run.
func New(s *valuation.Stored, texts Texts) *File {
	f := &File{
		Format: Format, RunID: s.ID, Engine: s.Engine, Purpose: s.Purpose, Underlying: s.Underlying, Date: s.Date, ValuedAt: s.Clock,
		Spot: s.Spot, SpotInJournal: s.SpotInJournal, Currency: s.Currency, Full: s.Full, Positions: s.Positions, Failed: s.Failed,
		Digest: hex.EncodeToString(s.Digest[:]), Market: texts.Market, Config: texts.Config,
	}
	for _, t := range s.Totals {
		f.Totals = append(f.Totals, BookTotal{t.Book, t.Positions, figuresOf(t.Value, t.Greeks, t.ErrorEstimate), t.Apart})
	}
	for i, v := range s.Valuations {
		f.Results = append(f.Results, PositionResult{texts.Trades[i], figuresOf(v.Price, v.Greeks, v.ErrorEstimate), v.Vol, v.Rate, v.Note})
	}
	return f
}

// Read reads a file, and refuses anything that is not a whole one.
func Read(r io.Reader) (*File, error) {
	var f File
	limited := &io.LimitedReader{R: r, N: MaxBytes + 1}
	err := json.UnmarshalRead(transform.NewReader(limited, unicode.BOMOverride(transform.Nop)), &f) // PowerShell's > writes UTF-16
	switch {
	case limited.N == 0:
		return nil, fmt.Errorf("it is longer than the limit of %d bytes", int64(MaxBytes))
	case f.Format == "":
		return nil, errors.New("it is not a run that `tickmark export` wrote")
	case f.Format != Format:
		return nil, fmt.Errorf("its format is %.40q, and this release reads %s; use the release that exported it", f.Format, Format)
	case err != nil:
		return nil, fmt.Errorf("it is cut short or damaged: %w", err)
	}
	return &f, nil
}

// Replay computes the run again and compares, as the replay of a stored run does. The error is that of ctx.
func (f *File) Replay(ctx context.Context) (replay valuation.Replay, err error) {
	defer func() { // valuation trusts its inputs to have been validated, and an edited file's have not
		if fault := recover(); fault != nil {
			replay, err = valuation.Unreadable(f.RunID, fmt.Errorf("they are not valid: %v", fault)), nil
		}
	}()
	s, damage := f.stored()
	if damage != nil {
		return valuation.Unreadable(f.RunID, damage), nil // damage is a verdict
	}
	return s.Replay(ctx)
}

func (f *File) stored() (*valuation.Stored, error) {
	s := &valuation.Stored{
		MarketDigest: sha256.Sum256([]byte(f.Market)), ConfigDigest: sha256.Sum256([]byte(f.Config)),
		SpotInJournal: f.SpotInJournal, Currency: f.Currency, Positions: f.Positions, Failed: f.Failed,
	}
	s.ID, s.Engine, s.Date, s.Full = f.RunID, f.Engine, f.Date, f.Full
	s.Snapshot = valuation.Snapshot{Underlying: f.Underlying, Purpose: f.Purpose, Clock: f.ValuedAt, Spot: f.Spot, Market: &domain.Market{}, Config: &valuation.Config{}}
	digest, err := hex.DecodeString(f.Digest)
	copy(s.Digest[:], digest)
	if err := errors.Join(err, json.Unmarshal([]byte(f.Market), s.Market), json.Unmarshal([]byte(f.Config), s.Config)); err != nil {
		return nil, fmt.Errorf("its digest, market or configuration: %w", err)
	}
	for _, t := range f.Totals {
		s.Totals = append(s.Totals, valuation.Total{Book: t.Book, Positions: t.Positions, Value: t.Price, Greeks: t.greeks(), ErrorEstimate: t.ErrorEstimate, Apart: t.ValuedApart})
	}
	for i, r := range f.Results {
		trade := new(domain.Trade)
		if err := json.Unmarshal([]byte(r.Trade), trade); err != nil || r.Note == nil || trade.Observations > domain.MaxDates {
			return nil, fmt.Errorf("result %d lacks a sound trade or its note", i+1)
		}
		position := domain.NewPosition(trade, r.Note.Start, s.Market.Calendar)
		s.Holdings = append(s.Holdings, valuation.NewHolding(position, int32(i), domain.Fingerprint([]byte(r.Trade)), r.Note.Standing))
		figures := valuation.Figures{Price: r.Price, Greeks: r.greeks(), ErrorEstimate: r.ErrorEstimate}
		s.Valuations = append(s.Valuations, valuation.Valuation{Figures: figures, Note: r.Note, Vol: r.Vol, Rate: r.Rate})
	}
	return s, nil
}

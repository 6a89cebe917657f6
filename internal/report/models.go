package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// TradeModels is a position under each model that its market has the inputs of.
type TradeModels struct {
	Items  []Valuation  `json:"items"`
	Model  option.Model `json:"model,omitzero"  doc:"The one that values it"`
	Spread *float64     `json:"spread,omitzero" doc:"The highest value less the lowest; absent if only one model prices it"`
}

// NewTradeModels describes the one holding of a run.
func NewTradeModels(run *valuation.Run, models []valuation.UnderModel) *TradeModels {
	out := &TradeModels{Items: []Valuation{}, Model: run.Valuations[0].Note.Model}
	mark := Mark{RunID: run.ID, ValuedAt: run.Clock, Spot: run.Spot, Currency: run.Market.Currency}
	var values valuation.Spread
	for _, under := range models {
		v := NewValuation(run.Holdings[0].AsBooked(), mark, &under.Valuations[0])
		if v.Status == OK && v.Model == "" { // it has ended, or is no option
			break
		}
		if v.Model = under.Model; v.Status == OK {
			values.Add(v.Value)
		}
		out.Items = append(out.Items, v)
	}
	out.Spread = values.Width()
	return out
}

// ModelValues are the value of some positions under each model. A position that a model cannot price, or whose market
// lacks that model's inputs, counts there at its official value.
type ModelValues struct {
	Value         float64 `json:"value" doc:"The official one"`
	BlackScholes  float64 `json:"black_scholes"`
	LocalVol      float64 `json:"local_vol"`
	Heston        float64 `json:"heston"`
	VarianceGamma float64 `json:"variance_gamma"`
	Spread        float64 `json:"spread"         doc:"The highest of the four less the lowest"`
	ErrorEstimate float64 `json:"error_estimate" doc:"Of any one of the four"`
}

func (m *ModelValues) under(model option.Model) *float64 {
	switch model {
	case option.LocalVol:
		return &m.LocalVol
	case option.Heston:
		return &m.Heston
	case option.VarianceGamma:
		return &m.VarianceGamma
	}
	return &m.BlackScholes
}

func (m *ModelValues) measure() {
	m.Spread = max(m.BlackScholes, m.LocalVol, m.Heston, m.VarianceGamma) - min(m.BlackScholes, m.LocalVol, m.Heston, m.VarianceGamma)
}

// BookModelRisk is one book's positions in one currency.
type BookModelRisk struct {
	Book      string `json:"book"`
	Currency  string `json:"currency"`
	Positions int    `json:"positions"`
	Failed    int    `json:"failed"   doc:"Positions with no official value; they add nothing"`
	Unpriced  int    `json:"unpriced" doc:"Positions that a model of their market could not price"`
	ModelValues
	GrossSpread float64 `json:"gross_spread" doc:"The sum of the positions' own spreads, in which longs and shorts do not cancel"`
}

// TradeModelRisk is one position.
type TradeModelRisk struct {
	TradeID    string       `json:"trade_id"`
	Book       string       `json:"book"`
	Underlying string       `json:"underlying"`
	Currency   string       `json:"currency"`
	Model      option.Model `json:"model,omitzero"`
	ModelValues
}

// ModelRisk is how far an end of day's values depend on the model.
type ModelRisk struct {
	Date     domain.Date      `json:"date"`
	Revision int              `json:"revision"`
	Items    []BookModelRisk  `json:"items"`
	Trades   []TradeModelRisk `json:"trades" doc:"The positions with the widest spreads, at most 100 of each book and currency"`

	books map[[2]string]*bookModelRisk
}

type bookModelRisk struct {
	BookModelRisk
	trades []TradeModelRisk
}

// Add takes in a run's positions.
func (r *ModelRisk) Add(run *valuation.Run, models []valuation.UnderModel) {
	if r.books == nil {
		r.books = map[[2]string]*bookModelRisk{}
	}
	for i := range run.Holdings {
		t, official := run.Holdings[i].Trade, &run.Valuations[i]
		key := [2]string{t.Book, run.Market.Currency}
		if r.books[key] == nil {
			r.books[key] = &bookModelRisk{BookModelRisk: BookModelRisk{Book: key[0], Currency: key[1]}}
		}
		book := r.books[key]
		if book.Positions++; official.Note.Failed() {
			book.Failed++
			continue
		}
		value, estimate, unpriced := t.Scale(official.Price), official.ErrorEstimate, false
		own := ModelValues{Value: value, BlackScholes: value, LocalVol: value, Heston: value, VarianceGamma: value}
		for _, under := range models {
			if f := under.Valuations[i].OK(); f == nil {
				unpriced = true
			} else if under.Model != official.Note.Model {
				*own.under(under.Model), estimate = t.Scale(f.Price), max(estimate, f.ErrorEstimate)
			}
		}
		own.ErrorEstimate = max(t.Scale(estimate), -t.Scale(estimate))
		if own.measure(); own.Spread > 0 {
			book.trades = append(book.trades, TradeModelRisk{t.ID, t.Book, run.Underlying, key[1], official.Note.Model, own})
		}
		if unpriced {
			book.Unpriced++
		}
		book.Value, book.GrossSpread, book.ErrorEstimate = book.Value+value, book.GrossSpread+own.Spread, book.ErrorEstimate+own.ErrorEstimate
		for _, model := range valuation.ComparedModels {
			*book.under(model) += *own.under(model)
		}
	}
}

// Finish fills in the lists.
func (r *ModelRisk) Finish() {
	const widest = 100
	r.Items, r.Trades = []BookModelRisk{}, []TradeModelRisk{}
	for _, key := range slices.SortedFunc(maps.Keys(r.books), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
		book := r.books[key]
		book.measure()
		slices.SortStableFunc(book.trades, func(a, b TradeModelRisk) int { return cmp.Compare(b.Spread, a.Spread) })
		r.Items, r.Trades = append(r.Items, book.BookModelRisk), append(r.Trades, book.trades[:min(len(book.trades), widest)]...)
	}
}

package api

import (
	"context"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
)

// priceRequest is one row or an array of them. The rows are still text, so that each can fail alone.
type priceRequest struct {
	rows  []jsontext.Value
	array bool
}

func (p *priceRequest) read(text []byte) error {
	if p.array = jsontext.Value(text).Kind() == '['; !p.array {
		p.rows = []jsontext.Value{text}
		return nil
	}
	if err := json.Unmarshal(text, &p.rows, lenient, jsontext.AllowDuplicateNames(true)); err != nil {
		return domain.Refuse(domain.Malformed, "", "malformed JSON: %v", err)
	}
	if len(p.rows) > MaxPriceRows {
		return tooMuch("the array has %d rows; the limit is %d", len(p.rows), MaxPriceRows)
	}
	return nil
}

// Schema implements huma.SchemaProvider.
func (priceRequest) Schema(r huma.Registry) *huma.Schema {
	return oneOf[calculator.Row, []calculator.Row](r)
}

// priceAnswer has the shape of its request: one result, or a list.
type priceAnswer struct {
	report.Page[calculator.Result]
	array bool
}

// MarshalJSONTo implements json.MarshalerTo.
func (a *priceAnswer) MarshalJSONTo(e *jsontext.Encoder) error {
	if a.array {
		return json.MarshalEncode(e, a.Page)
	}
	return json.MarshalEncode(e, a.Items[0])
}

// Schema implements huma.SchemaProvider.
func (priceAnswer) Schema(r huma.Registry) *huma.Schema {
	return oneOf[calculator.Result, report.Page[calculator.Result]](r)
}

func price(ctx context.Context, _ *caller, in *priceRequest) (*priceAnswer, error) {
	answer := &priceAnswer{array: in.array}
	for _, text := range in.rows {
		var row calculator.Row
		reason := domain.Unmarshal(text, &row)
		result := calculator.Failure(row.ID, reason)
		if reason == nil {
			result = calculator.Price(ctx, row)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if result.Reason != nil && !in.array {
			return nil, result.Reason
		}
		answer.Items = append(answer.Items, result)
	}
	return answer, nil
}

type compareRequest struct {
	calculator.Row
	Converge bool `json:"converge,omitzero" doc:"Also run each method that has sizes up a ladder of them"`
}

func compare(ctx context.Context, _ *caller, in *compareRequest) (*calculator.Comparison, error) {
	comparison, reason := calculator.Compare(ctx, in.Row, in.Converge)
	if reason != nil {
		return nil, reason
	}
	return &comparison, nil
}

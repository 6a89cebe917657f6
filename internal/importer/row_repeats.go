package importer

import (
	"math"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// repeatedFields are the fields that taskOf copies into a row and makes no other use of, in the order of repeat.
var repeatedFields = []string{"strike", "spot", "years", "days", "vol", "rate", "yield", "market_price"}

// patterns holds a row of each shape that a file has had, from which later rows of the shape are made.
type patterns map[int]*pattern

type pattern struct {
	row    calculator.Row
	byDays bool // its years were counted from days
}

// learn keeps the task of a record as the pattern of its shape, unless its numbers or its label had a say in more than
// their own fields: where a quote stands in for the vol, or a symbol for the strike, or the two must agree.
func (p patterns) learn(r *table.Record, task *calculator.Task) {
	if r.Shape == 0 || p[r.Shape] != nil || task.Fault != nil || r.Amount("strike") <= 0 {
		return
	}
	if _, field := listedIn(r, symbolFields(r)...); field != "" || r.HasColumn("bid") || r.HasColumn("call_bid") || r.HasColumn("option_last") {
		return
	}
	dated := r.Has("expiry") && (r.Has("as_of") || r.Has("quote_date"))
	if r.Has("days") && (dated || r.Has("years")) {
		return
	}
	p[r.Shape] = &pattern{task.Row, r.Has("days")}
}

// repeat sets row to a pattern with other numbers, and reports whether there is one that they fit.
func (p patterns) repeat(row *calculator.Row, shape int, label string, given []float64) bool {
	from := p[shape]
	if strike, days := given[0], given[3]; from == nil || strike <= 0 || days < 0 {
		return false
	}
	*row = from.row
	if label != "" {
		row.ID = label
	}
	x := new([8]float64(given))
	if !math.IsNaN(x[0]) {
		row.Strike = x[0]
	}
	if from.byDays {
		x[2] = x[3] / 365
	}
	for i, to := range [...]**float64{1: &row.Spot, 2: &row.Years, 4: &row.Vol, 5: &row.Rate, 6: &row.Yield, 7: &row.MarketPrice} {
		if to != nil && !math.IsNaN(x[i]) {
			*to = &x[i]
		}
	}
	return true
}

package table

import (
	"slices"
	"strings"
)

// unstacked reads the table that pandas writes for several symbols, as yfinance saves a download. Its header has three
// lines: the field of each column, the symbol of each, and the name of the first. It gives one row for each symbol.
type unstacked struct {
	rows
	ahead []row
	// places holds, for each symbol, the column of each field or 0. It is nil for a table of any other kind.
	places  [][]int
	symbols []string
	width   int
}

// reshape turns a stacked table into a plain one, if the schema allows for that.
func (t *Table) reshape(from rows) rows {
	if !t.schema.Stacked {
		return from
	}
	u := &unstacked{rows: from}
	for _, labels := range [][]string{{"price", "ticker", ""}, {"price", "ticker", ""}, {"date", "datetime"}} {
		r, err := from.next()
		if err != nil {
			return u // it shows again at the next read
		}
		if u.ahead = append(u.ahead, r); len(r.cells) < 2 && len(u.ahead) < 3 || len(r.cells) == 0 || !slices.Contains(labels, fold(r.cells[0].text)) {
			return u
		}
		if d, ok := from.(*delimited); ok && d.score != nil { // the lines below may be data, which cannot tell a separator
			defer func(score func([]cell) int) { d.score = score }(d.score)
			d.score = nil
		}
	}
	fields, symbols, index := u.ahead[0].cells, u.ahead[1].cells, u.ahead[2]
	if len(fields) != len(symbols) || len(fields) > maxStackedColumns || !isBlank(index.cells[1:]) {
		return u
	}
	if slices.ContainsFunc(symbols, func(c cell) bool { return c.text == "Close" }) || strings.EqualFold(fields[0].text, "ticker") {
		fields, symbols = symbols, fields
	}
	header := row{line: u.ahead[0].line, cells: []cell{index.cells[0], {text: "Ticker"}}}
	for _, c := range fields[1:] {
		if !slices.Contains(header.cells, c) && len(header.cells) <= maxColumns {
			header.cells = append(header.cells, c)
		}
	}
	for i := 1; i < len(fields); i++ {
		s := slices.Index(u.symbols, symbols[i].text)
		if s < 0 {
			s, u.symbols, u.places = len(u.symbols), append(u.symbols, symbols[i].text), append(u.places, make([]int, len(header.cells)))
		}
		if f := slices.Index(header.cells, fields[i]); f >= 0 {
			u.places[s][f] = i
		}
	}
	if len(u.symbols) == 1 {
		header.cells[1].text = OnlyTicker
	}
	u.ahead, u.width = []row{header}, len(fields)
	return u
}

// OnlyTicker is the header of the symbol of a stacked table that has just one.
const OnlyTicker = "Ticker line"

// maxStackedColumns allows for all the fields of 2,000 symbols.
const maxStackedColumns = 16_384

func (u *unstacked) next() (row, error) {
	for len(u.ahead) == 0 {
		r, err := u.rows.next()
		if u.places == nil || err != nil || r.fault != "" || isBlank(r.cells) {
			return r, err
		}
		if _, text := u.rows.(*delimited); text && len(r.cells) != u.width {
			return row{line: r.line, fault: widthFault(len(r.cells), u.width).Message}, nil
		}
		for s, places := range u.places {
			own := row{line: r.line, cells: make([]cell, len(places))}
			for f, i := range places {
				if i > 0 && i < len(r.cells) {
					own.cells[f] = r.cells[i]
				}
			}
			if !isBlank(own.cells) { // a holiday of this symbol alone, or a day before it was listed
				own.cells[0], own.cells[1] = r.cells[0], cell{text: u.symbols[s]}
				u.ahead = append(u.ahead, own)
			}
		}
	}
	r := u.ahead[0]
	u.ahead = u.ahead[1:]
	return r, nil
}

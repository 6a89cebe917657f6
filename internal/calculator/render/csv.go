package render

import (
	"bufio"
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

var csvHeader = strings.Fields(`id status price delta gamma vega theta rho implied_vol error_estimate method
	steps points s_max paths warning reason_code reason model misfit delta_error gamma_error vega_error theta_error rho_error`)

// csvPrinter appends each row to its buffer, since making a string of each figure would cost more than pricing it.
type csvPrinter struct{ *bufio.Writer }

func newCSVPrinter(w io.Writer) csvPrinter {
	p := csvPrinter{bufio.NewWriterSize(w, 1<<18)}
	_, _ = p.WriteString(strings.Join(csvHeader, ",") + "\n") // buffered: Flush reports a failure
	return p
}

func (p csvPrinter) Print(_ int, r *calculator.Result) error {
	row := appendText(p.AvailableBuffer(), r.ID)
	row = append(append(row, ','), r.Status...)
	row = appendFigures(row, r.Price, r.Delta, r.Gamma, r.Vega, r.Theta, r.Rho, r.ImpliedVol, r.ErrorEstimate)
	row = append(append(append(row, ','), r.Method...), ',')
	if r.Sizes == (option.Sizes{}) {
		row = append(row, ",,,"...)
	} else {
		row = append(row, strings.Join(sizeCells(r.Sizes), ",")...)
	}
	row = append(appendText(append(row, ','), r.Warning), ',')
	if r.Reason == nil {
		row = append(append(row, ",,"...), r.Model...)
	} else {
		row = append(appendText(append(append(row, r.Reason.Code...), ','), r.Reason.Message), ',')
	}
	row = appendFigures(row, misfitOf(r), r.DeltaError, r.GammaError, r.VegaError, r.ThetaError, r.RhoError)
	_, err := p.Write(append(row, '\n'))
	return err
}

// appendFigures appends a cell for each figure, with a comma before it.
func appendFigures(row []byte, figures ...*float64) []byte {
	for _, x := range figures {
		if row = append(row, ','); x != nil {
			row = strconv.AppendFloat(row, *x, 'g', -1, 64)
		}
	}
	return row
}

// appendText appends a cell, inert and in quotes if it needs them.
func appendText(row []byte, text string) []byte {
	plain := true
	for i := range len(text) {
		b := text[i]
		plain = plain && ((b|0x20)-'a' < 26 || b-'0' < 10 || i > 0 && (b == '-' || b == '_' || b == '.' || b == ' '))
	}
	if plain {
		return append(row, text...)
	}
	var cell strings.Builder
	w := csv.NewWriter(&cell)
	_ = w.Write([]string{Inert(text)}) // a Builder does not fail
	w.Flush()
	return append(row, strings.TrimSuffix(cell.String(), "\n")...)
}

func misfitOf(r *calculator.Result) *float64 {
	if r.Calibration == nil {
		return nil
	}
	return &r.Calibration.Misfit
}

// Package render writes the calculator's results for programs and for people.
package render

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Format is a way to write results.
type Format string

// The formats.
const (
	Table Format = "table"
	CSV   Format = "csv"
	JSON  Format = "json"
)

// NewPrinter returns a printer of results in a format.
func NewPrinter(w io.Writer, format Format) calculator.Printer {
	switch format {
	case JSON:
		return jsonPrinter{bufio.NewWriter(w)}
	case CSV:
		return newCSVPrinter(w)
	default:
		return tablePrinter{newGrid(w, "<row", "<id", "price", "implied_vol", "delta", "gamma", "vega", "theta", "rho", "error_estimate",
			"delta_error", "gamma_error", "vega_error", "theta_error", "rho_error", "<method", "<note")}
	}
}

type jsonPrinter struct{ *bufio.Writer }

func (p jsonPrinter) Print(_ int, result *calculator.Result) error {
	if err := json.MarshalWrite(p.Writer, result, jsontext.AllowInvalidUTF8(true)); err != nil {
		return err
	}
	return p.WriteByte('\n')
}

func sizeCells(s option.Sizes) []string {
	cells := make([]string, 4)
	for i, size := range []float64{float64(s.Steps), float64(s.Points), s.SMax, float64(s.Paths)} {
		if size != 0 {
			cells[i] = strconv.FormatFloat(size, 'f', -1, 64)
		}
	}
	return cells
}

// Inert puts an apostrophe before text that a spreadsheet would take for a formula. Some trim a cell first, and
// some accept the full-width signs.
func Inert(text string) string {
	text = strings.ToValidUTF8(text, "\uFFFD")
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(text, unicode.IsSpace))
	if strings.ContainsRune("=+-@＝＋－＠", first) || strings.IndexAny(text, "\t\r\n") == 0 {
		return "'" + text
	}
	return text
}

func exact(x *float64) string {
	if x == nil {
		return ""
	}
	return strconv.FormatFloat(*x, 'g', -1, 64)
}

type tablePrinter struct{ *grid }

func (p tablePrinter) Print(line int, r *calculator.Result) error {
	row := ""
	if line != 0 {
		row = strconv.Itoa(line)
	}
	note := strings.TrimPrefix(noteOf(r), "row "+row+": ")
	if r.Status == calculator.Failed {
		note = "failed: " + note
	}
	return p.add(row, r.ID, fixed(r.Price), fixed(r.ImpliedVol), fixed(r.Delta), fixed(r.Gamma), fixed(r.Vega), fixed(r.Theta), fixed(r.Rho),
		rough(r.ErrorEstimate), rough(r.DeltaError), rough(r.GammaError), rough(r.VegaError), rough(r.ThetaError), rough(r.RhoError),
		methodOf(r), note)
}

// methodOf names the method and its sizes, after any model but Black-Scholes.
func methodOf(r *calculator.Result) string {
	text := string(r.Method) + " " + describe(r.Sizes)
	if r.Model != option.BlackScholes {
		text = string(r.Model) + " " + text
	}
	return strings.TrimSpace(text)
}

func noteOf(r *calculator.Result) string {
	if r.Reason != nil {
		return r.Reason.Message
	}
	if c := r.Calibration; c != nil {
		return strings.TrimSuffix(fmt.Sprintf("calibrated to v0=%.4g kappa=%.4g theta=%.4g sigma=%.4g rho=%.4g, with a misfit of %.2g; %s",
			c.V0, c.Kappa, c.Theta, c.Sigma, c.Rho, c.Misfit, r.Warning), "; ")
	}
	return r.Warning
}

// fixed writes six decimals, unless they would hide the number.
func fixed(x *float64) string {
	switch {
	case x == nil:
		return ""
	case *x != 0 && max(*x, -*x) < 1e-4:
		return fmt.Sprintf("%.3e", *x)
	}
	return fmt.Sprintf("%.6f", *x)
}

// rough writes the size of an error.
func rough(x *float64) string {
	switch {
	case x == nil:
		return ""
	case *x == 0:
		return "0"
	}
	return fmt.Sprintf("%.1e", *x)
}

func describe(s option.Sizes) string {
	var parts []string
	for i, cell := range sizeCells(s) {
		if name := []string{"steps", "points", "s_max", "paths"}[i]; cell != "" {
			parts = append(parts, name+"="+cell)
		}
	}
	return strings.Join(parts, " ")
}

package render

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/calculator"
)

// Comparison writes the methods side by side, and then how each converges.
func Comparison(w io.Writer, c *calculator.Comparison, format Format) error {
	switch format {
	case JSON:
		text, err := json.Marshal(c)
		if err == nil {
			_, err = w.Write(append(text, '\n'))
		}
		return err
	case CSV:
		return comparisonCSV(w, c)
	default:
		if err := errors.Join(methodsTable(w, c), modelsTable(w, c)); err != nil {
			return err
		}
		return convergenceTable(w, c)
	}
}

func methodsTable(w io.Writer, c *calculator.Comparison) error {
	r := &c.Reference
	_, err := fmt.Fprintf(w, "Reference: %.10g ± %s, by %s\n\n", *r.Price, rough(r.ErrorEstimate), r.Method)
	g := newGrid(w, "<method", "price", "error", "error_estimate", "time", "<sizes", "<note")
	for _, m := range c.Methods {
		err = errors.Join(err, g.add(string(m.Method), fixed(m.Price), rough(m.Error), rough(m.ErrorEstimate), duration(m.Seconds), describe(m.Sizes), noteOf(&m.Result)))
	}
	return errors.Join(err, g.Flush())
}

func modelsTable(w io.Writer, c *calculator.Comparison) error {
	if c.Models == nil {
		return nil
	}
	_, err := fmt.Fprintf(w, "\nThe methods above use %s. Under each model:\n\n", c.Reference.Model)
	g := newGrid(w, "<model", "price", "delta", "gamma", "vega", "error_estimate", "<method", "<note")
	for _, m := range c.Models {
		err = errors.Join(err, g.add(string(m.Model), fixed(m.Price), fixed(m.Delta), fixed(m.Gamma), fixed(m.Vega), rough(m.ErrorEstimate), string(m.Method), noteOf(&m)))
	}
	if err = errors.Join(err, g.Flush()); err == nil && c.ModelSpread != nil {
		_, err = fmt.Fprintf(w, "\nModel spread: %s\n", fixed(c.ModelSpread))
	}
	return err
}

func convergenceTable(w io.Writer, c *calculator.Comparison) error {
	if !slices.ContainsFunc(c.Methods, func(m calculator.MethodResult) bool { return len(m.Convergence) > 0 }) {
		return nil
	}
	_, err := io.WriteString(w, "\nConvergence of the textbook methods; the error falls as size to the power of -order.\n\n")
	g := newGrid(w, "<method", "size", "price", "error", "order", "time", "<sizes")
	for _, m := range c.Methods {
		name := string(m.Method)
		for _, r := range m.Convergence {
			order := ""
			if r.Order != 0 {
				order = fmt.Sprintf("%.2f", r.Order)
			}
			err = errors.Join(err, g.add(name, strconv.Itoa(r.Size), fixed(&r.Price), rough(&r.Error), order, duration(r.Seconds), describe(r.Sizes)))
			name = ""
		}
	}
	return errors.Join(err, g.Flush())
}

func duration(seconds float64) string {
	switch {
	case seconds < 1e-3:
		return fmt.Sprintf("%.0f µs", 1e6*seconds)
	case seconds < 1:
		return fmt.Sprintf("%.1f ms", 1e3*seconds)
	}
	return fmt.Sprintf("%.2f s", seconds)
}

// comparisonCSV has a row for each method at the tolerance, with no size, and one for each size of its convergence.
// Each other model then has a row with no error, since the reference is not its true price.
func comparisonCSV(w io.Writer, c *calculator.Comparison) error {
	records := [][]string{strings.Fields("method size price error error_estimate order seconds steps points s_max paths note model")}
	for _, m := range c.Methods {
		figures := []string{string(m.Method), "", exact(m.Price), exact(m.Error), exact(m.ErrorEstimate), "", exact(&m.Seconds)}
		records = append(records, slices.Concat(figures, sizeCells(m.Sizes), []string{noteOf(&m.Result), string(c.Reference.Model)}))
		for _, r := range m.Convergence {
			order := ""
			if r.Order != 0 {
				order = exact(&r.Order)
			}
			figures := []string{string(m.Method), strconv.Itoa(r.Size), exact(&r.Price), exact(&r.Error), exact(&r.ErrorEstimate), order, exact(&r.Seconds)}
			records = append(records, slices.Concat(figures, sizeCells(r.Sizes), []string{"", string(c.Reference.Model)}))
		}
	}
	for _, m := range c.Models {
		if m.Model != c.Reference.Model {
			figures := []string{string(m.Method), "", exact(m.Price), "", exact(m.ErrorEstimate), "", ""}
			records = append(records, slices.Concat(figures, sizeCells(m.Sizes), []string{noteOf(&m), string(m.Model)}))
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

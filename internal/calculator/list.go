package calculator

import (
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// In JSON each list is an array, or a string as a spreadsheet's cell would hold it: entries separated by ";", and
// the numbers of an entry by ":".
type (
	// Numbers is a list of times or prices.
	Numbers []float64
	// Dividends is a list of cash dividends, in any order.
	Dividends []Dividend
	// Curve is a term structure of zero rates or yields, in any order.
	Curve []Pillar
	// Surface is a set of implied vols.
	Surface []SurfacePoint
)

// Dividend is a cash amount by which the spot drops.
type Dividend struct {
	Years  float64 `json:"years"`
	Amount float64 `json:"amount"`
}

// Pillar is the zero rate, or yield, to one maturity.
type Pillar struct {
	Years float64 `json:"years"`
	Rate  float64 `json:"rate"`
}

// SurfacePoint is the implied vol of one maturity and strike.
type SurfacePoint struct {
	Years  float64 `json:"years"`
	Strike float64 `json:"strike"`
	Vol    float64 `json:"vol"`
}

// UnmarshalJSON reads an array or a cell.
func (l *Numbers) UnmarshalJSON(data []byte) (err error) {
	*l, err = readList(data, []string{"number"}, func(x []float64) float64 { return x[0] })
	return err
}

// UnmarshalJSON reads an array or a cell.
func (l *Dividends) UnmarshalJSON(data []byte) (err error) {
	*l, err = readList(data, []string{"years", "amount"}, func(x []float64) Dividend { return Dividend{x[0], x[1]} })
	return err
}

// UnmarshalJSON reads an array or a cell.
func (l *Curve) UnmarshalJSON(data []byte) (err error) {
	*l, err = readList(data, []string{"years", "rate"}, func(x []float64) Pillar { return Pillar{x[0], x[1]} })
	return err
}

// UnmarshalJSON reads an array or a cell.
func (l *Surface) UnmarshalJSON(data []byte) (err error) {
	*l, err = readList(data, []string{"years", "strike", "vol"}, func(x []float64) SurfacePoint { return SurfacePoint{x[0], x[1], x[2]} })
	return err
}

// readList reads entries that each have exactly the named parts, so that a part left out is never taken for zero.
func readList[T any](data []byte, parts []string, build func([]float64) T) ([]T, error) {
	entries, ok := entriesOf(data, parts)
	var list []T
	for _, entry := range entries {
		if ok = ok && len(entry) == len(parts); ok {
			list = append(list, build(entry))
		}
	}
	if !ok {
		form := strings.Join(parts, ":")
		return nil, domain.Refuse(option.InvalidInput, "", "expected a list whose entries each have %s: an array, or text such as \"%s;%s\"", strings.Join(parts, ", "), form, form)
	}
	return list, nil
}

func entriesOf(data []byte, parts []string) (entries [][]float64, ok bool) {
	if jsontext.Value(data).Kind() == '"' {
		var cell string
		if json.Unmarshal(data, &cell) != nil {
			return nil, false
		}
		return splitCell(cell)
	}
	var items []jsontext.Value
	if json.Unmarshal(data, &items) != nil {
		return nil, false
	}
	for _, item := range items {
		entries = append(entries, partsOf(item, parts))
	}
	return entries, true
}

// partsOf returns an array item's numbers, or too few if it is not of the right shape.
func partsOf(item jsontext.Value, parts []string) (entry []float64) {
	if len(parts) == 1 {
		if x, err := strconv.ParseFloat(string(item), 64); err == nil {
			return []float64{x}
		}
		return nil
	}
	var members map[string]*float64
	if json.Unmarshal(item, &members) != nil || len(members) != len(parts) {
		return nil
	}
	for _, part := range parts {
		if x := members[part]; x != nil {
			entry = append(entry, *x)
		}
	}
	return entry
}

func splitCell(cell string) (entries [][]float64, ok bool) {
	for text := range strings.SplitSeq(cell, ";") {
		if strings.TrimSpace(text) == "" {
			continue
		}
		var entry []float64
		for part := range strings.SplitSeq(text, ":") {
			if number, percent := strings.CutSuffix(strings.TrimSpace(part), "%"); percent {
				part = strings.TrimSpace(number) + "e-2" // exact, where dividing by 100 is not
			}
			x, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
			if err != nil {
				return nil, false
			}
			entry = append(entry, x)
		}
		entries = append(entries, entry)
	}
	return entries, true
}

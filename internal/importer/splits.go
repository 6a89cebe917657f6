package importer

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// answers are what the flags say of splits.
type answers struct {
	list []answer
	// none says that no jump is a split, but for those in the list.
	none bool
}

// answer says that there was a split on a date or, with a ratio of 1, that there was none.
type answer struct {
	flag, symbol string // an empty symbol is any
	date         domain.Date
	ratio        float64
	used         bool
}

// readAnswers reads --split [SYMBOL:]DATE:RATIO and --no-split [SYMBOL:]DATE.
func readAnswers(splits, noSplits []string) (*answers, error) {
	all := &answers{none: slices.Contains(noSplits, "all")}
	for i, text := range slices.Concat(splits, noSplits) {
		a, parts := answer{flag: "--no-split " + table.Quote(text), ratio: 1}, strings.Split(text, ":")
		at := slices.IndexFunc(parts, func(part string) bool { return a.date.UnmarshalText([]byte(part)) == nil })
		after, example := strings.Join(parts[at+1:], ":"), "2026-03-09, ACME:2026-03-09 or all"
		if i < len(splits) {
			a.flag, example = "--split "+table.Quote(text), "2026-03-09:4 or ACME:2026-03-09:1/10"
			a.ratio, _ = strconv.ParseFloat(divide(after), 64) // 0 is refused below
		} else if text == "all" {
			continue
		}
		if at < 0 || !(a.ratio > 0) || i >= len(splits) && after != "" {
			return nil, fmt.Errorf("%s is not like %s", a.flag, example)
		}
		a.symbol = strings.Join(parts[:at], ":")
		all.list = append(all.list, a)
	}
	return all, nil
}

// on returns the ratio that the flags give for a day after one date and up to another, and that day; or 0.
func (as *answers) on(symbol string, after, through domain.Date) (float64, domain.Date) {
	for i := range as.list {
		if a := &as.list[i]; after < a.date && a.date <= through && (a.symbol == "" || a.symbol == symbol) {
			a.used = true
			return a.ratio, a.date
		}
	}
	return 0, 0
}

func (as *answers) unused() error {
	for _, a := range as.list {
		if !a.used {
			return fmt.Errorf("%s matches nothing in the file; check its date and symbol", a.flag)
		}
	}
	return nil
}

// settleSplits returns the splits in one underlying's bars, and sets each day's scale. The pipeline takes prices as
// they were traded and adjusts them itself, so those that the file has already adjusted are put back.
func (h *history) settleSplits(symbol string, days []*barDay) (splits []domain.Message, err error) {
	const mostQuestions = 10
	var questions []error
	for i, d := range slices.Backward(days) {
		before := &barDay{date: d.date - 1}
		if i > 0 {
			before = days[i-1]
		}
		jump, exDate := before.close/d.open, d.date
		ratio, on := h.answers.on(symbol, before.date, d.date)
		if ratio != 0 {
			d.split, exDate = ratio, on
		}
		before.scale = d.scale
		switch {
		case d.split < 0:
			return nil, fmt.Errorf("line %d: the ratio of its split is negative", d.line)
		case d.split == 1:
		case d.split != 0:
			splits = append(splits, listed.NewSplit(symbol, exDate, d.split))
			if i > 0 && math.Abs(math.Log(jump)) < math.Abs(math.Log(jump/d.split)) {
				before.scale *= d.split
				h.Note("%s splits %s on %s; the file's earlier prices are adjusted for that, and are published as they were traded", symbol, ratioInWords(d.split), exDate)
			} else {
				h.Note("%s splits %s on %s", symbol, ratioInWords(d.split), exDate)
			}
		case i > 0 && !h.answers.none && len(questions) < mostQuestions:
			if likely := likelySplit(jump, d.date-before.date); likely != 0 {
				questions = append(questions, h.question(symbol, before, d, likely))
			}
		}
	}
	slices.Reverse(splits)
	slices.Reverse(questions)
	return splits, errors.Join(questions...)
}

// likelySplit returns the ratio that would explain a night's fall of the price by the factor jump, or 0.
func likelySplit(jump float64, nights domain.Date) float64 {
	const (
		longestNight = 10   // days; across a longer gap any move can be real
		nearlyDouble = 1.85 // from here on, every jump is close to some whole ratio
		closeEnough  = 0.03 // to 3 for 2
	)
	switch {
	case nights > longestNight:
	case jump >= nearlyDouble:
		return math.Round(jump)
	case jump <= 1/nearlyDouble:
		return 1 / math.Round(1/jump)
	case math.Abs(jump/1.5-1) <= closeEnough:
		return 1.5
	}
	return 0
}

func (h *history) question(symbol string, before, d *barDay, ratio float64) error {
	move, where, answer := "falls", d.date.String(), fmt.Sprint(ratio)
	if ratio < 1 {
		move, answer = "rises", fmt.Sprintf("1/%.0f", 1/ratio)
	}
	if len(h.series) > 1 {
		where = symbol + ":" + where
	}
	return fmt.Errorf("line %d: %s %s %.0f%% overnight, from %v to %v on %s. Is that a split of %s? Nothing is published yet. "+
		"If it is, import again with --split %s:%s; if the move is real, with --no-split %s",
		d.line, symbol, move, 100*math.Abs(d.open/before.close-1), before.close, d.open, d.date, ratioInWords(ratio), where, answer, where)
}

func ratioInWords(ratio float64) string {
	if ratio < 1 {
		return fmt.Sprintf("1 for %.6g", 1/ratio)
	}
	return fmt.Sprintf("%.6g for 1", ratio)
}

func scaled(x, scale float64) float64 {
	if scale == 1 {
		return x
	}
	return rounded(x * scale)
}

// rounded drops the noise that arithmetic leaves in the last digits.
func rounded(x float64) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 14, 64), 64) // just written
	return short
}

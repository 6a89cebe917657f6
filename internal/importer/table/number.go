package table

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Decimal is the mark before a number's fraction.
type Decimal string

// The decimal marks.
const (
	Point Decimal = "point"
	Comma Decimal = "comma"
)

var errNotNumber = errors.New("is not a number")

// numeral is a number taken apart, with its marks still to be understood.
type numeral struct {
	digits   string // with the marks between them
	exponent int
	negative bool
	percent  bool
}

const ornaments = "$€£¥ "

// readNumeral takes off a sign in any of its forms, a currency symbol, a percent sign and an exponent.
func readNumeral(text string) (n numeral, err error) {
	signs := 0
	cut := func(prefix, suffix string) bool {
		found := len(text) > len(prefix+suffix) && strings.HasPrefix(text, prefix) && strings.HasSuffix(text, suffix)
		if found {
			text = strings.Trim(text[len(prefix):len(text)-len(suffix)], ornaments)
		}
		return found
	}
	if text = plain(text); text != "" && (!isDigits(text[:1]) || !isDigits(text[len(text)-1:])) {
		text = strings.Trim(text, ornaments)
		n.percent = cut("", "%")
		for _, sign := range [...][2]string{{"(", ")"}, {"-", ""}, {"", "-"}, {"+", ""}} {
			if cut(sign[0], sign[1]) {
				signs, n.negative = signs+1, sign[0] != "+"
			}
		}
		n.percent = n.percent || cut("", "%")
	}
	if i := strings.IndexAny(text, "eE"); i >= 0 {
		exponent, err := strconv.ParseInt(text[i+1:], 10, 16)
		if err != nil {
			return n, errNotNumber
		}
		text, n.exponent = text[:i], int(exponent)
	}
	if n.digits = text; signs > 1 || strings.Trim(text, "0123456789.,' ") != "" || !strings.ContainsAny(text, "0123456789") {
		return n, errNotNumber
	}
	return n, nil
}

// under returns the digits as Go would write them if mark is the decimal mark, or "" if it cannot be.
func (n numeral) under(mark Decimal, kind Kind) string {
	decimal, separators := ".", ",' "
	if mark == Comma {
		decimal, separators = ",", ".' "
	}
	whole, fraction, found := strings.Cut(n.digits, decimal)
	if fraction != "" && !isDigits(fraction) {
		return ""
	}
	if i := strings.IndexAny(whole, separators); i >= 0 {
		if kind != Number || n.exponent != 0 {
			return ""
		}
		if whole = ungroup(whole, whole[i:i+1]); whole == "" {
			return ""
		}
	} else if whole != "" && !isDigits(whole) {
		return ""
	} else if mark == Point {
		return n.digits
	}
	if found {
		return whole + "." + fraction
	}
	return whole
}

// ungroup removes the separators from 1,234,567 or the Indian 12,34,567. It returns "" if they stand elsewhere.
func ungroup(whole, separator string) string {
	groups := strings.Split(whole, separator)
	for i, group := range groups {
		fits := len(group) == 3
		if i == 0 {
			fits = len(group) <= 3 && !strings.HasPrefix(group, "0")
		} else if i < len(groups)-1 && separator == "," {
			fits = len(group) == len(groups[1]) && (fits || len(group) == 2)
		}
		if !fits || !isDigits(group) {
			return ""
		}
	}
	return strings.Join(groups, "")
}

// decimalOf returns the mark by which a cell is read, and a function that says why.
func (t *Table) decimalOf(c cell) (Decimal, func() string) {
	winner := t.survey.decimal.winner()
	switch {
	case c.form != typed:
		return Point, nil
	case t.options.Decimal != "":
		return t.options.Decimal, func() string { return "--decimal says" }
	case c.column == nil || winner.votes == 0:
		return Point, func() string { return "is usual; for a comma use --decimal comma" }
	}
	return winner.choice, func() string { return winner.first.String() }
}

// number reads a cell of a numeric kind.
func (t *Table) number(c cell, kind Kind) (float64, error) {
	n, err := readNumeral(c.text)
	if err != nil {
		return 0, err
	}
	if kind != Ratio && (n.percent || c.form == percentage) {
		return 0, errors.New("cannot be a percentage; give the amount itself")
	}
	mark, why := t.decimalOf(c)
	digits := n.under(mark, kind)
	if digits == "" {
		if why == nil || cmp.Or(n.under(Point, kind), n.under(Comma, kind)) == "" {
			return 0, errNotNumber
		}
		return 0, fmt.Errorf("is not a number with a decimal %s, as %s", mark, why())
	}
	if c.column == nil && t.options.Decimal == "" && digits != n.digits && n.under(Comma, kind) != digits && n.under(Comma, kind) != "" {
		return 0, errors.New("could have a decimal mark or a thousands separator; leave out the separator, or use --decimal")
	}
	if n.percent || c.column != nil && c.column.percent && c.form != percentage {
		n.exponent -= 2 // exact, where dividing by 100 is not
	}
	if n.exponent != 0 {
		digits += "e" + strconv.Itoa(n.exponent)
	}
	x, err := strconv.ParseFloat(digits, 64)
	if err != nil {
		return 0, errors.New("is too large")
	}
	if n.negative {
		return 0 - x, nil // unlike −x, never −0
	}
	return x, nil
}

package importer

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// listed is a contract as an OCC option symbol names it: root, YYMMDD, C or P, and the strike in thousandths.
type listed struct {
	root   string
	expiry domain.Date
	typ    option.Type
	strike float64
}

// The last fifteen characters have fixed places, so a root may end in a digit, as those of adjusted contracts do.
var occPattern = regexp.MustCompile(`(?i)^(?:O:)?([A-Z0-9][A-Z0-9./-]{0,9}?) *(\d{6})([CP])(\d{8})$`)

// shorthand matches brokers' own ways to name an option, such as ".SPY260320C600" and "SPY 03/20/2026 600.00 C".
var shorthand = regexp.MustCompile(`(?i)\d{6}[CP][\d.]+$|\d (?:C|P|call|put)$| [CP]\d`)

const occTail = len("260206C00495000")

// parseOCC reports whether text has the shape of an OCC symbol, and if so whether it names a contract.
func parseOCC(text string) (l listed, isOCC bool, err error) {
	if len(text) <= occTail {
		return l, false, nil
	}
	m := occPattern.FindStringSubmatch(text)
	if m == nil {
		return l, false, nil
	}
	day, err := time.Parse("20060102", "20"+m[2])
	if err != nil {
		return l, true, fmt.Errorf("is an OCC symbol whose expiry %s is no date", m[2])
	}
	thousandths, _ := strconv.Atoi(m[4]) // eight digits
	l = listed{root: strings.ToUpper(m[1]), expiry: domain.DateOf(day), typ: option.Call, strike: float64(thousandths) / 1000}
	if strings.EqualFold(m[3], "P") {
		l.typ = option.Put
	}
	return l, true, nil
}

// String writes the symbol with no padding.
func (l listed) String() string {
	return fmt.Sprintf("%s%s%s%08.0f", l.root, l.expiry.Time().Format("060102"), strings.ToUpper(string(l.typ[:1])), math.Round(l.strike*1000))
}

var symbolPunctuation = strings.NewReplacer(".", "", "/", "", "-", "", "^", "", " ", "")

// bareSymbol is what the spellings of one symbol share: BRK.B, BRK-B and BRKB.
func bareSymbol(symbol string) string { return symbolPunctuation.Replace(strings.ToUpper(symbol)) }

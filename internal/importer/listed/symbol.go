// Package listed knows exchange-traded options: the ways in which their symbols are spelled, and the terms that a root
// implies.
package listed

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

// Option is a contract as its symbol names it.
type Option struct {
	Root   string
	Type   option.Type
	Strike float64
	Expiry domain.Date
	// Deribit says that it is spelled as on that exchange, whose BTC is the coin and not the fund.
	Deribit bool
}

// spelling is one way to write an option. Its pattern has the groups root, date, type and strike.
type spelling struct {
	pattern *regexp.Regexp
	dates   []string // layouts, with no spaces or punctuation but the slash
	// thousandths says that the strike is a count of them.
	thousandths, deribit bool
}

var placeholders = strings.NewReplacer(
	"ROOT", `[$^]?(?P<root>[A-Z0-9][A-Z0-9./-]{0,9}?)`, "TYPE", `(?P<type>C|P|CALL|PUT)`, "STRIKE", `\$?(?P<strike>\d[\d,]{0,9}(?:\.\d{1,6})?|\.\d{1,6})`,
	"SLASHED", `(?P<date>\d\d?/\d\d?/(?:\d\d)?\d\d)`, "DAYFIRST", `(?P<date>\d\d? ?[A-Z]{3} ?(?:\d\d)?\d\d)`,
	"MONTHFIRST", `(?P<date>[A-Z]{3} ?\d\d?(?:,? '?|')(?:\d\d)?\d\d)`, "_", " +",
)

func spelled(pattern string, dates ...string) spelling {
	return spelling{pattern: regexp.MustCompile("^" + placeholders.Replace(pattern) + "$"), dates: dates}
}

var spellings = []spelling{
	// OCC. The last fifteen characters have fixed places, so a root may end in a digit, as an adjusted contract's does.
	{pattern: spelled(`(?:O:|-|\.)?ROOT *(?P<date>\d{6})TYPE(?P<strike>\d{8})`).pattern, dates: []string{"060102"}, thousandths: true},
	// Fidelity and thinkorswim. A strike that starts with 0 is that of an OCC symbol with a digit too few.
	spelled(`[-.]?ROOT *(?P<date>\d{6})TYPE(?P<strike>[1-9]\d{0,4}(?:\.\d{1,3})?|0?\.\d{1,3})`, "060102"),
	spelled(`ROOT\x5f(?P<date>\d{6})TYPESTRIKE`, "010206"),                                       // TD Ameritrade
	spelled(`ROOT_SLASHED_STRIKE_TYPE`, "1/2/2006", "1/2/06"),                                    // Schwab
	spelled(`ROOT(?:_US)?_SLASHED_TYPE *STRIKE(?:_EQUITY|_INDEX)?`, "1/2/2006", "1/2/06"),        // Robinhood, Bloomberg
	spelled(`ROOT(?:_100)?(?:_\(\w+\))?_DAYFIRST(?:_\[AM\])?_STRIKE_TYPE`, "2Jan06", "2Jan2006"), // Interactive Brokers, thinkorswim
	spelled(`ROOT_MONTHFIRST_STRIKE_TYPE`, "Jan/2/2006", "Jan/2/06"),                             // E*Trade
	spelled(`TYPE_\(ROOT\).*?MONTHFIRST_STRIKE(?:_\(.*\))?`, "Jan/2/2006", "Jan/2/06"),           // Fidelity's descriptions
	{pattern: spelled(`(?P<root>[A-Z]{2,6}(?:\x5fUSD[CT])?)-DAYFIRST-(?P<strike>\d{1,9}(?:D\d{1,6})?)-TYPE`).pattern, dates: []string{"2Jan06"}, deribit: true},
}

var monthFirst = regexp.MustCompile(`^([A-Z]{3}) ?(\d\d?)\D+(\d+)$`)

// Parse reports whether text has the shape of an option's symbol, and if so whether it names a contract.
func Parse(text string) (o Option, isOption bool, err error) {
	const shortest, longest = len("F260116P8"), 120
	if len(text) < shortest || len(text) > longest || !strings.ContainsAny(text, "0123456789") {
		return o, false, nil
	}
	text = strings.ToUpper(text)
	for i := range spellings {
		s := &spellings[i]
		if m := s.pattern.FindStringSubmatch(text); m != nil {
			o, err = s.read(func(group string) string { return m[s.pattern.SubexpIndex(group)] })
			return o, true, err
		}
	}
	return o, false, nil
}

func (s *spelling) read(part func(group string) string) (Option, error) {
	o := Option{Root: part("root"), Type: option.Call, Deribit: s.deribit}
	if part("type")[0] == 'P' {
		o.Type = option.Put
	}
	o.Strike, _ = strconv.ParseFloat(strings.NewReplacer(",", "", "D", ".").Replace(part("strike")), 64) // the pattern has checked it
	if s.thousandths {
		o.Strike /= 1000
	}
	date := strings.ReplaceAll(monthFirst.ReplaceAllString(part("date"), "$1/$2/$3"), " ", "")
	for _, layout := range s.dates {
		if day, err := time.Parse(layout, date); err == nil && day.Year() < 2100 {
			o.Expiry = domain.DateOf(day.AddDate(2000+day.Year()%100-day.Year(), 0, 0))
			return o, nil
		}
	}
	kind := "an option's symbol"
	if s.thousandths {
		kind = "an OCC symbol"
	}
	return o, fmt.Errorf("is %s whose expiry %s is no date", kind, part("date"))
}

// String writes the OCC symbol with no padding, or Deribit's own.
func (o Option) String() string {
	letter := strings.ToUpper(string(o.Type[:1]))
	if o.Deribit {
		strike := strings.Replace(strconv.FormatFloat(o.Strike, 'f', -1, 64), ".", "d", 1)
		return strings.Join([]string{o.Root, strings.ToUpper(o.Expiry.Time().Format("2Jan06")), strike, letter}, "-")
	}
	return fmt.Sprintf("%s%s%s%08.0f", o.Root, o.Expiry.Time().Format("060102"), letter, math.Round(o.Strike*1000))
}

// InCoin reports whether the option's price is quoted in units of its underlying.
func (o Option) InCoin() bool { return o.Deribit && !strings.Contains(o.Root, "_") }

var punctuation = strings.NewReplacer(".", "", "/", "", "-", "", "^", "", "$", "", " ", "")

// Bare is what the spellings of one symbol share: BRK.B, BRK-B and BRKB.
func Bare(symbol string) string { return punctuation.Replace(strings.ToUpper(symbol)) }

package table

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// stamp is a date or a time taken apart, with its order and zone still to be understood.
type stamp struct {
	instant time.Time // set if the text leaves nothing open

	numbers   [3]int // year, month and day, unless unordered or serial
	unordered bool   // the numbers are as written, with the day or the month first
	anyOrder  bool   // the same, but the year could be first too
	serial    bool   // the first number is a spreadsheet's count of days

	timed bool
	clock time.Duration
	zone  string
}

var errNotTime = errors.New("is not a date or time such as 2026-03-02 or 2026-03-02T15:04:05Z")

// The serial dates of 1967 and 2200: wide enough for every date that Tickmark takes, in both of Excel's systems.
const firstSerial, lastSerial = 24473, 109575

var (
	clockPattern   = regexp.MustCompile(`(?i)^(.*?)(?:T|[\s,;_-]+(?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\b\.?)?\s*(.*)$`)
	compactPattern = regexp.MustCompile(`^((?:19|20|21)\d{6})[T ;,]? ?(\d\d)(\d\d)(\d\d)(Z|[+-]\d{4})?$`)
	datePart       = regexp.MustCompile(`(\d+)(?:st|nd|rd|th)?|[a-z]+`)
)

func readStamp(c cell) (s stamp, err error) {
	text := plain(c.text)
	if n := len(time.DateOnly); len(text) > n && text[4] == '-' {
		if s.instant, err = time.Parse(time.RFC3339Nano, text[:n]+"T"+text[n+1:]); err == nil && (text[n] == 'T' || text[n] == ' ') {
			return s, nil
		}
		s.instant = time.Time{}
	} else if day, err := time.Parse(time.DateOnly, text); err == nil {
		return stamp{numbers: [3]int{day.Year(), int(day.Month()), day.Day()}, zone: c.headerZone()}, nil
	}
	if c.form == numeric && strings.ContainsAny(text, "eE") {
		x, _ := strconv.ParseFloat(text, 64) // out of range, it is no time either
		text = strconv.FormatFloat(x, 'f', -1, 64)
	}
	text = compactPattern.ReplaceAllString(text, "${1}T$2:$3:$4$5")
	if whole, fraction, _ := strings.Cut(strings.Replace(text, ",", ".", 1), "."); isDigits(whole+fraction) && len(text) != len("20260302") || isSerial(whole, fraction) {
		s, err = readCount(whole, fraction)
		s.zone = c.headerZone()
		return s, err
	}
	if m := clockPattern.FindStringSubmatch(text); m != nil {
		if s.clock, err = readClock(m[2], m[3], m[4], m[5], m[6]); err != nil {
			return s, err
		}
		text, s.timed, s.zone = m[1], true, m[7]
	}
	s.zone = cmp.Or(s.zone, c.headerZone())
	return s, s.readDate(strings.ToLower(text))
}

func (c cell) headerZone() string {
	if c.column == nil {
		return ""
	}
	return c.column.zone
}

func isSerial(whole, fraction string) bool {
	days, err := strconv.Atoi(whole)
	return err == nil && isDigits(whole+fraction) && days >= firstSerial && days <= lastSerial
}

// digitsToNanoseconds is how many digits a Unix time of each length lacks to be in nanoseconds.
var digitsToNanoseconds = map[int]int{9: 9, 10: 9, 12: 6, 13: 6, 15: 3, 16: 3, 18: 0, 19: 0}

// readCount reads a spreadsheet's serial date, or a Unix time. Their sizes do not overlap from 1973 to 2286, so the
// count of digits gives the unit.
func readCount(whole, fraction string) (stamp, error) {
	n, err := strconv.ParseInt(whole, 10, 64)
	if isSerial(whole, fraction) {
		share, _ := strconv.ParseFloat("0."+fraction, 64)
		clock := time.Duration(math.Round(share*24*3600*1000)) * time.Millisecond // all that a spreadsheet keeps
		return stamp{numbers: [3]int{int(n)}, serial: true, timed: fraction != "", clock: clock}, nil
	}
	shift, ok := digitsToNanoseconds[len(whole)]
	if err != nil || !ok {
		return stamp{}, errNotTime
	}
	nanoseconds, err := strconv.ParseInt(whole+(fraction + "000000000")[:shift], 10, 64)
	if err != nil {
		return stamp{}, errNotTime
	}
	return stamp{instant: time.Unix(0, nanoseconds).UTC()}, nil
}

func readClock(hours, minutes, seconds, fraction, half string) (time.Duration, error) {
	h, m, s := atoi(hours), atoi(minutes), atoi(seconds)
	if h > 23 || m > 59 || s > 59 || half != "" && (h < 1 || h > 12) {
		return 0, errors.New("has no such time of day")
	}
	if half != "" {
		if h %= 12; strings.EqualFold(half, "p") {
			h += 12
		}
	}
	return time.Duration((h*60+m)*60+s)*time.Second + time.Duration(atoi((fraction + "000000000")[:9])), nil
}

// atoi reads digits that a pattern has matched; none is 0.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

func named(names []string, word string) int {
	return slices.IndexFunc(names, func(name string) bool { return len(word) >= 3 && strings.HasPrefix(name, word) })
}

func (s *stamp) readDate(text string) error {
	if strings.Count(text, ":") > 1 { // 09:30:15 is a time of day, and not 30 September 2015
		return errNotTime
	}
	var numbers []string
	month := 0
	for _, m := range datePart.FindAllStringSubmatch(text, -1) {
		switch {
		case m[1] != "":
			numbers = append(numbers, m[1])
		case month == 0 && named(months, m[0]) >= 0:
			month = named(months, m[0]) + 1
		case named(weekdays, m[0]) < 0 && m[0] != "of":
			return errNotTime
		}
	}
	if month == 0 && len(numbers) == 1 && len(numbers[0]) == len("20260302") {
		numbers = []string{numbers[0][:4], numbers[0][4:6], numbers[0][6:]}
	}
	if len(numbers)+min(month, 1) != 3 {
		return errNotTime
	}
	first, last := numbers[0], numbers[len(numbers)-1]
	switch {
	case len(first) == 4 && month != 0:
		s.numbers = [3]int{atoi(first), month, atoi(last)}
	case len(first) == 4:
		s.numbers = [3]int{atoi(first), atoi(numbers[1]), atoi(last)}
	case len(first) > 2 || len(last) != 2 && len(last) != 4:
		return errNotTime
	case month != 0:
		s.numbers = [3]int{atoi(last), month, atoi(first)}
	default:
		s.numbers = [3]int{atoi(first), atoi(numbers[1]), atoi(last)}
		s.anyOrder = len(last) == 2 && len(first) == 2 && strings.Contains(text, "-")
		s.unordered = !s.anyOrder
	}
	return nil
}

package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Kind is what a field holds, which decides how its cells are read.
type Kind uint8

// The kinds.
const (
	Text     Kind = iota
	Number        // may have thousands separators
	Years         // too small for thousands separators
	Ratio         // the same, and may have a percent sign
	Time          // a date or an instant
	Maturity      // a date, an instant, a number of years or a tenor such as 3M
	List          // entries separated by ";", whose parts are separated by ":"
	JSON          // any JSON value; other text becomes a string
)

// Field is something that a column can hold.
type Field struct {
	Name string
	Kind Kind
	// Aliases are its other headers, separated by commas. Case, spaces and punctuation do not count.
	Aliases string
	// Guesses are headers that often mean something else. Such a column yields to a flag, and to any other column.
	Guesses string
	// Clean, if set, takes off what a source writes around a value.
	Clean func(string) string
	// Parts make up each entry of a List.
	Parts []Field
	// Dash lets "-" and "n/a" stand for an empty cell. It suits a field whose absence cannot pass for a value.
	Dash bool
	// Unusual is the range in which a Ratio with no percent sign is allowed, yet earns a remark.
	Unusual [2]float64
	// Spare marks a field that files seldom need. No header is taken for a slip of its name, and of two columns the
	// first is read.
	Spare bool
	// Twice, if set, is the advice for a file that has two such columns.
	Twice string
	// Refusal makes a column of this name an error, and says why.
	Refusal string
}

// Schema is the columns of one kind of file.
type Schema struct {
	Fields []Field
	// Check returns an error unless the fields that a header and the flags give are enough.
	Check func(has func(field string) bool) error
	// Rename, if set, rewrites a header whose names mean something only by their place, or by the cells above them.
	Rename func(names []string, above Line) []string
	// Stacked allows a header of three lines, with the columns of several symbols side by side.
	Stacked bool

	// Name and Sections are set for a known layout, which needs none of the three above.
	Name     string
	Sections *Sections
}

func (s *Schema) index(name string) int {
	return slices.IndexFunc(s.Fields, func(f Field) bool { return f.Name == name })
}

func (f *Field) names() []string {
	return slices.DeleteFunc(strings.Split(f.Name+","+f.Aliases+","+f.Guesses, ","), func(name string) bool { return name == "" })
}

func (f *Field) answersTo(folded string) bool {
	return slices.ContainsFunc(f.names(), func(name string) bool { return fold(name) == folded })
}

func (f *Field) guesses(folded string) bool {
	return folded != "" && slices.ContainsFunc(strings.Split(f.Guesses, ","), func(name string) bool { return fold(name) == folded })
}

// holdsList reports whether a JSON member of that name is a field that may be an array.
func (s *Schema) holdsList(name string) bool {
	return slices.ContainsFunc(s.Fields, func(f Field) bool { return (f.Kind == List || f.Kind == JSON) && f.answersTo(fold(name)) })
}

// headerUnit matches the units that a header may state, as in "Vol (%)", "Time (UTC)" or "Strike (USD)".
var headerUnit = regexp.MustCompile(`(?i)^(.+?)(?:\s*[(\[]\s*(?:in )?(%|pct|percent|utc|gmt|e[sd]?t|years?|yrs?|usd|eur|gbp|jpy|chf|[$€£¥])\s*[)\]]|\s*(%)|[ _](pct|percent|utc))$`)

// cutUnit returns a header's folded name, and its unit in lower case.
func cutUnit(header string) (name, unit string) {
	if m := headerUnit.FindStringSubmatch(plain(header)); m != nil {
		return fold(m[1]), strings.ToLower(m[2] + m[3] + m[4])
	}
	return fold(header), ""
}

// commonWords are headers that lie close to a field's name, yet are words of their own.
var commonWords = strings.Fields(`date dates rate rates time times type name note notes size side step state status
	field trader prime basis last cost case class model mode close start style days bids asks strategy volume`)

// nearMiss returns the field that an unknown, folded header is probably a slip for, or "".
func (s *Schema) nearMiss(folded string) string {
	const shortest, longest = 3, 40
	if len(folded) < shortest || len(folded) > longest {
		return ""
	}
	for _, f := range s.Fields {
		for _, name := range f.names() {
			if name = fold(name); f.Spare {
				break
			}
			plural := folded == name+"s" || folded+"s" == name
			if f.Refusal == "" && (plural && folded != "date" || isSlip(folded, name) && !slices.Contains(commonWords, folded)) {
				return f.Name
			}
		}
	}
	return ""
}

// isSlip allows a swap of two neighbours, one wrong letter in a name of four or more, and two in a long one.
func isSlip(word, name string) bool {
	for i := 1; i < len(word); i++ {
		if word[:i-1]+word[i:i+1]+word[i-1:i]+word[i+1:] == name {
			return true
		}
	}
	distance := levenshtein.ComputeDistance(word, name)
	return distance == 1 && len(name) >= 4 || distance == 2 && len(name) >= 9 && word[0] == name[0]
}

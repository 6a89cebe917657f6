package businessday

import (
	"fmt"
	"os"
	"strings"
	"time"
	"unicode"

	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tickmark/tickmark/internal/domain"
)

// readHolidays reads a file with one YYYY-MM-DD a line, which a name may follow. # starts a comment, and a
// spreadsheet's heading, quotes and separators do no harm.
func readHolidays(path string) (map[domain.Date]bool, error) {
	text, err := os.ReadFile(path)
	if err == nil {
		text, _, err = transform.Bytes(utf.BOMOverride(transform.Nop), text)
	}
	if err != nil {
		return nil, fmt.Errorf("holidays: %w", err)
	}
	closed := map[domain.Date]bool{}
	for i, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)), "\n") {
		line, _, _ = strings.Cut(line, "#")
		words := strings.FieldsFunc(line, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`,;|"'`, r) })
		if len(words) == 0 || len(closed) == 0 && !strings.ContainsFunc(line, unicode.IsDigit) && strings.Contains(strings.ToLower(line), "date") {
			continue
		}
		day, err := time.Parse(time.DateOnly, words[0])
		if err != nil {
			return nil, fmt.Errorf("%s, line %d: %q is not a date such as 2026-12-25", path, i+1, words[0])
		}
		if len(words) > 1 {
			if _, err := time.Parse(time.DateOnly, words[1]); err == nil { // a list, or a range?
				return nil, fmt.Errorf("%s, line %d: write one date a line", path, i+1)
			}
		}
		closed[domain.DateOf(day)] = true
	}
	return closed, nil
}

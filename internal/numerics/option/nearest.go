package option

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

// longestName bounds the work of Nearest: nothing longer is a slip of the finger.
const longestName = 64

// Nearest returns the known name that word was most likely meant to be, or "" when none is near. Case, and the
// choice among space, "-" and "_", do not count. Failing a close spelling, it takes a name that contains the word.
func Nearest(word string, known []string) string {
	if word == "" || len(word) > longestName {
		return ""
	}
	word = fold(word)
	// Two edits are one pair of swapped letters; in a very short word they would make it another word.
	best, least := "", max(min(len(word)/2, 2), len(word)/3)+1
	for _, name := range known {
		if d := levenshtein.ComputeDistance(word, fold(name)); d < least {
			best, least = name, d
		}
	}
	if best != "" || len(word) < 3 {
		return best
	}
	for _, name := range known {
		if strings.Contains(fold(name), word) {
			return name
		}
	}
	return ""
}

var separators = strings.NewReplacer(" ", "-", "_", "-")

func fold(name string) string { return separators.Replace(strings.ToLower(strings.TrimSpace(name))) }

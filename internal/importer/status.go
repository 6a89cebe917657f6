package importer

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"time"

	"golang.org/x/term"
)

// Status writes remarks about a file, and the progress through it: on a terminal as one line that is redrawn, and
// elsewhere as a line now and then.
type Status struct {
	out      io.Writer
	name     string
	terminal bool
	now      func() time.Time
	last     time.Time // of the start, or of the last word of progress
	drawn    bool
}

// NewStatus returns a Status that starts each line with a file's name.
func NewStatus(out io.Writer, name string) *Status {
	file, ok := out.(*os.File)
	return &Status{out: out, name: name, terminal: ok && term.IsTerminal(int(file.Fd())), now: time.Now, last: time.Now()}
}

// Say writes a remark.
func (s *Status) Say(text string) {
	s.Clear()
	fmt.Fprintf(s.out, "%s: %s\n", s.name, text)
}

// Progress takes the count of rows done; total is 0 while it is not known.
func (s *Status) Progress(done, total int) {
	interval := 2 * time.Second
	if s.terminal {
		interval = 100 * time.Millisecond
	}
	if s.now().Sub(s.last) < interval {
		return
	}
	s.last = s.now()
	text := "looking through " + Count(done, "row")
	if total > 0 {
		text = fmt.Sprintf("%d%% of %s", 100*done/total, Count(total, "row"))
	}
	if !s.terminal {
		s.Say(text)
		return
	}
	s.drawn = true
	fmt.Fprint(s.out, clearLine, text)
}

const clearLine = "\r\x1b[K"

// Clear takes the progress off a terminal.
func (s *Status) Clear() {
	if s.drawn {
		s.drawn = false
		fmt.Fprint(s.out, clearLine)
	}
}

// Count writes a number of things, as in "1 tick" or "1,000 ticks".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return grouped(n) + " " + noun + "s"
}

func grouped(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Describe words the outcome for rows that are each a noun.
func (s Summary) Describe(noun string, dryRun bool) string {
	text := Count(s.Accepted, noun)
	switch {
	case dryRun:
		text += " would be imported"
	case s.Stage == Stored:
		text += " stored in NATS, and not yet checked or valued by the pipeline"
	case s.Stage == Applied:
		text += " imported; valuation is still under way"
	default:
		text += " imported"
	}
	if s.Skipped > 0 {
		text += "; " + Count(s.Skipped, "row") + " skipped"
	}
	if s.Refused > 0 {
		text += "; " + grouped(s.Refused) + " refused"
	}
	return text
}

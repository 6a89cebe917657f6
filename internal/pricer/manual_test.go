package pricer_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

// examples returns a page's blocks of a language, each with the last heading above it.
func examples(t *testing.T, page, language string) (blocks [][2]string) {
	t.Helper()
	text, err := os.ReadFile("../../docs/" + page)
	if err != nil {
		t.Fatal(err)
	}
	heading := ""
	for _, m := range regexp.MustCompile("(?s)\n## (\\w+)|```"+language+"\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		if m[1] != "" {
			heading = m[1]
		} else {
			blocks = append(blocks, [2]string{heading, m[2]})
		}
	}
	if len(blocks) == 0 {
		t.Fatalf("%s has no %s", page, language)
	}
	return blocks
}

func TestTheManualsExamplesWork(t *testing.T) {
	methods, err := valuation.ParseConfig([]byte(examples(t, "configuration.md", "yaml")[0][1]))
	if err != nil {
		t.Fatal(err)
	}
	d := newDesk(t, stack.Options{Methods: methods})
	for _, example := range examples(t, "messages.md", "json") {
		d.MustPublish(t, domain.Kind(example[0]), example[1])
	}
	d.closeDay("2026-03-02")
	d.send("tick", `[{"underlying":"ACME","time":%q,"price":103,"close":true},{"underlying":"ACME","time":%q,"price":120}]`, march("2 21:00"), march("3 15:00"))
	d.closeDay("2026-03-02")
	for _, page := range []string{"lifecycle.md", "end-of-day.md", "audit.md"} {
		for _, example := range examples(t, page, "sql") {
			query := strings.NewReplacer(";", "", "interval '1 hour'", "interval '0'").Replace(example[1])
			if strings.Contains(query, "A trade's story") {
				d.expect("kind", "("+query+") example", "unwind", "correction", "knock-out") // the knock-out comes before the unwind's date
			} else {
				d.expect("count(*)", "("+query+") example", "1")
			}
		}
	}
}

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestAnExportedRunReplaysWithNoDatabase(t *testing.T) {
	s := startBook(t, stack.Options{})
	const terms = `"underlying":"X","quantity":10,"start":"2026-03-02T15:00:00Z","expiry":"2026-06-19"`
	s.MustPublish(t, "market", `{"underlying":"X","time":"2026-03-02T15:00:00Z","vol":0.2,"rate_curve":[{"years":1,"rate":0.03}]}`)
	s.MustPublish(t, "trade", `[{"id":"<B\u2028>",`+terms+`,"strike":100,"payoff":"asian-arithmetic","observations":4,"meta":{"a": 1.50}},
		{"id":"C",`+terms+`,"strike":100,"premium":4},{"id":"D",`+terms+`,"strike":90,"barrier_type":"up-out","barrier":101,"rebate":1}]`)
	s.MustPublish(t, "tick", `{"underlying":"X","time":"2026-03-02T16:00:00Z","price":102}`)
	expectRun(t, 0, "End of day", eodOn(s, "--date", "2026-03-02")...)
	var surface []string // long enough to be stored apart from the rest of its market
	for strike := 50; strike < 150; strike++ {
		surface = append(surface, fmt.Sprintf(`{"expiry":"2026-09-18","strike":%d,"vol":0.2}`, strike))
	}
	s.MustPublish(t, "market", `{"underlying":"X","time":"2026-03-03T00:00:00Z","model":"black-scholes","surface":[`+strings.Join(surface, ",")+`]}`)
	s.MustPublish(t, "unwind", `{"id":"U","trade_id":"C","time":"2026-03-02T16:00:00Z","premium":5,"quantity":4}`)
	s.MustPublish(t, "split", `{"id":"S","underlying":"X","ex_date":"2026-03-03","ratio":2}`)
	s.MustPublish(t, "tick", `{"underlying":"X","time":"2026-03-03T16:00:00Z","price":52}`)
	expectRun(t, 0, "End of day", eodOn(s, "--date", "2026-03-03")...)
	var runs report.Page[report.Run]
	s.Get(t, "/v1/runs", &runs)
	var files []string
	for _, r := range runs.Items {
		files = append(files, filepath.Join(t.TempDir(), "run.json"))
		expectRun(t, 0, "Exported run", "export", fmt.Sprint(r.RunID), "--api-url", s.APIURL, "--output", files[len(files)-1])
	}
	expectRun(t, 2, "there is no run 7", "export", "7", "--api-url", s.APIURL)
	s.Stop()

	for _, file := range files {
		expectRun(t, 0, "identical, bit for bit", "replay", "--file", file)
	}
	whole, err := os.ReadFile(files[0])
	testenv.Must(t, err)
	edit := func(pattern, by string) string {
		return regexp.MustCompile(pattern).ReplaceAllString(string(whole), by)
	}
	for _, c := range []struct {
		text   string
		status int
		words  string
	}{
		{"\ufeff" + string(whole) + "\r\n", 0, "identical"},
		{edit(`"vega":[^,]+`, `"vega":1`), 1, "vega"},
		{edit(`0\.03`, `0.04`), 1, "digest"},
		{edit(`,\\"rate\\":0\.03`, ``), 1, "not valid"},
		{edit(`"note":`, `"notes":`), 1, "lacks a sound trade or its note"},
		{string(whole[:len(whole)/2]), 2, "cut short"},
		{strings.Replace(string(whole), "run-1", "run-9", 1), 2, "use the release that exported it"},
		{"id,price\n", 2, "not a run"},
		{"", 2, "not a run"},
	} {
		expectRun(t, c.status, c.words, "replay", "--file", testenv.File(t, "edited.json", c.text))
	}
}

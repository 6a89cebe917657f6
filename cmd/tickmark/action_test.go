package main

import (
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestActionsByHand(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	s.MustPublish(t, "tick", `{"underlying":"X","time":"2026-03-04T15:00:00Z","price":20}`)
	s.MustPublish(t, "trade", `{"id":"T","underlying":"X","instrument":"stock","quantity":100,"premium":30,"start":"2026-03-02"}`)
	for _, c := range []struct {
		line   string
		status int // 0, or 1 for any failure
		says   string
		holds  string // the quantity and the cash afterwards
	}{
		{"split X --ex-date 2026-03-03 --ratio 3:2", 0, "split X-split-2026-03-03, version 1, entered", "150 -3000"},
		{"split X --ex-date 2026-03-03 --ratio 2", 1, "send version 2, with --action-version", "150 -3000"},
		{"unwind T --premium 21 --quantity 200", 1, "more than the 150 that are left", "150 -3000"},
		{"unwind T --premium 21 --quantity 50 --fees 2 --time 2026-03-04 --id U", 0, "unwind U, version 1, entered", "100 -1952"},
		{"unwind T --premium 22 --time 2026-03-04 --id U --action-version 2", 0, "version 2", "0 300"},
		{"unwind --cancel", 1, "give the --id", "0 300"},
		{"unwind --cancel --id U --action-version 3", 0, "unwind U, version 3, cancelled", "150 -3000"},
		{"exercise T", 1, "no vanilla option", "150 -3000"},
		{"unwind T", 1, "premium is missing", "150 -3000"},
		{"split X --ex-date 2026-03-03 --cancel", 0, "version 2, cancelled", "100 -3000"},
	} {
		p := testenv.Start(t, "tickmark", []string{"TICKMARK_NATS_URL=" + s.NATSURL}, strings.Fields(c.line)...)
		status := p.Wait(t)
		holds := testenv.Query[string](t, s.DatabaseURL, `SELECT quantity || ' ' || cash_paid FROM latest_valuations`)[0]
		if (status != 0) != (c.status != 0) || !strings.Contains(p.Output(), c.says) || holds != c.holds {
			t.Errorf("%s exits %d, leaves %s, and says:\n%s", c.line, status, holds, p.Output())
		}
	}
}

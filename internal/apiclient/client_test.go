package apiclient_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func serve(t *testing.T, handler http.HandlerFunc) *apiclient.Client {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	c, err := apiclient.New(server.URL+"/", "")
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestTheEndOfDayIsAwaitedThroughRestarts(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	var trades []string
	for i := range 3 {
		trades = append(trades, fmt.Sprintf(`{"id":"T%d","underlying":"X","quantity":1,"strike":1,"start":"2026-03-01","expiry":"2026-04-01"}`, i))
	}
	s.MustPublish(t, "trade", "["+strings.Join(trades, ",")+"]")
	s.Stop()

	var away atomic.Bool
	routes := api.New(api.Config{Store: s.Store})
	c := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if away.Load() {
			panic(http.ErrAbortHandler)
		}
		routes.ServeHTTP(w, r)
	})
	var told []string
	request := apiclient.Closing{Bus: s.Bus, Source: "eod", Date: 20514, Tell: func(status string) {
		if told = append(told, status); len(told) == 2 {
			s.Restart(t)
		}
		away.Store(len(told) == 1)
	}}
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	day, err := c.CloseDay(ctx, request)
	if err != nil || day.Date.String() != "2026-03-02" || day.Failed != 3 ||
		!strings.Contains(told[0], "no worker holds 24") || !strings.Contains(told[1], "API to come back") {
		t.Fatalf("got %+v, %v, after %q", day, err, told)
	}

	var ids string
	for v, err := range apiclient.All[report.ClosingValuation](ctx, c, "/v1/eod/2026-03-02/valuations", url.Values{"limit": {"2"}}) {
		if err != nil {
			t.Fatal(err)
		}
		ids += v.TradeID
	}
	if ids != "T0T1T2" {
		t.Errorf("the pages hold %s", ids)
	}

	s.Stop()
	testenv.Exec(t, s.DatabaseURL, `UPDATE core.leases SET halted = 'a gap' WHERE (role, number) = ('pricer', 3)`)
	if _, err := c.CloseDay(ctx, request); err == nil || !strings.Contains(err.Error(), "partition 3 is halted: a gap") {
		t.Errorf("a halted partition gives %v", err)
	}
}

func TestAnotherProgramAtTheURL(t *testing.T) {
	for _, status := range []int{http.StatusOK, http.StatusNotFound} {
		c := serve(t, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "<html>", status) })
		if _, err := c.Replay(t.Context(), 1); err == nil || !strings.Contains(err.Error(), "--api-url") {
			t.Errorf("a page with status %d gives %v", status, err)
		}
	}
	if _, err := apiclient.New("me:secret@host", ""); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("a malformed URL gives %v", err)
	}
}

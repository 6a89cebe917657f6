package api

import (
	"context"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
)

const (
	streamPath = "/v1/stream"
	streamType = "text/event-stream"

	// updateInterval is the least time between updates. Announcements can be lost, so the database is asked every
	// pollInterval regardless. quietInterval is short enough for proxies, which close an idle connection.
	updateInterval = 250 * time.Millisecond
	pollInterval   = 2 * time.Second
	quietInterval  = 15 * time.Second
)

// latestRuns is each underlying's newest run. All streams share it, so the database's load does not grow with them.
type latestRuns struct {
	store     *store.Store
	announced atomic.Bool // a run has been, since the last reading

	mu   sync.Mutex
	read time.Time
	runs []report.Latest
}

func (l *latestRuns) watch(c *Config) {
	if l.store = c.Store; c.Bus == nil {
		return
	}
	// The subscription ends with the connection.
	if _, err := c.Bus.OnRun(func(bus.RunNotice) { l.announced.Store(true) }); err != nil {
		c.Log.Warn("cannot hear of runs; the event stream will poll for them", "error", err)
	}
}

// current returns a list that must not be changed. With fresh, it is read now.
func (l *latestRuns) current(ctx context.Context, fresh bool) ([]report.Latest, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	if age := now.Sub(l.read); fresh || age >= pollInterval || age >= updateInterval/2 && l.announced.Swap(false) {
		runs, err := reader.Latest(ctx, l.store)
		if err != nil {
			return nil, err
		}
		l.read, l.runs = now, runs
	}
	return l.runs, nil
}

// subscriber is what one stream asked for and has been told.
type subscriber struct {
	Holder
	told map[string]int64 // the last run of each underlying that it holds
}

// news returns the runs that the subscriber has not been told of, with only those of their books that it may see.
func (sub *subscriber) news(runs []report.Latest, scope report.Scope) (news []report.Latest) {
	for _, run := range runs {
		last, held := sub.told[run.Underlying]
		if last == run.RunID || sub.Underlying != "" && sub.Underlying != run.Underlying {
			continue
		}
		run.Books = slices.DeleteFunc(slices.Clone(run.Books), func(book string) bool {
			return !scope.Allows(book) || sub.Book != "" && sub.Book != book
		})
		if sub.told[run.Underlying] = run.RunID; len(run.Books) == 0 {
			delete(sub.told, run.Underlying)
		}
		if held || len(run.Books) > 0 {
			news = append(news, run)
		}
	}
	return news
}

func (s *server) routeStream() {
	op := handle(s, huma.Operation{
		Method: http.MethodGet, Path: streamPath, OperationID: "stream", Summary: "Server-sent events that name the underlyings revalued",
		Description: "Each event is named update, and its data is an Update. The first lists every underlying.",
	}, s.stream)
	op.Responses["200"].Content = s.content(streamType, reflect.TypeFor[report.Update]())
}

// stream sends updates until the caller leaves, the service stops or fails, or the token no longer holds.
func (s *server) stream(x *exchange, in *Holder) error {
	release, err := s.streams.take("event streams")
	if err != nil {
		return err
	}
	defer release()
	ctx, sub := x.r.Context(), subscriber{*in, make(map[string]int64)}
	runs, err := s.latest.current(ctx, true)
	if err != nil {
		return err
	}
	x.w.Header().Set("Content-Type", streamType)
	x.w.Header().Set("X-Accel-Buffering", "no") // or nginx holds the events back
	open, spoke := x.push(updateEvent(sub.news(runs, x.Scope))), time.Now()
	for ticks := time.Tick(updateInterval); open; {
		select {
		case <-ctx.Done():
			return nil
		case <-s.Stopping:
			return nil
		case <-ticks:
		}
		runs, away := s.latest.current(ctx, false)
		session, revoked := s.authenticate(x.r)
		if open = away == nil && revoked == nil; !open { // reconnecting will tell the caller why
			break
		}
		if news := sub.news(runs, session.Scope); len(news) > 0 {
			open, spoke = x.push(updateEvent(news)), time.Now()
		} else if time.Since(spoke) >= quietInterval {
			open, spoke = x.push([]byte(": no news\n\n")), time.Now()
		}
	}
	return nil
}

func updateEvent(runs []report.Latest) []byte {
	data, _ := json.Marshal(report.Update{Runs: runs}) // stored text and finite numbers
	return fmt.Appendf(nil, "event: update\ndata: %s\n\n", data)
}

func (x *exchange) push(event []byte) bool {
	return x.send(event) && http.NewResponseController(x.w).Flush() == nil
}

// Package stack runs ingest, the pricer and the api inside a test, on servers of the test's own.
package stack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/ingest"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/pricer"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/upkeep"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Source is the source under which Publish publishes.
const Source = "test"

// Options are the services' settings. The zero value is the product's defaults, with no dashboard, except that no
// position counts as slow: a test's outcome must not depend on how busy the machine is.
type Options struct {
	Methods                 *valuation.Config
	MinInterval, Retention  time.Duration
	Lull, Budget, TimeLimit time.Duration
	DiskBudget              int64
	Lease                   lease.Settings
	Risk                    *risk.Settings
	// API is completed with the connections. Set its Dashboard to serve the pages.
	API api.Config
	// DatabaseURL and NATSURL, if set, name the servers to use in place of new ones.
	DatabaseURL, NATSURL string
}

// Client feeds and reads a running Tickmark, whether in this process or in others.
type Client struct {
	Bus    *bus.Bus
	APIURL string
}

// Stack is the three services, running. Its Bus and Store are the test's own connections.
type Stack struct {
	Client
	// Options may be changed before a Restart.
	Options
	Store *store.Store

	stop func()
}

// Start returns once the services are ready. They stop when the test ends.
func Start(t testing.TB, options Options) *Stack {
	t.Helper()
	s := &Stack{Options: options, stop: func() {}}
	if s.DatabaseURL == "" {
		s.DatabaseURL = testenv.Database(t)
	}
	if s.NATSURL == "" {
		s.NATSURL = testenv.NATS(t).URL()
	}
	s.Store, s.Bus = testenv.Store(t, s.DatabaseURL), testenv.Bus(t, s.NATSURL)
	s.Restart(t)
	return s
}

// Stop stops the services and leaves the servers running.
func (s *Stack) Stop() { s.stop() }

// Restart stops the services if they run, and starts them again with nothing in memory. APIURL changes.
func (s *Stack) Restart(t testing.TB) {
	t.Helper()
	s.stop()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ready, ended, apiConfig := make(chan struct{}), make(chan struct{}), s.API
	config := daemon.Config{
		Ingest: &ingest.Config{Lease: s.Lease},
		Pricer: &pricer.Config{
			Lease: s.Lease, Methods: s.Methods, MinInterval: s.MinInterval, Lull: s.Lull,
			Budget: cmp.Or(s.Budget, time.Hour), TimeLimit: cmp.Or(s.TimeLimit, time.Hour),
			Upkeep: upkeep.Settings{Retention: s.Retention, Budget: s.DiskBudget},
		},
		API: &apiConfig, Risk: daemon.Risk{Settings: s.Risk},
		NATS: bus.Options{URL: s.NATSURL}, DatabaseURL: s.DatabaseURL, Migrate: true, Listener: listener, Log: testenv.Logger(t),
		OnReady: func(context.Context, *bus.Bus) error { close(ready); return nil },
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer close(ended)
		if err := daemon.Run(ctx, config); err != nil {
			t.Errorf("the services stopped: %v", err)
		}
	}()
	s.APIURL = config.URL()
	s.stop = func() {
		http.DefaultClient.CloseIdleConnections() // one that was never used would hold up the server's shutdown
		cancel()
		<-ended
	}
	t.Cleanup(s.stop)
	select {
	case <-ready:
	case <-ended:
		t.FailNow()
	case <-time.After(testenv.Patience):
		t.Fatal("the services did not become ready")
	}
}

// Publish sends a message, waits until all that it affects is valued, and returns what was refused of it.
func (c *Client) Publish(t testing.TB, kind domain.Kind, payload string) []domain.Rejection {
	t.Helper()
	sequence, err := c.Bus.Publish(t.Context(), kind, Source, []byte(payload))
	if err != nil {
		t.Fatal(err)
	}
	return c.AwaitValued(t, Source, sequence, sequence)
}

// MustPublish is Publish for a message of which nothing may be refused.
func (c *Client) MustPublish(t testing.TB, kind domain.Kind, payload string) {
	t.Helper()
	for _, rejection := range c.Publish(t, kind, payload) {
		t.Fatalf("%s was refused: %s", rejection.Payload, rejection.Reason.Message)
	}
}

// AwaitValued waits for a source's messages in a range of sequences, and returns their rejections.
func (c *Client) AwaitValued(t testing.TB, source string, from, through uint64) (rejections []domain.Rejection) {
	t.Helper()
	request := bus.ReceiptRequest{From: from, Through: through}
	testenv.Eventually(t, func() error {
		receipt, err := c.Bus.Receipt(t.Context(), source, request)
		if err != nil {
			return err
		}
		if request.Barrier = receipt.Barrier; !receipt.Valued {
			return fmt.Errorf("not valued: %+v", receipt)
		}
		if rejections = append(rejections, receipt.Rejections...); receipt.More {
			last := rejections[len(rejections)-1]
			request.From, request.FromItem = last.Sequence, last.Item+1
			return errors.New("more rejections follow")
		}
		return nil
	})
	return rejections
}

// Get reads a route of the api, which must answer 200, into a value.
func (c *Client) Get(t testing.TB, path string, into any) {
	t.Helper()
	status, body := Fetch(t, c.APIURL+path)
	if status != http.StatusOK {
		t.Fatalf("GET %s: %d %s", path, status, body)
	}
	if err := json.Unmarshal([]byte(body), into); err != nil {
		t.Fatalf("GET %s: %v in %s", path, err, body)
	}
}

// Fetch returns the status and the body of a GET.
func Fetch(t testing.TB, url string) (int, string) {
	t.Helper()
	response, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(body)
}

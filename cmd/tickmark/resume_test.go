package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestResumeAfterAStreamIsLost(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	t.Setenv("TICKMARK_DATABASE_URL", s.DatabaseURL)
	s.BookSample(t)
	expectRun(t, cmdline.ExitDone, "Nothing is halted", "resume")
	expectRun(t, cmdline.ExitDone, "ready", "health", s.APIURL)
	awaitRows := func(sql string, want int) {
		t.Helper()
		testenv.Eventually(t, func() error {
			if got := testenv.Query[int](t, s.DatabaseURL, sql)[0]; got != want {
				return fmt.Errorf("%s gives %d, want %d", sql, got, want)
			}
			return nil
		})
	}
	awaitRows(`SELECT count(*) FROM core.leases WHERE stream IS NULL`, 0)

	conn, err := nats.Connect(s.NATSURL)
	testenv.Must(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	testenv.Must(t, err)
	testenv.Must(t, js.DeleteStream(t.Context(), bus.Input.Name()))
	awaitRows(`SELECT count(halted) FROM core.leases`, bus.Lanes)
	expectRun(t, cmdline.ExitSomeFailed, "halted    lane 0: stream TICKMARK_IN was recreated", "health", s.APIURL)
	expectRun(t, cmdline.ExitSomeFailed, "Halted lane 7: stream TICKMARK_IN was recreated", "resume", "--dry-run")
	awaitRows(`SELECT count(*) FROM core.gaps`, 0)

	// What arrives during the halt waits in the new stream.
	sequence, err := s.Bus.Publish(t.Context(), domain.KindTick, stack.Source, []byte(stack.SampleTick(1, 101)))
	testenv.Must(t, err)
	expectRun(t, cmdline.ExitDone, "Resumed lane 7", "resume")
	awaitRows(`SELECT count(halted) FROM core.leases`, 0)
	s.AwaitValued(t, stack.Source, sequence, sequence)
	s.WantSampleAt(t, 101)
	awaitRows(`SELECT count(*) FROM core.gaps`, bus.Lanes)
	expectRun(t, cmdline.ExitDone, "ready", "health", s.APIURL)
}

func TestHealthOfAnotherProgram(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"status":"ok"}`) }))
	defer other.Close()
	status, output := run(t, "health", strings.Replace(other.URL, "://", "://me:hunter2@", 1))
	if status != cmdline.ExitSomeFailed || !strings.Contains(output, "not with a Tickmark service's readiness") || strings.Contains(output, "hunter2") {
		t.Errorf("exit %d: %s", status, output)
	}
}

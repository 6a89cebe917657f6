package bus_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
)

// site is a Bus on a server of its own, with an operator's handle on the input stream.
type site struct {
	*bus.Bus
	t     *testing.T
	js    jetstream.JetStream
	input jetstream.Stream
}

func newSite(t *testing.T, streams bus.StreamSettings) site {
	t.Helper()
	url := testenv.NATS(t).URL()
	b, err := bus.Connect(bus.Options{URL: url, Streams: streams})
	testenv.Must(t, err)
	t.Cleanup(b.Close)
	testenv.Eventually(t, func() error { return b.EnsureStreams(t.Context()) })
	js := testenv.JetStream(t, url)
	input, err := js.Stream(t.Context(), bus.Input.Name())
	testenv.Must(t, err)
	return site{b, t, js, input}
}

func (s site) publish(source string, n int) {
	s.t.Helper()
	for range n {
		_, err := s.Publish(s.t.Context(), domain.KindTick, source, []byte(source))
		testenv.Must(s.t, err)
	}
}

func (s site) bounds() bus.Bounds {
	s.t.Helper()
	bounds, err := s.Bounds(s.t.Context(), bus.Input)
	testenv.Must(s.t, err)
	return bounds
}

func (s site) expectHeld(first, last uint64) {
	s.t.Helper()
	if b := s.bounds(); b.First != first || b.Last != last {
		s.t.Fatalf("the stream holds %d to %d, want %d to %d", b.First, b.Last, first, last)
	}
}

func (s site) read(lane int, after uint64) *bus.Reader {
	s.t.Helper()
	reader, err := s.Read(s.t.Context(), bus.Input, lane, after)
	testenv.Must(s.t, err)
	s.t.Cleanup(reader.Close)
	return reader
}

// take returns what a reader delivers, until that is n messages or more.
func (s site) take(reader *bus.Reader, n int) (messages []bus.Message) {
	s.t.Helper()
	for len(messages) < n {
		select {
		case <-reader.Ready():
		case <-time.After(testenv.Patience):
			s.t.Fatalf("only %d of %d messages came", len(messages), n)
		}
		batch, err := reader.Take()
		testenv.Must(s.t, err)
		messages = append(messages, batch...)
	}
	return messages
}

func TestLaneOfIsTheServersPartitionFunction(t *testing.T) {
	s := newSite(t, bus.StreamSettings{})
	sources := []string{"a", "Reuters", "feed-é-東京", "$x", "a/b:c", strings.Repeat("z", domain.MaxNameBytes)}
	for i := range 100 {
		sources = append(sources, fmt.Sprint("feed", i))
	}
	var want [bus.Lanes][]string
	for _, source := range sources {
		s.publish(source, 1)
		want[bus.LaneOf(source)] = append(want[bus.LaneOf(source)], source)
	}
	for lane := range bus.Lanes {
		var got []string
		for _, m := range s.take(s.read(lane, 0), max(len(want[lane]), 1)) {
			if kind, source := m.Route(); kind == domain.KindTick && source == string(m.Data) {
				got = append(got, source)
			}
		}
		if !slices.Equal(got, want[lane]) {
			t.Errorf("lane %d has %q, want %q", lane, got, want[lane])
		}
	}
}

// The numbers are FNV-1a modulo 16. Stored state depends on them.
func TestPartitionsNeverChange(t *testing.T) {
	for symbol, want := range map[string]int{"": 0x811c9dc5 % 16, "a": 0xe40c292c % 16, "foobar": 0xbf9cf968 % 16} {
		if got := bus.PartitionOf(symbol); got != want {
			t.Errorf("%q is in partition %d, want %d", symbol, got, want)
		}
	}
}

func TestReaderDeliversNothingAtOrBeforeItsStart(t *testing.T) {
	s := newSite(t, bus.StreamSettings{})
	s.publish("a", 3)
	within, beyond := s.read(bus.LaneOf("a"), 2), s.read(bus.LaneOf("a"), 5)
	s.publish("a", 4)
	if got := s.take(within, 5); got[0].Sequence != 3 || got[4].Sequence != 7 {
		t.Errorf("after 2 came %+v", got)
	}
	if got := s.take(beyond, 2); got[0].Sequence != 6 {
		t.Errorf("after 5 came %+v", got)
	}
}

func TestLastOfAnswersOnlyForWhatTheServerHas(t *testing.T) {
	s := newSite(t, bus.StreamSettings{})
	s.publish("a", 2)
	s.publish("b", 1)
	for source, want := range map[string]uint64{"a": 2, "b": 3, "c": 0} {
		if got, err := s.LastOf(t.Context(), bus.Input, bus.LaneOf(source), 3); got != want || err != nil {
			t.Errorf("the last of %s is %d, want %d: %v", source, got, want, err)
		}
	}
	if _, err := s.LastOf(t.Context(), bus.Input, bus.LaneOf("a"), 4); err == nil {
		t.Error("a server that has 3 messages vouched for 4")
	}
}

func TestFullStreamPushesBackAndDropsNothing(t *testing.T) {
	s := newSite(t, bus.StreamSettings{MaxBytes: 10_000})
	payload := make([]byte, 1000)
	publishers := map[bus.Stream]func() (uint64, error){
		bus.Input: func() (uint64, error) { return s.Publish(t.Context(), domain.KindTick, "a", payload) },
		bus.Log:   func() (uint64, error) { return s.Append(t.Context(), 0, payload) },
	}
	for stream, publish := range publishers {
		var acknowledged uint64
		for range 20 {
			if _, err := publish(); err == nil {
				acknowledged++
			} else if !errors.Is(err, bus.ErrFull) {
				t.Fatal(err)
			}
		}
		b, err := s.Bounds(t.Context(), stream)
		if err != nil || b.First != 1 || b.Last != acknowledged || acknowledged > 10 || b.Fill < 0.8 {
			t.Fatalf("%s acknowledged %d, and is %+v: %v", stream.Name(), acknowledged, b, err)
		}
		testenv.Must(t, s.Trim(t.Context(), stream, b.Created, 2, time.Hour)) // too full to keep them for the hour
		if sequence, err := publish(); sequence != acknowledged+1 || err != nil {
			t.Errorf("after trimming, %s gave sequence %d: %v", stream.Name(), sequence, err)
		}
	}
	if first := s.bounds().First; first != 3 {
		t.Errorf("the input starts at %d", first)
	}
}

func TestTrimRemovesOnlyWhatIsProcessedAndOld(t *testing.T) {
	s := newSite(t, bus.StreamSettings{})
	s.publish("a", 6)
	created := s.bounds().Created
	for _, c := range []struct {
		created   domain.Instant
		processed uint64
		keep      time.Duration
		first     uint64
	}{
		{created, 4, time.Hour, 1},
		{created + 1, 4, 0, 1}, // a checkpoint in another stream
		{created, 7, 0, 1},     // or in one that has gone back in time
		{created, 0, 0, 1},
		{created, 4, 0, 5},
		{created, 6, 0, 7},
	} {
		testenv.Must(t, s.Trim(t.Context(), bus.Input, c.created, c.processed, c.keep))
		s.expectHeld(c.first, 6)
	}
}

func TestSeekLooksPastHoles(t *testing.T) {
	s := newSite(t, bus.StreamSettings{})
	s.publish("a", 9)
	second, err := s.ReceivedAt(t.Context(), bus.Input, 2)
	testenv.Must(t, err)
	for _, sequence := range []uint64{5, 4, 9} {
		testenv.Must(t, s.input.DeleteMsg(t.Context(), sequence))
	}
	if b := s.bounds(); !slices.Equal(b.Removed, []uint64{4, 5, 9}) || b.Last != 9 {
		t.Errorf("bounds %+v", b)
	}
	for at, want := range map[domain.Instant]uint64{0: 0, second - 1: 1, second: 2, domain.Never: 8} {
		if got, err := s.Seek(t.Context(), bus.Input, at); got != want || err != nil {
			t.Errorf("seeking %d gives %d, want %d: %v", at, got, want, err)
		}
	}
}

func TestRenewChangesTheIdentityOnce(t *testing.T) {
	s := newSite(t, bus.StreamSettings{})
	s.publish("a", 2)
	old := s.bounds().Created
	testenv.Must(t, s.Renew(t.Context(), bus.Input, old))
	renewed := s.bounds().Created
	testenv.Must(t, s.Renew(t.Context(), bus.Input, old))
	if again := s.bounds().Created; renewed <= old || again != renewed {
		t.Errorf("the identity went from %d to %d to %d", old, renewed, again)
	}
	s.expectHeld(1, 2)
}

func TestStreamThatCouldDropMessagesIsRefused(t *testing.T) {
	s := newSite(t, bus.StreamSettings{})
	for name, change := range map[string]func(*jetstream.StreamConfig){
		"discard old":  func(c *jetstream.StreamConfig) { c.Discard = jetstream.DiscardOld },
		"an age limit": func(c *jetstream.StreamConfig) { c.MaxAge = time.Hour },
		"per subject":  func(c *jetstream.StreamConfig) { c.MaxMsgsPerSubject = 1000 },
		"no lanes":     func(c *jetstream.StreamConfig) { c.SubjectTransform = nil },
	} {
		config := s.input.CachedInfo().Config
		change(&config)
		_, err := s.js.UpdateStream(t.Context(), config)
		testenv.Must(t, err)
		if err := s.EnsureStreams(t.Context()); err == nil || !strings.Contains(err.Error(), bus.Input.Name()) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSendFailsUnlessTheServerHasTheOutbox(t *testing.T) {
	server := testenv.NATS(t)
	b := testenv.Bus(t, server.URL())
	outbox, err := bus.NewOutbox([]domain.Event{{TradeID: "T"}}, []domain.Rejection{{Payload: "\xff" + strings.Repeat("x", domain.MaxMessageBytes)}})
	testenv.Must(t, err)
	heard := testenv.Subscribe(t, server.URL(), "tickmark.out.*")
	testenv.Must(t, b.Send(t.Context(), outbox))
	got := map[string]*nats.Msg{}
	for range 2 {
		msg, err := heard.NextMsg(testenv.Patience)
		testenv.Must(t, err)
		got[msg.Subject] = msg
	}
	if event, refusal := got[bus.SubjectEvent], got[bus.SubjectRejected]; event == nil || refusal == nil || len(refusal.Data) > 8192 {
		t.Errorf("heard %v", got)
	}
	server.Stop()
	if err := b.Send(t.Context(), outbox); err == nil {
		t.Error("sent with no server")
	}
}

package bus_test

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
)

// streamless returns a Bus on a server that has no stream, and a connection on which to play one.
func streamless(t *testing.T, patience time.Duration) (*bus.Bus, *nats.Conn) {
	t.Helper()
	t.Parallel()
	url := testenv.NATS(t).URL()
	b, err := bus.Connect(bus.Options{URL: url, Patience: patience})
	testenv.Must(t, err)
	t.Cleanup(b.Close)
	return b, testenv.JetStream(t, url).Conn()
}

// The answers are those of a 2.10 cluster that has refused a message, after one that a cluster gives with no leader.
func TestAnAcknowledgementWithNoSequenceIsNotBelieved(t *testing.T) {
	b, conn := streamless(t, testenv.Patience)
	var refused string
	_, err := conn.Subscribe("tickmark.in.>", func(m *nats.Msg) {
		answer := `{"stream":"TICKMARK_IN","seq":7}`
		switch id := m.Header.Get(nats.MsgIdHdr); refused {
		case "":
			refused, answer = id, `{"error":{"code":503,"err_code":10008,"description":"JetStream system temporarily unavailable"}}`
		case id:
			answer = `{"stream":"TICKMARK_IN","seq":0,"duplicate":true}`
		}
		_ = m.Respond([]byte(answer))
	})
	testenv.Must(t, err)
	testenv.Must(t, conn.Flush())
	if sequence, err := b.Publish(t.Context(), domain.KindTick, "a", []byte("{}")); sequence != 7 || err != nil {
		t.Errorf("it was stored as %d: %v", sequence, err)
	}
}

func TestPublishOutwaitsAnElection(t *testing.T) {
	const election = 11 * time.Second
	b, _ := streamless(t, 0)
	time.AfterFunc(election, func() { _ = b.EnsureStreams(t.Context()) })
	if sequence, err := b.Publish(t.Context(), domain.KindTick, "a", []byte("{}")); sequence != 1 || err != nil {
		t.Errorf("it was stored as %d: %v", sequence, err)
	}
}

func TestPublishGivesUpInTheEnd(t *testing.T) {
	b, _ := streamless(t, time.Millisecond)
	if _, err := b.Publish(t.Context(), domain.KindTick, "a", []byte("{}")); err == nil || !strings.Contains(err.Error(), "no stream acknowledged") {
		t.Errorf("it gave %v", err)
	}
}

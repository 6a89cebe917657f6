package ingest_test

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestAReplySubjectCannotReachTheLog(t *testing.T) {
	t.Parallel()
	s := start(t, stack.Options{})
	s.MustPublish(t, "tick", tick(1))
	conn, log := testenv.JetStream(t, s.NATSURL).Conn(), fmt.Sprint("tickmark.log.", bus.PartitionOf("X"))
	for _, reply := range []string{log, "tickmark.in.tick.other"} {
		testenv.Must(t, conn.PublishRequest("tickmark.receipt.test", reply, []byte(`{"from":1,"through":1}`)))
	}
	_, err := conn.Request("tickmark.receipt.test", []byte(`{}`), testenv.Patience) // answered after those
	testenv.Must(t, err)
	s.MustPublish(t, "tick", tick(2))
	expectRows(t, s, `SELECT kind FROM rejections`)

	// Here it is the server that answers, which nothing of ours can prevent.
	testenv.Must(t, errors.Join(conn.PublishRequest("tickmark.in.tick.test", log, []byte(tick(3))), conn.Publish(log, nil), conn.Flush()))
	s.MustPublish(t, "tick", tick(4))
	s.MustPublish(t, "tick", tick(5))
	expectRows(t, s, prices, "1", "2", "3", "4", "5")
	expectRows(t, s, `SELECT concat_ws(' ', kind, reason_code) FROM rejections`, log+" malformed", log+" malformed")
}

func TestNoHeaderOrSizeBlocksALane(t *testing.T) {
	t.Parallel()
	server := testenv.ConfiguredNATS(t, testenv.File(t, "nats.conf", "max_payload: 8MB\n"))
	s := start(t, stack.Options{NATSURL: server.URL()})
	js := testenv.JetStream(t, s.NATSURL)
	messages := []*nats.Msg{
		{Data: []byte(strings.Repeat("x", 5<<20))}, {Data: []byte(strings.Repeat("x", 8<<20-100))},
		{Header: nats.Header{"Padding": {strings.Repeat("x", 60_000)}}},
	}
	for _, status := range []string{"100", "404", "408", "409", "503", "nonsense"} {
		messages = append(messages, &nats.Msg{Header: nats.Header{"Status": {status}, "Description": {"Message Size Exceeds MaxBytes"}}})
	}
	for _, m := range messages {
		m.Subject = "tickmark.in.tick." + stack.Source
		_, err := js.PublishMsg(t.Context(), m)
		testenv.Must(t, err)
	}
	if refused := s.AwaitValued(t, stack.Source, 1, uint64(len(messages))); len(refused) != len(messages) {
		t.Fatalf("%d of %d were refused", len(refused), len(messages))
	}

	// No client library writes such a header. As the last message, it is the one that a restart looks up.
	raw, err := net.Dial("tcp", server.Address())
	testenv.Must(t, err)
	defer raw.Close()
	header := "NATS/1.0\r\nno colon\r\n\r\n"
	fmt.Fprintf(raw, "CONNECT {\"headers\":true,\"verbose\":false}\r\nHPUB tickmark.in.tick.test %d %d\r\n%s%s\r\nPING\r\n", len(header), len(header+tick(1)), header, tick(1))
	for lines := bufio.NewScanner(raw); lines.Text() != "PONG"; {
		if !lines.Scan() {
			t.Fatalf("the server hung up: %v", lines.Err())
		}
	}
	s.AwaitValued(t, stack.Source, 1, uint64(len(messages)+1))
	s.Restart(t)
	s.MustPublish(t, "tick", tick(2))
	expectRows(t, s, prices, "1", "2")
}

func TestRefusalsAreCommittedInBoundedParts(t *testing.T) {
	t.Parallel()
	const arrays, items = 4, domain.MaxItems - 1
	s := start(t, stack.Options{})
	s.Stop() // so that they are all in one batch
	for range arrays {
		publish(t, s.Bus, "["+strings.Repeat("0,", items-1)+"0]")
	}
	s.Restart(t)
	s.MustPublish(t, "tick", tick(1))
	expectRows(t, s, `SELECT concat_ws(' ', sum(n), max(n)) FROM (SELECT count(*) AS n FROM core.rejections GROUP BY stored_at) commits`, fmt.Sprint(arrays*items, " ", items))
}

func TestAReasonCannotOutgrowAMessage(t *testing.T) {
	t.Parallel()
	s := start(t, stack.Options{})
	heard := testenv.Subscribe(t, s.NATSURL, bus.SubjectRejected)
	reason := domain.Refuse(domain.UnknownTick, "price", "the ticks are for %s, not 7", strings.Repeat("100.123456789012345 ", 63_000))
	entry := bus.Entry{Kind: domain.KindBust}
	if brief := entry.Reject(reason).Reason.Message; len(brief) > 2000 || !strings.HasSuffix(brief, "not 7") {
		t.Errorf("the reason is %d bytes, and ends %q", len(brief), brief[len(brief)-20:])
	}

	// The released version could leave such an announcement in its outbox.
	s.Stop()
	outbox, err := json.Marshal(map[string][]domain.Rejection{"rejections": {{Reason: *reason, ReceivedAt: domain.At(time.Now())}}})
	testenv.Must(t, err)
	testenv.Exec(t, s.DatabaseURL, `UPDATE core.leases SET outbox = $1 WHERE role = 'pricer' AND number = $2`, outbox, bus.PartitionOf("X"))
	s.Restart(t)
	s.MustPublish(t, "tick", tick(1))
	if msg, err := heard.NextMsg(testenv.Patience); err != nil || !strings.Contains(string(msg.Data), "not 7") {
		t.Errorf("heard %v: %v", msg, err)
	}
}

func TestOddTextInATradeBlocksNoEndOfDay(t *testing.T) {
	t.Parallel()
	s := start(t, stack.Options{})
	s.MustPublish(t, "market", `{"underlying":"X","time":"2026-03-02T14:00:00Z","vol":0.2,"rate":0.01}`)
	s.MustPublish(t, "tick", tick(100))
	const odd = `,"start":"2026-03-02","meta":{"nul":"\u0000","huge":1e999999}`
	s.Publish(t, "trade", trade("T", odd))
	s.Publish(t, "trade", trade("T", odd+`,"version":2,"effective":"2026-03-04T00:00:00Z"`))
	s.MustPublish(t, "eod", `{"date":"2026-03-02"}`)
	awaitRows(t, s, `SELECT count(*)::text FROM core.eod_revisions`, "1")
	expectRows(t, s, `SELECT ((SELECT count(*) FROM rejections) + count(t.*::text))::text FROM trade_versions t`, "2")
}

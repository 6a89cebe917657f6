package ingest_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func start(t *testing.T, options stack.Options) *stack.Stack {
	t.Helper()
	options.Lease.TTL = 4 * time.Second
	return stack.Start(t, options)
}

const tickOfX = `{"underlying":"X","time":"2026-03-02T15:00:00Z",`

func tick(price int) string { return fmt.Sprintf(tickOfX+`"price":%d}`, price) }

func trade(id, more string) string {
	return fmt.Sprintf(`{"id":%q,"book":"b","underlying":"X","quantity":1,"strike":100,"expiry":"2026-06-19"%s}`, id, more)
}

func expectRows(t *testing.T, s *stack.Stack, sql string, want ...string) {
	t.Helper()
	if got := testenv.Query[string](t, s.DatabaseURL, sql); !slices.Equal(got, want) {
		t.Errorf("%s:\n got %.200q\nwant %.200q", sql, got, want)
	}
}

const prices = `SELECT price::text FROM ticks ORDER BY seq`

// readAgain restarts the services with ingest's checkpoints at the start, as if it had died before each commit.
func readAgain(t *testing.T, s *stack.Stack) {
	t.Helper()
	s.Stop()
	testenv.Exec(t, s.DatabaseURL, `UPDATE core.leases SET checkpoint = 0 WHERE role = 'ingest'`)
	s.Restart(t)
}

func TestBadInputIsStoredOnceAndAnnounced(t *testing.T) {
	s := start(t, stack.Options{})
	heard := testenv.Subscribe(t, s.NATSURL, bus.SubjectRejected)
	soon := time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
	var payloads []string
	for _, c := range []struct {
		kind    domain.Kind
		payload string
		code    option.Code
		says    string
	}{
		{"tick", tickOfX + `"price":`, domain.Malformed, "malformed JSON"},
		{"tick", "", domain.Malformed, "expected an object"},
		{"tick", "\x00\xff\xfe binary", domain.Malformed, "expected an object"},
		{"tick", "[" + tick(1), domain.Malformed, "brackets"},
		{"tick", tickOfX + `"prize":1}`, domain.UnknownField, `did you mean "price"`},
		{"tick", tickOfX + `"\u0000":1}`, domain.UnknownField, "unknown field"},
		{"tick", tick(0), option.InvalidInput, "must be positive"},
		{"tick", tick(-3), option.InvalidInput, "must be positive"},
		{"tick", tickOfX + `"price":1e999}`, option.InvalidInput, "finite"},
		{"tick", tickOfX + `"price":NaN}`, domain.Malformed, "in price"},
		{"tick", tickOfX + `"bid":2,"ask":1}`, option.InvalidInput, "crossed"},
		{"tick", fmt.Sprintf(`{"underlying":"X","time":%q,"price":1}`, soon), domain.FutureTime, "five minutes"},
		{"quote", tick(1), domain.UnknownKind, "no kind of message"},
		{"trade", `{"id":"ghost","version":2,"cancelled":true}`, domain.UnknownTrade, "ghost"},
		{"bust", `{"underlying":"X","time":"2026-03-02T15:00:00Z"}`, domain.UnknownTick, "no tick"},

		{"tick", "[" + strings.Repeat("{},", domain.MaxItems) + "{}]", option.LimitExceeded, "more than 10000 items"},
		{"trade", trade("deep", `,"meta":`+strings.Repeat("[", 40)+strings.Repeat("]", 40)), option.LimitExceeded, "nested"},
		{"trade", trade(strings.Repeat("i", domain.MaxNameBytes+1), ""), option.LimitExceeded, "id is 129 bytes"},
		{"trade", trade("big", `,"meta":"`+strings.Repeat("m", domain.MaxItemBytes)+`"`), option.LimitExceeded, "bytes long"},
	} {
		payloads = append(payloads, c.payload)
		refused := s.Publish(t, c.kind, c.payload)
		if len(refused) != 1 || refused[0].Reason.Code != c.code || !strings.Contains(refused[0].Reason.Message, c.says) {
			t.Fatalf("%.80s: refused as %.200v", c.payload, refused)
		}
		for announced := (domain.Rejection{}); announced.Origin != refused[0].Origin; { // an earlier one may come twice
			msg, err := heard.NextMsg(testenv.Patience)
			testenv.Must(t, err)
			testenv.Must(t, json.Unmarshal(msg.Data, &announced))
			if announced.Origin == refused[0].Origin && (announced.Reason != refused[0].Reason || announced.Source != stack.Source) {
				t.Errorf("%.80s: announced as %.200v", c.payload, announced)
			}
		}
	}
	s.MustPublish(t, "tick", tick(1))
	readAgain(t, s)
	s.MustPublish(t, "tick", tick(2))
	expectRows(t, s, prices, "1", "2")
	stored := testenv.Query[[]byte](t, s.DatabaseURL, `SELECT payload FROM rejections ORDER BY sequence`)
	if !slices.EqualFunc(stored, payloads, func(got []byte, want string) bool { return string(got) == want }) {
		t.Errorf("the stored payloads are %.60q", stored)
	}
}

func TestGoodItemsOfAnArrayGoThrough(t *testing.T) {
	s := start(t, stack.Options{})
	items := []string{tick(1), tick(-1), tick(2), tickOfX + `"price":NaN}`, "7", tickOfX + `"bid":2,"ask":4}`}
	var refused []int
	for _, r := range s.Publish(t, "tick", "["+strings.Join(items, ", ")+"]") {
		if refused = append(refused, r.Item); r.Payload != items[r.Item] {
			t.Errorf("item %d is kept as %s", r.Item, r.Payload)
		}
	}
	if !slices.Equal(refused, []int{1, 3, 4}) {
		t.Errorf("refused items %v", refused)
	}
	expectRows(t, s, prices, "1", "2", "3")
}

func TestLargestArrayAndManyRefusals(t *testing.T) {
	s := start(t, stack.Options{})
	const bad = 100 // several pages of a receipt
	payload := "[" + strings.Repeat(tick(0)+",", bad) + strings.Repeat(tick(1)+",", domain.MaxItems-bad-1) + tick(2) + "]"
	if refused := s.Publish(t, "tick", payload); len(refused) != bad || refused[bad-1].Item != bad-1 {
		t.Errorf("%d items were refused", len(refused))
	}
	expectRows(t, s, `SELECT count(*)::text FROM ticks`, fmt.Sprint(domain.MaxItems-bad))
}

func TestPlainPublishKeepsItsOrderAcrossKinds(t *testing.T) {
	s := start(t, stack.Options{})
	conn := testenv.JetStream(t, s.NATSURL).Conn()
	for _, m := range [][2]string{{"tick", tick(1)}, {"bust", `{"underlying":"X","time":"2026-03-02T15:00:00Z"}`}, {"tick", tick(2)}} {
		testenv.Must(t, conn.Publish("tickmark.in."+m[0]+".plain", []byte(m[1])))
	}
	if refused := s.AwaitValued(t, "plain", 1, 3); len(refused) > 0 {
		t.Errorf("refused %+v", refused)
	}
	expectRows(t, s, `SELECT concat_ws(' ', source, price, busted) FROM ticks ORDER BY seq`, "plain 1 t", "plain 2 f")
}

func TestTradeKeepsItsUnderlying(t *testing.T) {
	s := start(t, stack.Options{})
	s.MustPublish(t, "trade", trade("T", ""))
	if refused := s.Publish(t, "trade", strings.Replace(trade("T", `,"version":2`), `"X"`, `"Y"`, 1)); len(refused) != 1 || refused[0].Book != "b" {
		t.Errorf("a move to another underlying: %+v", refused)
	}
	s.MustPublish(t, "trade", `{"id":"T","version":2,"cancelled":true}`)
	expectRows(t, s, `SELECT concat_ws(' ', version, underlying, cancelled) FROM trade_versions ORDER BY version`, "1 X f", "2 X t")
}

func TestRefusedCancellationStaysRefusedWhenReadAgain(t *testing.T) {
	s := start(t, stack.Options{})
	if refused := s.Publish(t, "trade", `{"id":"T","version":2,"cancelled":true}`); len(refused) != 1 {
		t.Fatalf("refused %+v", refused)
	}
	_, err := s.Bus.Publish(t.Context(), "trade", "another", []byte(trade("T", ""))) // by a lane that the pricer tracks apart
	testenv.Must(t, err)
	s.AwaitValued(t, "another", 2, 2)
	readAgain(t, s)
	s.MustPublish(t, "tick", tick(1))
	expectRows(t, s, `SELECT concat_ws(' ', version, cancelled) FROM trades`, "1 f")
}

func TestRefusedCancellationIsRefusedAgainWhenTheDatabaseHasForgottenIt(t *testing.T) {
	s := start(t, stack.Options{})
	s.Publish(t, "trade", `{"id":"T","version":2,"cancelled":true}`)
	s.MustPublish(t, "trade", trade("T", ""))
	testenv.Exec(t, s.DatabaseURL, `SET session_replication_role = replica; DELETE FROM core.rejections; DELETE FROM core.trade_routes`)
	readAgain(t, s) // now in one batch
	s.MustPublish(t, "tick", tick(1))
	expectRows(t, s, `SELECT reason_code FROM rejections`, "unknown_trade")
}

func TestAMisshapenSubjectIsRefusedNotLost(t *testing.T) {
	s := start(t, stack.Options{})
	heard := testenv.Subscribe(t, s.NATSURL, bus.SubjectRejected)
	for _, subject := range []string{"tickmark.in.tick", "tickmark.in.tick.feed.nyse"} {
		_, err := testenv.JetStream(t, s.NATSURL).Publish(t.Context(), subject, []byte(tick(1)))
		testenv.Must(t, err)
		if msg, err := heard.NextMsg(testenv.Patience); err != nil || !strings.Contains(string(msg.Data), "a source with no dot") {
			t.Fatalf("%s: %v, %v", subject, msg, err)
		}
	}
	expectRows(t, s, `SELECT kind FROM rejections ORDER BY sequence`, "tickmark.in.tick", "tickmark.in.tick.feed.nyse")
}

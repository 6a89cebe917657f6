package domain_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

var received = at("2026-03-02T15:00:00Z")

func at(text string) domain.Instant {
	var i domain.Instant
	if err := i.UnmarshalText([]byte(text)); err != nil {
		panic(err)
	}
	return i
}

const (
	aTick   = `"underlying":"X","time":"2026-03-02T15:00:00Z"`
	aMarket = aTick
	aTrade  = `"id":"T","underlying":"X","quantity":1,"expiry":"2026-06-19"`
)

func TestRefusalsNameTheCause(t *testing.T) {
	for _, c := range []struct {
		kind    domain.Kind
		payload string
		code    option.Code
		field   string
		says    string
	}{
		{"tick", `{"underlying":`, domain.Malformed, "underlying", "malformed JSON"},
		{"tick", ``, domain.Malformed, "", "expected an object"},
		{"tick", `42`, domain.Malformed, "", "expected an object"},
		{"tick", `[{` + aTick + `,"price":1}`, domain.Malformed, "", "brackets"},
		{"tick", `{` + aTick + `,"price":1} x`, domain.Malformed, "", "malformed JSON"},
		{"tick", `{` + aTick + `,"price":1,"price":2}`, domain.Malformed, "price", "duplicate"},
		{"tick", `{` + aTick + `,"prise":1}`, domain.UnknownField, "prise", `did you mean "price"`},
		{"market", `{` + aTick + `,"dividends":[{"date":"2026-03-04"}]}`, domain.UnknownField, "dividends", `ex_date`},
		{"tick", `{` + aTick + `,"Price":1}`, domain.UnknownField, "Price", `did you mean "price"`},
		{"tick", `{` + aTick + `,"volume":1}`, domain.UnknownField, "volume", "underlying, time, price"},
		{"tick", `{` + aTick + `,"price":0,"bid":1,"ask":2}`, option.InvalidInput, "price", "must be positive"},
		{"tick", `{` + aTick + `,"price":-1}`, option.InvalidInput, "price", "must be positive"},
		{"tick", `{` + aTick + `,"price":1e999}`, option.InvalidInput, "price", "finite"},
		{"tick", `{` + aTick + `,"price":"1"}`, option.InvalidInput, "price", "without quotes"},
		{"tick", `{` + aTick + `,"bid":1}`, option.InvalidInput, "price", "both bid and ask"},
		{"tick", `{` + aTick + `,"bid":2,"ask":1}`, option.InvalidInput, "bid", "crossed"},
		{"tick", `{"underlying":"X","time":"2026-03-02T15:05:00.000001Z","price":1}`, domain.FutureTime, "time", "five minutes"},
		{"tick", `{"underlying":"X","time":"2026-03-02 15:00","price":1}`, option.InvalidInput, "time", "RFC 3339"},
		{"tick", `{"underlying":"X","time":"0001-01-01T00:00:00Z","price":1}`, option.InvalidInput, "time", "outside 1971"},
		{"tick", `{"underlying":"X\u0000","time":"2026-03-02T15:00:00Z","price":1}`, option.InvalidInput, "underlying", "control character"},
		{"tick", "[" + strings.Repeat("{},", domain.MaxItems) + "{}]", option.LimitExceeded, "", "10000 items"},
		{"quote", `{}`, domain.UnknownKind, "", "tick, market, trade"},
		{"market", `{` + aMarket + `}`, option.InvalidInput, "vol", "change nothing"},
		{"market", `{` + aMarket + `,"vol":25}`, option.InvalidInput, "vol", "write 0.25"},
		{"market", `{` + aMarket + `,"rate":4.5}`, option.InvalidInput, "rate", "percentage"},
		{"market", `{` + aMarket + `,"time_zone":"EST5EDT6"}`, option.InvalidInput, "time_zone", "IANA"},
		{"market", `{` + aMarket + `,"time_zone":"Local"}`, option.InvalidInput, "time_zone", "IANA"},
		{"market", `{` + aMarket + `,"closing_time":"4pm"}`, option.InvalidInput, "closing_time", "16:00"},
		{"market", `{` + aMarket + `,"rate_curve":[{"years":1}]}`, option.InvalidInput, "rate_curve", "no rate"},
		{"market", `{` + aMarket + `,"dividends":[{"exdate":"2026-04-01","amount":1}]}`, domain.UnknownField, "dividends", `"ex_date"`},
		{"market", `{` + aMarket + `,"surface":[{"expiry":"2026-06-19","strike":1,"vol":0.2},{"expiry":"2026-06-19","strike":1,"vol":0.3}]}`, option.InvalidInput, "surface", "two points"},
		{"trade", `{` + aTrade + `}`, option.InvalidInput, "strike", "missing"},
		{"trade", `{` + aTrade + `,"strike":1,"barier":2}`, domain.UnknownField, "barier", `"barrier"`},
		{"trade", `{` + aTrade + `,"strike":1,"barrier":2}`, option.InvalidInput, "barrier_type", "missing"},
		{"trade", `{` + aTrade + `,"strike":1,"version":0}`, option.InvalidInput, "version", "from 1"},
		{"trade", `{` + aTrade + `,"strike":1,"multiplier":0}`, option.InvalidInput, "multiplier", "positive"},
		{"trade", `{` + aTrade + `,"strike":1,"exercise":"bermudan"}`, option.InvalidInput, "observations", "bermudan"},
		{"trade", `{` + aTrade + `,"strike":1,"start":"2026-06-20"}`, option.InvalidInput, "expiry", "not after start"},
		{"trade", `{` + aTrade + `,"strike":1,"exercise":"bermudan","dates":["2026-07-01"]}`, option.InvalidInput, "dates", "after expiry"},
		{"trade", `{` + aTrade + `,"strike":1,"knocked_in":true}`, option.InvalidInput, "knocked_in", "knock-in"},
		{"trade", `{` + aTrade + `,"strike":1,"method":"binomial-cr"}`, option.InvalidInput, "", "binomial-crr"},
		{"trade", `{` + aTrade + `,"strike":1,"meta":{"a":"\u0000"}}`, option.InvalidInput, "meta", "NUL"},
		{"trade", `{` + aTrade + `,"strike":1,"meta":` + strings.Repeat("[", 40) + strings.Repeat("]", 40) + `}`, option.LimitExceeded, "", "nested"},
		{"eod", `{"date":"2026-03-04"}`, domain.FutureTime, "date", "not begun"},
	} {
		items := domain.Decode(c.kind, []byte(c.payload), received)
		if len(items) != 1 || items[0].Reason == nil {
			t.Errorf("%.80s: got %+v, want one refusal", c.payload, items)
		} else if r := items[0].Reason; r.Code != c.code || r.Field != c.field || !strings.Contains(r.Message, c.says) {
			t.Errorf("%.120s:\n got %+v\nwant %s on %q, saying %q", c.payload, *r, c.code, c.field, c.says)
		}
	}
}

func TestGoodItemsOutliveTheirNeighbours(t *testing.T) {
	payload := fmt.Sprintf(`[{%[1]s,"price":1}, {%[1]s,"price":NaN}, 7, {"underlying":"a,\"]}","time":"2026-03-02T10:00:00.1234567-05:00","bid":1,"ask":2,"price":null}]`, aTick)
	items := domain.Decode(domain.KindTick, []byte(payload), received)
	if len(items) != 4 || items[0].Reason != nil || items[1].Reason == nil || items[2].Reason == nil || items[3].Reason != nil {
		t.Fatalf("got %+v", items)
	}
	want := domain.Print{Time: received + 123456, Price: 1.5}
	if tick := items[3].Message.(*domain.Tick); tick.Print() != want || tick.Underlying != `a,"]}` {
		t.Errorf("got %+v, want %+v", tick, want)
	}
	if items := domain.Decode(domain.KindTick, []byte(" [ ] "), received); len(items) != 0 {
		t.Errorf("an empty array gave %+v", items)
	}
}

func trade(t testing.TB, body string) *domain.Trade {
	t.Helper()
	message, reason := domain.DecodeItem(domain.KindTrade, []byte(body), received)
	if reason != nil {
		t.Fatalf("%s: %s", body, reason)
	}
	return message.(*domain.Trade)
}

// Stored trades are recognised by these bytes: were they to change, a repeat would be refused as a conflict.
func TestCanonicalFormIsFixed(t *testing.T) {
	const want = `{"id":"T","version":1,"book":"default","underlying":"X","quantity":1,"multiplier":1,"expiry":"2026-06-19T20:00:00Z",` +
		`"type":"call","strike":100,"exercise":"european","payoff":"vanilla","meta":{"a":12345678901234567890,"b":1}}`
	for _, spelling := range []string{
		want,
		`{"meta":{"b":1, "a":12345678901234567890},"strike":1e2,"expiry":"2026-06-19T16:00:00-04:00","quantity":1.0,"underlying":"X","id":"T","barrier_type":"none"}`,
	} {
		if got := trade(t, spelling).Canonical(); string(got) != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("tick", []byte(`[{`+aTick+`,"bid":1,"ask":2,"close":true},{"x":"\""}]`))
	f.Add("trade", []byte(`{`+aTrade+`,"strike":1,"start":"2026-01-02","payoff":"asian-geometric","observations":3,"fixings":[{"time":"2026-02-02","price":1}],"meta":[1]}`))
	f.Add("market", []byte(`{`+aMarket+`,"closing_time":"16:00","time_zone":"Asia/Tokyo","yield_curve":[{"years":1,"rate":0}]}`))
	f.Add("eod", []byte(`{"date":"2026-03-02"}`))
	f.Fuzz(func(t *testing.T, kind string, payload []byte) {
		for _, item := range domain.Decode(domain.Kind(kind), payload, received) {
			if (item.Message == nil) == (item.Reason == nil) || !bytes.Contains(payload, item.Raw) {
				t.Fatalf("item %+v", item)
			}
			if r := item.Reason; r != nil && (r.Message == "" || !utf8.ValidString(r.Message+r.Field) || strings.Contains(r.Message+r.Field, "\x00")) {
				t.Fatalf("a reason that cannot be stored: %+v", r)
			}
			if booked, ok := item.Message.(*domain.Trade); ok && !booked.Cancelled {
				if again := trade(t, string(booked.Canonical())); !bytes.Equal(again.Canonical(), booked.Canonical()) {
					t.Fatalf("%s came back as %s", booked.Canonical(), again.Canonical())
				}
				tl := domain.Timeline{History: &journal{}, Clock: received}
				domain.NewPosition(booked, received, nil).Derive(tl).Standing(received)
			}
		}
	})
}

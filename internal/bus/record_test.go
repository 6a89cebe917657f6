package bus_test

import (
	"bytes"
	"math"
	"reflect"
	"strings"
	"testing"

	"go.opentelemetry.io/otel/trace"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
)

// sampleEntries has every kind of entry, with and without what it can share with the one before.
func sampleEntries() []bus.Entry {
	untraced := trace.SpanContext{}.WithRemote(true)
	traced := untraced.WithTraceID(trace.TraceID{1, 15: 2}).WithSpanID(trace.SpanID{3, 7: 4}).WithTraceFlags(trace.FlagsSampled)
	entry := func(sequence uint64, item int, span trace.SpanContext, e bus.Entry) bus.Entry {
		e.Origin, e.Trace = domain.Origin{Stream: 1_700_000_000_000_000, Sequence: sequence, Item: item}, span
		e.Lane, e.Source, e.Received = bus.Lanes-1, "feed", domain.Instant(1_800_000_000_000_000+sequence%1000)
		return e
	}
	return []bus.Entry{
		entry(1, 0, untraced, bus.Entry{Kind: domain.KindTick, Underlying: "EUR/USD", Tick: domain.Print{Time: 5, Price: 1.1}, Bid: 1, Ask: 1.2}),
		entry(1, 9999, untraced, bus.Entry{Kind: domain.KindTick, Underlying: "EUR/USD", Tick: domain.Print{Time: -5, Price: 1e-12, Close: true}}),
		entry(2, 0, traced, bus.Entry{Kind: domain.KindTrade, Underlying: "BRK.B", Raw: []byte(`{"id":"é"}`)}),
		entry(3, 0, traced, bus.Entry{Kind: domain.KindEndOfDay, Raw: []byte(`{"date":"2026-03-02"}`)}),
		entry(math.MaxUint64, 0, untraced, bus.Entry{Kind: domain.KindTick, Underlying: "X", Tick: domain.Print{Time: 7, Price: math.Pi}}),
	}
}

func pack(entries []bus.Entry) [][]byte {
	var records bus.Records
	for i := range entries {
		records.Add(&entries[i])
	}
	return records.List()
}

func expectRoundTrip(t *testing.T, entries []bus.Entry, wantRecords int) {
	t.Helper()
	records := pack(entries)
	if len(records) != wantRecords {
		t.Errorf("%d records, want %d", len(records), wantRecords)
	}
	var got []bus.Entry
	for _, record := range records {
		var err error
		if got, err = bus.ReadRecord(got, record); err != nil || len(record) > domain.MaxMessageBytes-1024 {
			t.Fatalf("a record of %d bytes: %v", len(record), err)
		}
	}
	if !reflect.DeepEqual(got, entries) {
		t.Errorf("got  %.40v\nwant %.40v", got, entries)
	}
}

func TestRecordsRoundTrip(t *testing.T) {
	expectRoundTrip(t, nil, 0)
	expectRoundTrip(t, sampleEntries(), 1)
}

func TestLargestItemsGetARecordEach(t *testing.T) {
	largest := sampleEntries()[2]
	largest.Source, largest.Underlying = strings.Repeat("\uFFFD", domain.MaxNameBytes), strings.Repeat("u", domain.MaxNameBytes)
	largest.Raw = bytes.Repeat([]byte("x"), domain.MaxItemBytes)
	expectRoundTrip(t, []bus.Entry{largest, largest, largest}, 3) // of one message, which each record must name anew
}

func TestDamagedRecordsAreRefused(t *testing.T) {
	entries := sampleEntries()
	whole := map[int]bool{1: true} // the lengths at which an entry ends
	for n := range entries {
		whole[len(pack(entries[:n+1])[0])] = true
	}
	record := pack(entries)[0]
	for n := range record {
		if _, err := bus.ReadRecord(nil, record[:n]); (err == nil) != whole[n] {
			t.Errorf("cut to %d bytes: %v", n, err)
		}
	}
	record[0]++
	if _, err := bus.ReadRecord(nil, record); err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Errorf("a newer format: %v", err)
	}
}

// FuzzReadRecord checks that any bytes are refused or give entries that are safe to use and can be written again.
func FuzzReadRecord(f *testing.F) {
	f.Add(pack(sampleEntries())[0])
	f.Add([]byte{1, 1, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1, 0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0x7f})
	f.Fuzz(func(t *testing.T, record []byte) {
		entries, err := bus.ReadRecord(nil, record)
		if err != nil {
			return
		}
		for _, e := range entries {
			if e.Lane < 0 || e.Lane >= bus.Lanes {
				t.Fatalf("lane %d", e.Lane)
			}
			written := pack([]bus.Entry{e})[0]
			again, err := bus.ReadRecord(nil, written)
			if err != nil || len(again) != 1 || again[0].Origin != e.Origin || !bytes.Equal(pack(again)[0], written) {
				t.Fatalf("%+v came back as %+v: %v", e, again, err)
			}
		}
	})
}

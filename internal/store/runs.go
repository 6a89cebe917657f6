package store

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// BlockSize is how many slots share a row of live results: the most whose figures fit one page of Postgres.
const BlockSize = 112

// A run's id is microseconds since 2020, rounded down to a step, plus a number for its writer: the partition for a
// live run, and 32 more for an end of day. The schema's run_id_at is the twin of this.
const (
	runIDStep = 64
	eodWriter = 32
)

// RunEpoch is the instant from which run ids count.
const RunEpoch = domain.Instant(1_577_836_800_000_000)

// RunIDAt returns the lowest id that a run stored at t can have.
func RunIDAt(t domain.Instant) int64 { return int64(t-RunEpoch) &^ (runIDStep - 1) }

const runColumns = `id, purpose, underlying_id, is_full, date, valued_at, spot, spot_time, spot_close, currency, market, config, engine, digest,
	journal_seq, trigger, source, input_seq, inputs, positions, failed, worker, trace_id, started_at, duration, stored_at, books, totals, apart, costed, flags`

// RunDocuments are the encoded market and configuration of a run.
type RunDocuments struct{ Market, Config valuation.Document }

// runRow is what core.runs holds of a run.
type runRow struct {
	*valuation.Run
	documents         RunDocuments
	underlying        int32
	positions, failed int
}

func newRunRow(underlying int32, run *valuation.Run, documents RunDocuments) runRow {
	return runRow{run, documents, underlying, len(run.Holdings), run.Failures()}
}

// Pin marks a position whose latest valuation cannot be found by looking in its underlying's last full run, now or
// in future.
type Pin struct {
	Slot int32
	// Holds says that later full runs will leave the position out: it has ended, or is valued apart.
	Holds bool
	// Run has the valuation, if that is an earlier run than the one that brings the pin.
	Run *valuation.Run
}

// PackedRun is a run as it will be stored, but for its id. It no longer needs the run's holdings or valuations.
type PackedRun struct {
	runRow
	results *packing
	pins    []Pin
	endings []Ending
}

// packing is a run's rows of results, and the places in them that its id will fill.
type packing struct {
	table
	ids []int
}

var packings = sync.Pool{New: func() any { return new(packing) }}

// newPacking has room for so many bytes. A whole book can be on its way at once, so buffers that grew by doubling
// would show in the pricer's memory.
func newPacking(of *table, room int) *packing {
	p := packings.Get().(*packing)
	p.width, p.buf = of.width, slices.Grow(p.buf, room)
	return p
}

// rowOfRun starts a row, whose first column is the run's id.
func (p *packing) rowOfRun() *table {
	p.row().int8(0)
	p.ids = append(p.ids, len(p.buf)-8)
	return &p.table
}

var liveResults = newTable("core.results", "run_id, underlying_id, block, slots, note, versions, price, delta, gamma, vega, theta, rho, error_estimate, vol, notes")

// PackRun encodes a live run. It needs no Writer, so it can be done where the valuations are still in the cache.
func PackRun(underlying int32, run *valuation.Run, documents RunDocuments, pins []Pin) *PackedRun {
	const perPosition, perBlock = 7*12 + 8 + 2*6, 400 // bytes on the wire
	p, notes := newPacking(&liveResults, len(run.Holdings)*perPosition+(len(run.Holdings)/BlockSize+1)*perBlock), noteList{}
	for from, to := 0, 0; from < len(run.Holdings); from = to {
		block := run.Holdings[from].Slot / BlockSize
		for to < len(run.Holdings) && run.Holdings[to].Slot/BlockSize == block {
			to++
		}
		encodeBlock(p.rowOfRun().int4(int(underlying)).int4(int(block)), run.Holdings[from:to], run.Valuations[from:to], &notes)
	}
	return &PackedRun{runRow: newRunRow(underlying, run, documents), results: p, pins: pins}
}

// AddRun stores a run. Commit sets the ID of a live one, and CommitClosingRuns that of an end of day.
func (w *Writer) AddRun(run *PackedRun) { w.runs = append(w.runs, run) }

// encodeRuns gives the runs ids that ascend from the last, and that lie no later than the time of storing.
func (w *Writer) encodeRuns(last *int64, writer int, results *table) {
	if len(w.runs) == 0 {
		return
	}
	id := max(*last, RunIDAt(w.now)-int64(len(w.runs))*runIDStep+int64(writer))
	*last = id + int64(len(w.runs))*runIDStep
	w.now = max(w.now, RunEpoch+domain.Instant(*last&^(runIDStep-1)))
	for _, r := range w.runs {
		id += runIDStep
		r.ID = id
		w.encodeRun(&r.runRow)
		for _, place := range r.results.ids {
			be.PutUint64(r.results.buf[place:], uint64(id))
		}
		results.borrow(&r.results.table)
		for _, pin := range r.pins {
			w.pinTable.row().int4(int(r.underlying)).int4(int(pin.Slot)).int8(cmp.Or(pin.Run, r.Run).ID).instant(w.now).bool(pin.Holds)
		}
	}
}

// releaseRuns gives back the memory of runs that have been sent.
func (w *Writer) releaseRuns() {
	for _, r := range w.runs {
		r.results.reset()
		r.results.ids = r.results.ids[:0]
		packings.Put(r.results)
	}
	w.runs = nil
}

func (w *Writer) encodeRun(r *runRow) {
	w.documents.add(r)
	t := w.runTable.row().int8(r.ID).text(string(r.Purpose)).int4(int(r.underlying)).bool(r.Full).date(r.Date).
		instant(r.Clock).positive(r.Spot.Price).instant(r.Spot.Time).bool(r.Spot.Close).text(r.Market.Currency).
		bytes(r.documents.Market.Digest[:]).bytes(r.documents.Config.Digest[:]).text(r.Engine).bytes(r.Digest[:]).int8(r.JournalSeq).
		text(string(r.Trigger.Kind)).text(r.Trigger.Source).int8(int64(r.Trigger.Sequence)).int4(r.Trigger.Inputs).
		int4(r.positions).int4(r.failed).text(w.lease.Owner).text(r.TraceID).
		instant(domain.At(r.StartedAt)).interval(r.Duration).instant(w.now)
	t.array(pgtype.TextOID, len(r.Totals), func(i int) { t.text(r.Totals[i].Book) })
	var packed [TotalWidth]float64
	t.floats(len(r.Totals)*TotalWidth, func(i int) float64 {
		if i%TotalWidth == 0 {
			packed = packTotal(&r.Totals[i/TotalWidth])
		}
		return packed[i%TotalWidth]
	})
	t.counts(r.Totals, func(total valuation.Total) int { return total.Apart })
	t.counts(r.Totals, func(total valuation.Total) int { return total.Costed })
	if slices.ContainsFunc(r.Totals, func(total valuation.Total) bool { return total.Cautions != domain.Cautions{} }) {
		t.array(pgtype.TextOID, len(r.Totals), func(i int) { t.text(strings.Join(r.Totals[i].Cautions.Flags(), " ")) })
	} else {
		t.null()
	}
}

// counts writes a count for each book, or null if all are 0.
func (t *table) counts(totals []valuation.Total, count func(valuation.Total) int) {
	if slices.ContainsFunc(totals, func(total valuation.Total) bool { return count(total) > 0 }) {
		t.array(pgtype.Int4OID, len(totals), func(i int) { t.int4(count(totals[i])) })
	} else {
		t.null()
	}
}

// TotalWidth is the number of figures that a run stores for each book.
const TotalWidth = 11

func packTotal(t *valuation.Total) [TotalWidth]float64 {
	return [...]float64{float64(t.Positions), float64(t.Failed), t.Value, t.Delta, t.Gamma, t.Vega, t.Theta, t.Rho, t.ErrorEstimate, t.CashPaid, t.NotStarted}
}

// UnpackTotal reads one book's total from the start of x.
func UnpackTotal(book string, x []float64) valuation.Total {
	t := valuation.Total{Book: book, Positions: int(x[0]), Failed: int(x[1]), Value: x[2], ErrorEstimate: x[8], CashPaid: x[9], NotStarted: x[10]}
	t.Delta, t.Gamma, t.Vega, t.Theta, t.Rho = x[3], x[4], x[5], x[6], x[7]
	return t
}

// noteList remembers the JSON of the last block's notes: the next block's are usually the same.
type noteList struct {
	notes []*valuation.Note
	json  []byte
}

func (l *noteList) encode(notes []*valuation.Note) []byte {
	if !slices.Equal(notes, l.notes) {
		l.notes, l.json = notes, mustJSON(notes)
	}
	return l.json
}

func encodeBlock(t *table, holdings []valuation.Holding, vs []valuation.Valuation, list *noteList) {
	n := len(holdings)
	var notes []*valuation.Note
	t.shorts(n, func(i int) int { return int(holdings[i].Slot % BlockSize) })
	t.shorts(n, func(i int) int {
		place := slices.Index(notes, vs[i].Note)
		if place < 0 {
			place, notes = len(notes), append(notes, vs[i].Note)
		}
		return place
	})
	t.array(pgtype.Int4OID, n, func(i int) { t.int4(holdings[i].Trade.Number()) })
	t.floats(n, func(i int) float64 { return vs[i].Price })
	t.floats(n, func(i int) float64 { return vs[i].Delta })
	t.floats(n, func(i int) float64 { return vs[i].Gamma })
	t.floats(n, func(i int) float64 { return vs[i].Vega })
	t.floats(n, func(i int) float64 { return vs[i].Theta })
	t.floats(n, func(i int) float64 { return vs[i].Rho })
	t.floats(n, func(i int) float64 { return vs[i].ErrorEstimate })
	if !slices.ContainsFunc(vs, func(v valuation.Valuation) bool { return v.Vol != vs[0].Vol }) {
		n = 1 // which stands for all
	}
	t.floats(n, func(i int) float64 { return vs[i].Vol })
	t.jsonb(list.encode(notes))
}

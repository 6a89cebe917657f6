package main

import (
	"fmt"
	"slices"
	"time"
)

// ticks measures how fast ticks are journalled and checked, on a book with 5% barriers.
func (r *rig) ticks() {
	r.book(r.Positions, mix{barrier: 0.05})
	bare := r.barePublish()
	r.restartPricer("--min-interval", "1s")
	r.round()
	row("Ticks, one to a message; bare acknowledged publishes", r.tickRate(1), bare, "≥ 0.5")
	row("Ticks, 100 to a message; half the bare rate", r.tickRate(100), quantity{bare.value / 2, "/s"}, "≥ 10")
	r.restartPricer()
	r.round()
	row("Ticks, one to a message, with no minimum interval", r.tickRate(1), bare, "")
	row("Ticks, 100 to a message, with no minimum interval", r.tickRate(100), quantity{bare.value / 2, "/s"}, "")
}

// tickRate sends as fast as it can while the backlog stays under a bound, and stops the clock only when the last
// tick is committed.
func (r *rig) tickRate(perMessage int) quantity {
	const backlog, lookEvery = 150_000, 5000 // ticks
	journalled := func() int {
		return r.count(`SELECT sum((marks->>'journal_seq')::bigint) FROM core.leases WHERE role = 'pricer'`)
	}
	r.settle()
	before, first, began := journalled(), r.sent, time.Now()
	for time.Since(began) < r.Window {
		r.send(input("tick"), r.message(perMessage))
		if n := r.sent - first; n%lookEvery == 0 {
			r.await("the backlog to fall", func() bool { return n-(journalled()-before) < backlog })
		}
	}
	r.drain(false)
	rate := perSecond(r.sent-first, time.Since(began))
	r.expect(r.sent, `SELECT count(*) FROM ticks`)
	return rate
}

func (r *rig) valuations() {
	r.book(r.Positions, mix{})
	const size = `SELECT sum(pg_total_relation_size(relid))::bigint FROM (
		SELECT relid FROM pg_partition_tree('core.results') UNION SELECT relid FROM pg_partition_tree('core.live_runs')) t`
	arrays, opaque, bytesBefore, before := r.bareArrays(), r.bareBytes(), r.count(size), r.count(stored)
	rate := r.valuationRate()
	row("Valuations stored, European; bare inserts of packed arrays", rate, arrays, "≥ 0.6")
	row("The same; bare inserts of opaque bytes", rate, opaque, "")
	row("Stored for each live valuation, with its run and indexes", quantity{float64(r.count(size)-bytesBefore) / float64(r.count(stored)-before), " bytes"}, quantity{}, "")
}

func (r *rig) mixed() {
	r.book(r.Positions, mixedBook)
	bare := r.bareArrays()
	row("Valuations stored, 80% European, 15% American, 5% barrier, in listed markets", r.valuationRate(), bare, "≥ 0.4")
}

const stored = `SELECT sum(positions - failed) FROM core.live_runs`

// valuationRate ticks every underlying more often than the book can be revalued, and counts what is stored.
func (r *rig) valuationRate() quantity {
	const pace = 3e6 // positions a second that the ticks call for
	// While a large book is first solved for, a position can be counted as failed for being pending.
	const failed = `SELECT sum(failed) FROM core.live_runs`
	pending, before, began := r.count(failed), r.count(stored), time.Now()
	for time.Since(began) < r.Window {
		r.send(input("tick"), r.message(len(r.spots)))
		r.sleep(time.Duration(float64(r.booked) / pace * float64(time.Second)))
	}
	r.drain(true)
	elapsed := time.Since(began)
	r.expect(pending, failed)
	return perSecond(r.count(stored)-before, elapsed)
}

// scale compares the book with one ten times its size, and closes the day on the larger.
func (r *rig) scale() {
	r.round()
	empty := r.pricer.resident()
	small := r.startUp(r.Positions)
	large := r.startUp(10 * r.Positions)
	row("Ten times the book: start-up to the whole book revalued", millis(large.start), millis(small.start), "≤ 12")
	row("Ten times the book: revaluing all of it", millis(large.round), millis(small.round), "≤ 12")
	row("Ten times the book: the pricer's resident memory", megabytes(large.memory), megabytes(small.memory), "≤ 12")
	for _, c := range []cost{small, large} {
		row(fmt.Sprintf("Resident memory for each of %s positions, beyond an empty pricer's %s", grouped(float64(c.positions)), megabytes(empty)),
			quantity{(c.memory - empty) / float64(c.positions), " bytes"}, quantity{}, "< 1 KB")
	}

	bare, began := r.bareCopy(), time.Now()
	r.send(input("eod"), []byte(`{"date":"`+day+`"}`))
	r.await("the end of day", func() bool { return r.count(`SELECT count(*) FROM core.eod_revisions`) > 0 })
	row(fmt.Sprintf("End of day, %s Europeans; bare COPY", grouped(float64(r.booked))), perSecond(r.booked, time.Since(began)), bare, "≥ 0.5")
	r.expect(r.booked, `SELECT count(price) FROM core.eod_results`)
	row("Stored for each end-of-day valuation, with its index",
		quantity{float64(r.count(`SELECT pg_total_relation_size('core.eod_rows')`)) / float64(r.booked), " bytes"}, quantity{}, "")
}

type cost struct {
	positions    int
	start, round time.Duration
	memory       float64 // the most seen while revaluing
}

func (r *rig) startUp(positions int) cost {
	r.book(positions, mix{})
	r.pricer.stop()
	began := time.Now()
	r.restartPricer()
	r.round()
	c, rounds := cost{positions: positions, start: time.Since(began)}, make([]time.Duration, 9)
	for i := range rounds {
		began = time.Now()
		r.round()
		rounds[i], c.memory = time.Since(began), max(c.memory, r.pricer.resident())
	}
	slices.Sort(rounds)
	c.round = rounds[len(rounds)/2]
	return c
}

// soak sends 5,000 ticks a second to a mixed book that is revalued every second, and watches the pricer's memory.
func (r *rig) soak() {
	r.book(r.Positions, mixedBook)
	r.restartPricer("--min-interval", "1s")
	const tenths, every = 10, 100 * time.Millisecond
	var peaks [tenths]float64
	for began, step := time.Now(), time.Duration(0); step < r.Soak; step += every {
		r.send(input("tick"), r.message(500))
		if tenth := step * tenths / r.Soak; step%time.Second == 0 {
			peaks[tenth] = max(peaks[tenth], r.pricer.resident())
		}
		r.sleep(time.Until(began.Add(step + every)))
	}
	r.drain(true)
	r.expect(r.sent, `SELECT count(*) FROM ticks`)
	row(fmt.Sprintf("Soak of %v: peak resident memory in the last tenth; in the second", r.Soak), megabytes(peaks[tenths-1]), megabytes(peaks[1]), "flat")
}

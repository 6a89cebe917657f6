package main

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tickmark/tickmark/internal/bus"
)

// sample times each step a thousand times, at 50 a second or less, and returns each one's times in order. The steps
// take turns, so that a slow spell of the disk falls on all alike.
func (r *rig) sample(steps ...func()) [][]time.Duration {
	times := make([][]time.Duration, len(steps))
	for range 1000 {
		for i, step := range steps {
			r.sleep(20 * time.Millisecond)
			began := time.Now()
			step()
			times[i] = append(times[i], time.Since(began))
		}
	}
	for _, list := range times {
		slices.Sort(list)
	}
	return times
}

func percentile(sorted []time.Duration, p int) quantity { return millis(sorted[len(sorted)*p/100]) }

// latency times a tick from before its publishing to the announcement that follows its commit.
func (r *rig) latency() {
	r.book(r.Positions, mix{})
	runs := must(r.conn.SubscribeSync(bus.SubjectRun))
	times := r.sample(r.bareHops(), func() { r.tickAndAwait(runs, r.random.IntN(len(r.spots)), 100+r.random.Float64()) })
	bare, light := times[0], times[1]
	row("Tick to committed valuation, median; two bare publishes and a bare commit", percentile(light, 50), percentile(bare, 50), "")
	row("Tick to committed valuation, p99", percentile(light, 99), percentile(bare, 99), "≤ 3")
	r.besideMonteCarlo(runs, light)
}

func (r *rig) tickAndAwait(announcements *nats.Subscription, u int, price float64) {
	r.send(input("tick"), r.appendTick(nil, u, price))
	for name := fmt.Appendf(nil, `"underlying":%q`, symbol(u)); ; {
		if bytes.Contains(must(announcements.NextMsg(time.Minute)).Data, name) {
			return
		}
	}
}

// besideMonteCarlo keeps one underlying busy with a slow position, and times its barriers and its partition's others.
func (r *rig) besideMonteCarlo(runs *nats.Subscription, light []time.Duration) {
	const slow, barriers = 0, 100
	var neighbours []int
	for u := 1; u < len(r.spots); u++ {
		if bus.PartitionOf(symbol(u)) == bus.PartitionOf(symbol(slow)) {
			neighbours = append(neighbours, u)
		}
	}
	const trade = `{"id":%q,"underlying":"U0","quantity":1,"strike":100,"expiry":"2027-03-02",%s}`
	for i := range barriers {
		r.send(input("trade"), fmt.Appendf(nil, trade, fmt.Sprint("barrier", i), fmt.Sprintf(`"barrier_type":"up-out","barrier":%d`, 110+i)))
	}
	r.send(input("trade"), fmt.Appendf(nil, trade, "slow", `"payoff":"asian-arithmetic","observations":1000,"method":"monte-carlo","paths":500000`))
	r.drain(true)
	took := time.Duration(r.count(`SELECT (extract(epoch FROM max(duration)) * 1e9)::bigint FROM core.live_runs`))
	row("One Monte Carlo position, valued over and over during the next rows", millis(took), quantity{}, "")

	turn := 0
	busy := r.sample(func() {
		if turn++; turn%5 == 1 {
			r.send(input("tick"), r.appendTick(nil, slow, 100+r.random.Float64()))
		}
		r.tickAndAwait(runs, neighbours[turn%len(neighbours)], 100+r.random.Float64())
	})[0]
	row("Tick to valuation of another underlying of its partition, median; without it", percentile(busy, 50), percentile(light, 50), "")
	row("The same, p99", percentile(busy, 99), percentile(light, 99), "")

	events, knocks := must(r.conn.SubscribeSync(bus.SubjectEvent)), make([]time.Duration, barriers)
	for i := range knocks {
		r.sleep(20 * time.Millisecond)
		began := time.Now()
		r.tickAndAwait(events, slow, float64(110+i))
		knocks[i] = time.Since(began)
	}
	slices.Sort(knocks)
	row("Tick to committed knock-out on its own underlying, worst of 100", millis(knocks[barriers-1]), quantity{}, "")
}

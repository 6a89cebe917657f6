package main

import (
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
)

// growth times inputs that could cost more than their size, each against a tenth of itself or against its easy twin.
// Every case has an underlying of its own, and all of them share one partition with a bystander.
func (r *rig) growth() {
	g := &grower{rig: r}
	g.bystander = g.open()
	g.trades(g.bystander, 1, func(int) string { return `"expiry":"2027-03-19"` })
	g.observations(50) // so that no case pays for the first use of a connection or a table

	few := g.observations(500)
	row("5,000 observations, ticks in order; 500", millis(g.observations(5000)), millis(few), "≤ 15")
	row("300 ticks dated before the start of 100 barriers; in order", millis(g.early(-time.Hour)), millis(g.early(time.Hour)), "≤ 2")
	lateFew, closeFew := g.averages(5000)
	late, closing := g.averages(50_000)
	row("A tick 1 ms late for 50 continuous Asians, after 50,000 ticks; after 5,000", millis(late), millis(lateFew), "≤ 2")
	row("An end of day after those have expired; before the 50,000 came", millis(closing), millis(closeFew), "≤ 2")
	g.trades(g.open(), 1000, func(int) string { return `"expiry":"2027-03-19"` })
	few = g.ended(5000)
	row("An end of day of about 1,200 open positions and 50,000 ended ones; with 5,000 ended", millis(g.ended(45_000)), millis(few), "≤ 2")

	bookingBefore, closeBefore := g.others()
	old := g.open()
	g.ticks(old, 600, func(i int) (time.Time, float64) { return opening.AddDate(-50, i, 0), 100 })
	booking, closing := g.others()
	row("Booking 1,000 barriers beside 50 years of monthly closes; without them", millis(booking), millis(bookingBefore), "≤ 2")
	row("The end of day beside them; without them", millis(closing), millis(closeBefore), "≤ 2")
	row("The longest that a tick of the bystander waited to be journalled", millis(g.worstWait), quantity{}, "")
}

var opening = time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC)

type grower struct {
	*rig
	symbols, days, probes int
	bystander             string
	worstWait             time.Duration
}

// open gives a new underlying of the first partition a market and a tick.
func (g *grower) open() string {
	for g.symbols++; bus.PartitionOf(symbol(g.symbols)) != 0; {
		g.symbols++
	}
	u := symbol(g.symbols)
	g.send(input("market"), fmt.Appendf(nil, `{"underlying":%q,"time":%q,"vol":0.2,"rate":0.04}`, u, opening.Add(-2*time.Hour).Format(time.RFC3339)))
	g.ticks(u, 1, func(int) (time.Time, float64) { return opening.Add(-2 * time.Hour), 100 })
	return u
}

// list sends n items in arrays, and waits until they are valued.
func (g *grower) list(kind string, n, toAMessage int, item func(i int) string) {
	for from := 0; from < n; from += toAMessage {
		items := make([]string, min(toAMessage, n-from))
		for i := range items {
			items[i] = item(from + i)
		}
		g.send(input(kind), []byte("["+strings.Join(items, ",")+"]"))
	}
	g.drain(true)
}

func (g *grower) ticks(u string, n int, tick func(i int) (time.Time, float64)) {
	g.list("tick", n, 100, func(i int) string {
		at, price := tick(i)
		return fmt.Sprintf(`{"underlying":%q,"time":%q,"price":%v}`, u, at.Format(time.RFC3339Nano), price)
	})
}

func (g *grower) trades(u string, n int, terms func(i int) string) {
	g.list("trade", n, 2000, func(i int) string {
		g.booked++
		return fmt.Sprintf(`{"id":"T%07d","underlying":%q,"quantity":1,"strike":100,"start":%q,%s}`, g.booked, u, opening.Format(time.RFC3339), terms(i))
	})
}

func wander(i int) float64 { return math.Round(1e4+100*math.Sin(float64(i))) / 100 }

// timed measures some work, and meanwhile sends the bystander one tick after another, from a source of its own.
func (g *grower) timed(work func()) time.Duration {
	var (
		over   atomic.Bool
		failed = make(chan error, 1)
	)
	go func() {
		var err error
		for ; err == nil && !over.Load(); time.Sleep(20 * time.Millisecond) {
			err = g.probe()
		}
		failed <- err
	}()
	began := time.Now()
	work()
	took := time.Since(began)
	over.Store(true)
	check(<-failed)
	return took
}

func (g *grower) probe() error {
	g.probes++
	at, began := opening.Add(time.Duration(g.probes)*time.Millisecond), time.Now()
	_, err := g.bus.Publish(g.ctx, "tick", "bystander", fmt.Appendf(nil, `{"underlying":%q,"time":%q,"price":100}`, g.bystander, at.Format(time.RFC3339Nano)))
	for stored := false; err == nil && !stored; time.Sleep(5 * time.Millisecond) {
		err = g.db.QueryRow(g.ctx, `SELECT EXISTS (SELECT FROM ticks WHERE underlying = $1 AND time = $2)`, g.bystander, at).Scan(&stored)
	}
	g.worstWait = max(g.worstWait, time.Since(began))
	return err
}

// closeDay closes a day that has not been closed before.
func (g *grower) closeDay() time.Duration {
	g.days++
	return g.timed(func() {
		g.send(input("eod"), fmt.Appendf(nil, `{"date":%q}`, opening.AddDate(0, 0, 10+g.days).Format(time.DateOnly)))
		g.await("the end of day", func() bool { return g.count(`SELECT count(*) FROM core.eod_revisions`) == g.days })
	})
}

// usualClose is the quickest of three ends of day, after the one that takes in what is new.
func (g *grower) usualClose() time.Duration {
	g.closeDay()
	return min(g.closeDay(), g.closeDay(), g.closeDay())
}

// observations ticks ten Asians through their lives, once for each observation.
func (g *grower) observations(n int) time.Duration {
	u, expiry := g.open(), opening.Add(time.Duration(n)*time.Minute)
	g.trades(u, 10, func(int) string {
		return fmt.Sprintf(`"payoff":"asian-geometric","observations":%d,"expiry":%q`, n, expiry.Format(time.RFC3339))
	})
	defer g.expect(10*(n+1), fmt.Sprintf(`SELECT count(*) FROM events WHERE underlying = '%s'`, u))
	return g.timed(func() {
		g.ticks(u, n, func(i int) (time.Time, float64) { return opening.Add(time.Duration(i+1) * time.Minute), wander(i) })
	})
}

// early sends barriers that have started some ticks that begin at a distance from their start.
func (g *grower) early(distance time.Duration) time.Duration {
	u := g.open()
	g.ticks(u, 1, func(int) (time.Time, float64) { return opening.Add(time.Minute), 100 })
	g.trades(u, 100, func(i int) string {
		return fmt.Sprintf(`"barrier_type":"up-out","barrier":%d,"expiry":"2027-03-19"`, 120+i)
	})
	return g.timed(func() {
		g.ticks(u, 300, func(i int) (time.Time, float64) {
			return opening.Add(distance + time.Duration(i)*time.Second), wander(i)
		})
	})
}

// averages times a late tick after n in order, and the end of day once the Asians have expired.
func (g *grower) averages(n int) (late, closing time.Duration) {
	u := g.open()
	g.trades(u, 50, func(int) string { return `"payoff":"asian-geometric","expiry":"2026-03-04"` })
	g.ticks(u, n, func(i int) (time.Time, float64) { return opening.Add(time.Duration(i) * time.Second), wander(i) })
	late = g.timed(func() {
		g.ticks(u, 1, func(int) (time.Time, float64) {
			return opening.Add(time.Duration(n-1)*time.Second - time.Millisecond), 101
		})
	})
	g.ticks(u, 1, func(int) (time.Time, float64) { return opening.AddDate(0, 0, 4), 100 })
	return late, g.usualClose()
}

// ended books n more positions that have expired, and times the end of day.
func (g *grower) ended(n int) time.Duration {
	u := g.open()
	g.ticks(u, 2, func(i int) (time.Time, float64) { return opening.AddDate(0, 0, 4*i), 101 })
	g.trades(u, n, func(int) string { return `"expiry":"2026-03-04"` })
	return g.usualClose()
}

// others books barriers late, which reads the ticks, closes the day, and has them knocked out so that they cost no more.
func (g *grower) others() (booking, closing time.Duration) {
	u := g.open()
	g.ticks(u, 100, func(i int) (time.Time, float64) { return opening.Add(time.Duration(i) * time.Hour), wander(i) })
	booking = g.timed(func() {
		g.trades(u, 1000, func(i int) string {
			return fmt.Sprintf(`"barrier_type":"up-out","barrier":%d,"expiry":"2027-03-19"`, 120+i)
		})
	})
	closing = g.usualClose()
	g.ticks(u, 1, func(int) (time.Time, float64) { return opening.AddDate(0, 0, 5), 2000 })
	return booking, closing
}

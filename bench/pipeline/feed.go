package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/bus"
)

const (
	source = "bench"
	// inFlight is how many messages a publisher lets wait for their acknowledgements.
	inFlight = 512
	day      = "2026-03-02"
)

// feed makes up a book and its ticks. Its clock moves a millisecond with each tick, so no run repeats another.
type feed struct {
	random *rand.Rand
	clock  time.Time
	spots  []float64
	next   int // the underlying whose turn it is
	booked int
	sent   int // ticks
	last   jetstream.PubAckFuture
}

func newFeed(underlyings int) feed {
	return feed{random: rand.New(rand.NewPCG(1, 2)), clock: must(time.Parse(time.RFC3339, day+"T09:00:00Z")), spots: make([]float64, underlyings)}
}

func symbol(u int) string { return "U" + strconv.Itoa(u) }

// message returns the next n ticks, for the underlyings in turn. Prices wander about 100, and reach no barrier.
func (f *feed) message(n int) []byte {
	body := append(make([]byte, 0, 80*n), '[')
	for range n {
		f.spots[f.next] = 0.99*f.spots[f.next] + 0.05*f.random.NormFloat64()
		body = append(f.appendTick(body, f.next, math.Round(1e6+1e4*f.spots[f.next])/1e4), ',')
		f.next = (f.next + 1) % len(f.spots)
	}
	if body[len(body)-1] = ']'; n == 1 {
		return body[1 : len(body)-1]
	}
	return body
}

func (f *feed) appendTick(body []byte, u int, price float64) []byte {
	f.clock, f.sent = f.clock.Add(time.Millisecond), f.sent+1
	body = strconv.AppendInt(append(body, `{"underlying":"U`...), int64(u), 10)
	body = f.clock.AppendFormat(append(body, `","time":"`...), time.RFC3339Nano)
	return append(strconv.AppendFloat(append(body, `","price":`...), price, 'f', -1, 64), '}')
}

// mix is the share of a book that is American, and that has a barrier. The rest is European.
type mix struct {
	american, barrier float64
	// listed gives each market a curve, quarterly dividends and a surface, and puts a fifth of the book on one underlying.
	listed bool
}

var mixedBook = mix{american: 0.15, barrier: 0.05, listed: true}

// market returns the fields of an underlying's market. A listed one names black-scholes, so that its barriers read one
// vol from the surface: under local vol each would be solved afresh on every tick.
func (f *feed) market(m mix) string {
	vol := 0.15 + 0.3*f.random.Float64()
	if !m.listed {
		return fmt.Sprintf(`"vol":%.3f,"rate":0.04,"yield":0.015`, vol)
	}
	var dividends, surface []string
	for quarter, first := 0, 1+f.random.IntN(90); quarter < 9; quarter++ {
		dividends = append(dividends, fmt.Sprintf(`{"ex_date":%q,"amount":0.375}`, f.clock.AddDate(0, 3*quarter, first).Format(time.DateOnly)))
	}
	for _, months := range []int{1, 3, 6, 12, 25} {
		for strike := 70.0; strike <= 130; strike += 10 {
			surface = append(surface, fmt.Sprintf(`{"expiry":%q,"strike":%v,"vol":%.4f}`,
				f.clock.AddDate(0, months, 18).Format(time.DateOnly), strike, vol*(1-0.3*math.Log(strike/100))))
		}
	}
	const curve = `{"years":0.25,"rate":0.043},{"years":0.5,"rate":0.042},{"years":1,"rate":0.04},{"years":3,"rate":0.038}`
	return fmt.Sprintf(`"model":"black-scholes","rate_curve":[%s],"dividends":[%s],"surface":[%s]`, curve, strings.Join(dividends, ","), strings.Join(surface, ","))
}

// trade returns a call or put struck within a fifth of the spot, on one of 24 monthly expiries.
func (f *feed) trade(m mix) string {
	kind, terms := []string{"call", "put"}[f.random.IntN(2)], ""
	switch roll := f.random.Float64(); {
	case roll < m.american:
		terms = `,"exercise":"american"`
	case roll < m.american+m.barrier && kind == "call":
		terms = fmt.Sprintf(`,"barrier_type":"up-out","barrier":%d`, 125+f.random.IntN(25))
	case roll < m.american+m.barrier:
		terms = fmt.Sprintf(`,"barrier_type":"down-in","barrier":%d`, 60+f.random.IntN(20))
	}
	f.booked++
	underlying := f.booked % len(f.spots)
	if m.listed && f.random.IntN(5) == 0 {
		underlying = 0
	}
	return fmt.Sprintf(`{"id":"T%07d","book":"book-%d","underlying":%q,"type":%q,"strike":%d,"expiry":%q,"quantity":%d%s}`,
		f.booked, f.random.IntN(4), symbol(underlying), kind, 80+f.random.IntN(41),
		f.clock.AddDate(0, 1+f.random.IntN(24), 18).Format(time.DateOnly), 1+f.random.IntN(100), terms)
}

// send publishes without waiting for the acknowledgement, unless too many are waiting already.
func (r *rig) send(subject string, body []byte) {
	for {
		future, err := r.js.PublishAsync(subject, body)
		if !errors.Is(err, jetstream.ErrTooManyStalledMsgs) {
			r.last = must(future, err)
			return
		}
		check(r.ctx.Err())
	}
}

func input(kind string) string { return "tickmark.in." + kind + "." + source }

// acknowledged waits for the last message sent, and returns its sequence.
func (r *rig) acknowledged() uint64 {
	select {
	case ack := <-r.last.Ok():
		return ack.Sequence
	case err := <-r.last.Err():
		panic(failure{err})
	case <-r.ctx.Done():
		panic(failure{r.ctx.Err()})
	}
}

// drain waits until all that was sent is applied, and valued too if that is asked for.
func (r *rig) drain(valued bool) {
	sequence := r.acknowledged()
	request := bus.ReceiptRequest{From: sequence, Through: sequence}
	r.await("the pipeline to catch up", func() bool {
		receipt, err := r.bus.Receipt(r.ctx, source, request)
		if err == nil {
			request.Barrier = receipt.Barrier
		}
		return receipt.Valued || receipt.Applied && !valued
	})
}

// book grows the book to a size, and waits until all of it is valued.
func (r *rig) book(size int, m mix) {
	for u := 0; u < len(r.spots) && r.booked == 0; u++ {
		r.send(input("market"), fmt.Appendf(nil, `{"underlying":%q,"time":%q,%s,"currency":"USD"}`,
			symbol(u), r.clock.Format(time.RFC3339Nano), r.market(m)))
	}
	r.send(input("tick"), r.message(len(r.spots)))
	for r.booked < size {
		trades := make([]string, min(5000, size-r.booked))
		for i := range trades {
			trades[i] = r.trade(m)
		}
		r.send(input("trade"), []byte("["+strings.Join(trades, ",")+"]"))
	}
	r.drain(true)
	r.expect(size, `SELECT coalesce(sum(positions - failed), 0) FROM book_totals`)
	must(r.db.Exec(r.ctx, `VACUUM ANALYZE`))
	r.settle()
}

// round ticks every underlying once, and waits until the whole book is revalued.
func (r *rig) round() {
	r.send(input("tick"), r.message(len(r.spots)))
	r.drain(true)
}

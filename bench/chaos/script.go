package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
)

// The market's day runs from 10:00 to the close at 16:00, in UTC, on every day from the start of 2001.
const (
	stepsPerDay  = 24
	stepLength   = 15 * time.Minute
	ticksPerStep = 3
)

func opening(day int64) time.Time { return time.Date(2001, 1, 1+int(day), 10, 0, 0, 0, time.UTC) }

func stamp(t time.Time) string { return t.Format(time.RFC3339) }

// message is one publication.
type message struct {
	id      string
	kind    domain.Kind
	payload string
	// idempotent says that it changes nothing if it is published anew at any later time.
	idempotent bool
}

// script is what one source publishes, step by step: a function of the seed alone. Each underlying has one source,
// since order is kept only within one. Together the scripts reach every lane and every partition.
type script struct {
	source string
	assets []*asset
	random *rand.Rand

	step      int64
	open, now time.Time // of the day, and the step's last tick
	messages  []message

	// What the system must end up with.
	ticks, refused int64
}

// asset is an underlying and its trades.
type asset struct {
	symbol string
	spot   float64
	booked int
	trades []*trade  // the newest that are not cancelled
	spike  time.Time // of a wild tick that is still to be busted
}

type trade struct {
	id      string
	version int
	terms   string
}

func newScript(seed uint64, lane int) *script {
	s := &script{source: nameFor("feed", bus.LaneOf, lane), random: rand.New(rand.NewPCG(^seed, uint64(lane)))}
	for partition := lane; partition < bus.Partitions; partition += bus.Lanes {
		s.assets = append(s.assets, &asset{symbol: nameFor("U", bus.PartitionOf, partition), spot: 100})
	}
	return s
}

// nameFor returns a name that falls to a share.
func nameFor(prefix string, shareOf func(string) int, share int) string {
	for i := 0; ; i++ {
		if name := fmt.Sprint(prefix, i); shareOf(name) == share {
			return name
		}
	}
}

// next returns the messages of the next step. Its ticks come first, so all else finds the clock in the new day.
func (s *script) next() []message {
	s.open = opening(s.step / stepsPerDay)
	s.now, s.messages = s.open.Add(time.Duration(s.step%stepsPerDay+1)*stepLength), nil
	var ticks []string
	for _, a := range s.assets {
		ticks = append(ticks, s.walk(a)...)
	}
	s.send(domain.KindTick, "[%s]", strings.Join(ticks, ","))
	for _, a := range s.assets {
		s.act(a)
	}
	s.step++
	return s.messages
}

func (s *script) send(kind domain.Kind, format string, args ...any) *message {
	id := fmt.Sprintf("%s %d.%d", s.source, s.step, len(s.messages))
	s.messages = append(s.messages, message{id: id, kind: kind, payload: fmt.Sprintf(format, args...)})
	return &s.messages[len(s.messages)-1]
}

func (s *script) closing() bool { return s.step%stepsPerDay == stepsPerDay-1 }

// walk moves the price by about 2% a day, with a pull toward 100.
func (s *script) walk(a *asset) (ticks []string) {
	for left := ticksPerStep - 1; left >= 0; left-- {
		a.spot += 0.25*s.random.NormFloat64() + (100-a.spot)/500
		official := ""
		if left == 0 && s.closing() {
			official = `,"close":true`
		}
		ticks = append(ticks, s.tick(a, s.now.Add(-time.Duration(left)*stepLength/ticksPerStep), a.spot, official))
	}
	return ticks
}

func (s *script) tick(a *asset, at time.Time, price float64, more string) string {
	s.ticks++
	if s.random.IntN(4) == 0 {
		return fmt.Sprintf(`{"underlying":%q,"time":%q,"bid":%.2f,"ask":%.2f%s}`, a.symbol, stamp(at), price-0.05, price+0.05, more)
	}
	return fmt.Sprintf(`{"underlying":%q,"time":%q,"price":%.2f%s}`, a.symbol, stamp(at), price, more)
}

// earlier returns an instant of the day so far, at which there is no regular tick.
func (s *script) earlier() time.Time {
	return s.open.Add(time.Duration(s.random.Int64N(int64(s.now.Sub(s.open)/time.Minute)))*time.Minute + time.Second)
}

// act adds what else happens to an underlying in a step.
func (s *script) act(a *asset) {
	if s.step == 0 {
		s.book(a) // it fails until the market comes
		s.send(domain.KindMarket, `{"underlying":%q,"time":%q,"vol":0.3,"rate":0.04,"currency":"USD","closing_time":"16:00","time_zone":"UTC"}`, a.symbol, stamp(s.open))
	}
	switch roll := s.random.IntN(100); {
	case !a.spike.IsZero() && (roll < 40 || s.closing()):
		s.send(domain.KindBust, `{"underlying":%q,"time":%q}`, a.symbol, stamp(a.spike))
		a.spike = time.Time{}
	case roll < 12:
		s.book(a)
	case roll < 15 && len(a.trades) > 0:
		t := a.trades[s.random.IntN(len(a.trades))]
		t.version++
		s.state(a, t, s.quantity()).idempotent = true
	case roll < 16 && len(a.trades) > 1:
		s.send(domain.KindTrade, `{"id":%q,"version":%d,"cancelled":true}`, a.trades[0].id, a.trades[0].version+1).idempotent = true
		a.trades = a.trades[1:]
	case roll < 18:
		s.send(domain.KindMarket, `{"underlying":%q,"time":%q,"vol":%.3f}`, a.symbol, stamp(s.earlier()), 0.2+0.2*s.random.Float64())
	case roll < 21:
		s.send(domain.KindTick, "%s", s.tick(a, s.earlier(), a.spot+s.random.NormFloat64(), ""))
	case roll < 23 && !s.closing():
		a.spike = s.now.Add(time.Second) // it hits barriers, and is the spot until the next step
		s.send(domain.KindTick, "%s", s.tick(a, a.spike, a.spot+math.Copysign(8, s.random.NormFloat64()), ""))
	case roll < 27:
		s.blunder(a)
	}
}

func (s *script) quantity() int { return (1 + s.random.IntN(50)) * (1 - 2*s.random.IntN(2)) }

// book adds a trade that ends within three days, so the number of live positions stays level.
func (s *script) book(a *asset) {
	const amendable = 6
	near := 0.5 + 3*s.random.Float64()
	strike := fmt.Sprintf(`"strike":%.0f`, a.spot)
	products := []string{
		strike,
		strike + `,"type":"put","exercise":"american"`,
		strike + `,"payoff":"cash-digital","cash":10`,
		strike + `,"payoff":"asian-geometric"`,
		strike + `,"payoff":"asian-geometric","observations":4`,
		`"payoff":"lookback-floating"`,
		fmt.Sprintf(`%s,"barrier_type":"up-out","barrier":%.2f,"rebate":0.5`, strike, a.spot+near),
		fmt.Sprintf(`%s,"barrier_type":"down-out","barrier":%.2f,"rebate":1,"rebate_at":"expiry"`, strike, a.spot-near),
		fmt.Sprintf(`%s,"type":"put","barrier_type":"down-in","barrier":%.2f`, strike, a.spot-near),
	}
	a.booked++
	t := &trade{id: fmt.Sprintf("%s-%d", a.symbol, a.booked), version: 1, terms: fmt.Sprintf(`"book":"book-%d","start":%q,"expiry":%q,%s`,
		s.random.IntN(3), stamp(s.earlier()), s.open.AddDate(0, 0, 1+s.random.IntN(3)).Format(time.DateOnly), products[s.random.IntN(len(products))])}
	a.trades = append(slices.Clone(a.trades[max(len(a.trades)-amendable, 0):]), t)
	s.state(a, t, s.quantity()).idempotent = true
}

func (s *script) state(a *asset, t *trade, quantity int) *message {
	return s.send(domain.KindTrade, `{"id":%q,"version":%d,"underlying":%q,"quantity":%d,%s}`, t.id, t.version, a.symbol, quantity, t.terms)
}

// blunder sends something of which exactly one item is refused: by ingest, or in the last cases by a pricer.
func (s *script) blunder(a *asset) {
	s.refused++
	head := fmt.Sprintf(`{"underlying":%q,"time":%q`, a.symbol, stamp(s.now))
	switch s.random.IntN(9) {
	case 0:
		s.send(domain.KindTick, `%s,"price":`, head)
	case 1:
		s.send(domain.KindTick, `[%s,"prize":100},%s]`, head, s.tick(a, s.earlier(), a.spot, ""))
	case 2:
		s.send(domain.KindTick, `%s,"price":-1}`, head)
	case 3:
		s.send(domain.KindTick, `%s,"bid":101,"ask":99}`, head)
	case 4:
		s.send(domain.KindTick, `{"underlying":%q,"time":%q,"price":100}`, a.symbol, stamp(s.now.AddDate(150, 0, 0)))
	case 5: // of a trade that is booked soon after
		s.send(domain.KindTrade, `{"id":"%s-%d","version":9,"cancelled":true}`, a.symbol, a.booked+1)
		s.book(a)
	case 6:
		s.state(&asset{symbol: "elsewhere"}, a.trades[0], 1)
	case 7:
		s.state(a, a.trades[0], 1000) // the same version, with other terms
	default:
		s.send(domain.KindBust, `{"underlying":%q,"time":%q}`, a.symbol, stamp(s.now.Add(-time.Second)))
	}
}

package patch

import (
	"encoding/binary"
	"hash/maphash"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

const (
	// microsPerYear is the clock's resolution. In whole microseconds, the time from one event to another is the same
	// on every tick.
	microsPerYear = 365 * 24 * 3600e6
	// longestBand is the most time that one patch serves: 15 minutes, in microseconds. It divides the day, so that all
	// the dated pillars of a curve move on together.
	longestBand = 900e6
	// A band of time is halved until the next event is bandsAhead of it away, but at most mostHalvings times.
	bandsAhead   = 32
	mostHalvings = 8
	// widestBand is the most that a band of spots spans, as a fraction of the spot, and narrowestBand the least.
	widestBand, narrowestBand = 0.125, 1e-5
	// The bits of a float64 that are rounded away: they leave the vol within 0.1%, and the tolerance within 6%.
	volBits, toleranceBits = 43, 48
	// toleranceShare is the part of the tolerance that the solution may use, and slipShare that for the curves.
	toleranceShare, slipShare = 0.8, 0.15
)

// An anchor is the rounded spot, vol, tolerance and time at which a contract is solved. It is a pure function of the
// request, so a replay that starts cold finds the same anchor, and the same bits.
type anchor struct {
	req *option.Request
	// phase staggers the bands from contract to contract, so that a book is not solved again all at once.
	phase          uint64
	elapsed        int64   // microseconds from the anchor to now, of either sign
	vol, tolerance float64 // the second is a fraction of the spot
	slip           float64 // bounds the error in the log of a forward or a discount factor
	spotBits       int     // of the spot that its widest band rounds away
	digest         digest  // of all but the spot
}

// digest stands for an anchor. Its 128 bits are keyed afresh in each process, so no input can be made to collide.
type digest [2]uint64

var digestSeeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func micros(years float64) int64 { return int64(years*microsPerYear + 0.5) }

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// around returns the band that holds a positive x, among bands that are 2^bits float64s wide.
func around(x float64, bits int, phase uint64) (low, high float64) {
	offset := phase & (1<<bits - 1)
	first := (math.Float64bits(x)+offset)>>bits<<bits - offset
	return math.Float64frombits(first), math.Float64frombits(first + 1<<bits)
}

// find sets the anchor of a.req. It reports false when an event is too near for a patch to be of use.
func (a *anchor) find() bool {
	req := a.req
	expiry := micros(req.Years)
	next := expiry
	if len(req.Dates) > 0 {
		next = min(next, micros(req.Dates[0]))
	}
	if len(req.Dividends) > 0 {
		next = min(next, micros(req.Dividends[0].Years))
	}
	const microsPerDay = microsPerYear / 365
	a.phase = mix(mix(math.Float64bits(req.Type.Sign()*req.Strike)^uint64(expiry/microsPerDay)) ^ math.Float64bits(req.Barrier.Level))

	a.tolerance, _ = around(req.Tolerance/req.Spot, toleranceBits, mix(math.Float64bits(req.Strike)))
	rateSlips, rateSlip := slips(&req.Rate, req.Years)
	yieldSlips, yieldSlip := slips(&req.Yield, req.Years)
	slipping := (rateSlips + yieldSlips) / microsPerYear

	band := int64(longestBand)
	for halvings := 0; band*bandsAhead > next || float64(band/2)*slipping > slipShare*a.tolerance; halvings++ {
		if band /= 2; halvings == mostHalvings {
			return false
		}
	}
	a.elapsed = band/2 - (expiry+int64(a.phase%longestBand))%band
	low, high := around(req.Vol, volBits, a.phase>>8)
	a.vol = (low + high) / 2
	a.slip = math.Abs(float64(a.elapsed))*slipping + rateSlip + yieldSlip

	// The value bends over the distance that the spot can go before the next event.
	spread := min(a.vol*math.Sqrt(float64(next+a.elapsed)/microsPerYear), widestBand)
	_, exponent := math.Frexp(spread)
	a.spotBits = 51 + exponent
	return spread >= narrowestBand && a.tolerance > 0 && a.sum()
}

// time returns the microseconds from the anchor to an event.
func (a *anchor) time(years float64) int64 { return micros(years) + a.elapsed }

// pillars visits a curve's pillars up to the first past the expiry, with their times from the anchor. Tenors do not
// draw nearer as dates do, and rounding their times serves for any mix of the two. It reports false if such a pillar
// is too near to now, or to the one before.
func (a *anchor) pillars(c *option.Curve, visit func(t int64, rate float64)) bool {
	offset, expiry, last := int64(a.phase%longestBand), a.time(a.req.Years), int64(longestBand)
	for i, p := range c.Pillars {
		t := micros(min(p.Years, 1e5))
		if c.Dated {
			if t += a.elapsed; t <= 0 && i < len(c.Pillars)-1 {
				continue
			}
		} else if t += longestBand/2 - (t+offset)%longestBand; t <= last {
			return false
		}
		if visit(t, p.Rate); t >= expiry {
			break
		}
		last = t
	}
	return true
}

// slips returns how far a curve's integral can differ from that of the anchor's, aged with its forward rates in place:
// by so much for each year since the anchor, and by so much in any case. A dated pillar keeps its zero rate as it
// nears, which changes the forward rates a little, and any other is rounded.
func slips(c *option.Curve, T float64) (perYear, always float64) {
	if len(c.Pillars) == 0 {
		return 0, 0
	}
	first, before := c.Pillars[0].Rate, option.Pillar{}
	lowest, highest := first, first
	for _, p := range c.Pillars {
		rate := p.Rate
		if !c.Dated {
			rate = (p.Rate*p.Years - before.Rate*before.Years) / (p.Years - before.Years)
		}
		if lowest, highest, before = min(lowest, rate), max(highest, rate), p; p.Years >= T {
			break
		}
	}
	if c.Dated {
		return max(highest-first, first-lowest), 0
	}
	return 0, (highest - lowest) * longestBand / microsPerYear
}

// sum sets the digest, from the same numbers that request uses.
func (a *anchor) sum() bool {
	r := a.req
	buf := make([]byte, 0, 1024)
	whole := func(x int64) { buf = binary.LittleEndian.AppendUint64(buf, uint64(x)) }
	number := func(x float64) { whole(int64(math.Float64bits(x))) }
	for _, name := range [...]string{string(r.Type), string(r.Exercise), string(r.Payoff), string(r.Barrier.Type), string(r.Barrier.RebateAt)} {
		buf = append(append(buf, name...), 0)
	}
	for _, x := range [...]float64{r.Strike, r.Cash, r.Barrier.Level, r.Barrier.Upper, r.Barrier.Rebate, a.vol, a.tolerance, r.Rate.Level, r.Yield.Level} {
		number(x)
	}
	whole(a.time(r.Years))
	for _, t := range r.Dates {
		whole(a.time(t))
	}
	whole(-1)
	for _, d := range r.Dividends {
		whole(a.time(d.Years))
		number(d.Amount)
	}
	for _, c := range [...]*option.Curve{&r.Rate, &r.Yield} {
		if whole(-1); !a.pillars(c, func(t int64, rate float64) { whole(t); number(rate) }) {
			return false
		}
	}
	a.digest = digest{maphash.Bytes(digestSeeds[0], buf), maphash.Bytes(digestSeeds[1], buf)}
	return true
}

// request returns what is solved for a band of spots.
func (a *anchor) request(band Band) *option.Request {
	r := a.req
	years := func(t float64) float64 { return float64(a.time(t)) / microsPerYear }
	curve := func(c *option.Curve) option.Curve {
		rounded := option.Flat(c.Level)
		a.pillars(c, func(t int64, rate float64) {
			rounded.Pillars = append(rounded.Pillars, option.Pillar{Years: float64(t) / microsPerYear, Rate: rate})
		})
		return rounded
	}
	at := &option.Request{
		Contract: option.Contract{
			Type: r.Type, Exercise: r.Exercise, Payoff: r.Payoff, Strike: r.Strike, Years: years(r.Years), Barrier: r.Barrier,
			Cash: r.Cash, Discrete: len(r.Dates) > 0,
		},
		Market:   option.Market{Spot: (band.Low + band.High) / 2, Vol: a.vol, Rate: curve(&r.Rate), Yield: curve(&r.Yield)},
		Settings: option.Settings{Tolerance: toleranceShare * a.tolerance * band.Low},
	}
	for _, t := range r.Dates {
		at.Dates = append(at.Dates, years(t))
	}
	for _, d := range r.Dividends {
		at.Dividends = append(at.Dividends, option.Dividend{Years: years(d.Years), Amount: d.Amount})
	}
	return at
}

package backward

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Crosser carries values back across stops. It owns scratch space, so each goroutine needs its own.
type Crosser struct {
	Form                      Form
	side, inside, share, hits []float64
}

// Resize returns a slice of length n, which is s if that has the room. Its contents are undefined.
func Resize(s []float64, n int) []float64 {
	if cap(s) < n {
		return make([]float64, n, n+n/4)
	}
	return s[:n]
}

func (c *Crosser) reserve(n int) {
	c.side, c.inside = Resize(c.side, n), Resize(c.inside, n)
	c.share, c.hits = Resize(c.share, n), Resize(c.hits, n)
}

// Expire fills dst.V with the values just before the expiry, which is the last stop.
func (c *Crosser) Expire(req *option.Request, stop Stop, dst Sheet) {
	c.reserve(len(dst.S))
	sign, K := req.Type.Sign(), req.Strike
	lower, upper := watched(req, stop)
	moneyLower, moneyUpper := K, math.Inf(1)
	if req.Type == option.Put {
		moneyLower, moneyUpper = 0, K
	}
	// The share that is both in the money and inside the corridor is that of one interval. The product of two shares
	// would be wrong where the strike is next to the barrier.
	alive := c.hits
	c.between(alive, dst.S, stop.Dividend, max(lower, moneyLower), min(upper, moneyUpper))
	if req.Barrier.Type.KnocksIn() {
		c.between(c.inside, dst.S, stop.Dividend, moneyLower, moneyUpper)
		for j := range alive {
			alive[j] = c.inside[j] - alive[j]
		}
	}
	c.between(c.inside, dst.S, stop.Dividend, lower, upper)
	for j, S := range dst.S {
		after := max(S-stop.Dividend, 0)
		pays := sign * (after - K)
		switch req.Payoff {
		case option.CashDigital:
			pays = req.Cash
		case option.AssetDigital:
			pays = after
		}
		if req.Barrier.Type.KnocksIn() {
			dst.V[j] = alive[j]*pays + c.inside[j]*req.Barrier.Rebate
		} else {
			dst.V[j] = alive[j]*pays + (1-c.inside[j])*AtWall(req, S, stop.Years)
		}
	}
	if stop.Dividend > 0 && Exercisable(req) {
		c.exercise(req, dst, 0)
	}
}

// Cross fills dst.V with the values just before the stop, from those just after it: later, and for a knock-in those
// of the vanilla that it becomes. dst may have other nodes than they have, and must not share their memory.
func (c *Crosser) Cross(req *option.Request, stop Stop, dst, later, vanilla Sheet) {
	c.reserve(len(dst.S))
	later.sample(dst.V, dst.S, stop.Dividend, c.Form)
	exerciseDate := stop.Observed && req.Exercise == option.Bermudan
	if exerciseDate && !req.Barrier.Type.KnocksIn() {
		c.exercise(req, dst, stop.Dividend)
	}
	if stop.Dividend > 0 && Exercisable(req) {
		c.exercise(req, dst, 0)
	}
	if lower, upper := watched(req, stop); lower > 0 || !math.IsInf(upper, 1) {
		if req.Barrier.Type.KnocksIn() {
			vanilla.sample(c.hits, dst.S, stop.Dividend, c.Form)
			if exerciseDate {
				c.exercise(req, Sheet{dst.S, c.hits}, stop.Dividend)
			}
		} else {
			for j, S := range dst.S {
				c.hits[j] = AtWall(req, S, stop.Years)
			}
		}
		c.between(c.inside, dst.S, stop.Dividend, lower, upper)
		for j, w := range c.inside {
			dst.V[j] = w*dst.V[j] + (1-w)*c.hits[j]
		}
	}
}

// Hold sets the values on one side of a price to the value at that price: above it for direction +1, below for −1.
// That is how an observation resets a lookback's extreme.
func (c *Crosser) Hold(dst, later Sheet, level, direction float64) {
	c.reserve(len(dst.S))
	later.sample(dst.V, dst.S, 0, c.Form)
	for j, S := range dst.S {
		c.side[j] = direction * (S - level)
	}
	shares(c.share, c.side, c.Form)
	held := later.At(level, c.Form)
	for j, w := range c.share {
		dst.V[j] += w * (held - dst.V[j])
	}
}

// watched returns the corridor that the price must be in after the stop. A continuous barrier is the lattice's own
// business, except that a dividend can jump across the lower one.
func watched(req *option.Request, stop Stop) (lower, upper float64) {
	lower, upper = req.Barrier.Corridor()
	switch {
	case stop.Observed:
		return lower, upper
	case !req.Discrete && stop.Dividend > 0:
		return lower, math.Inf(1)
	}
	return 0, math.Inf(1)
}

// exercise raises the values to what exercise pays after the price has dropped.
func (c *Crosser) exercise(req *option.Request, s Sheet, drop float64) {
	sign := req.Type.Sign()
	for j, S := range s.S {
		c.side[j] = sign*(max(S-drop, 0)-req.Strike) - s.V[j]
	}
	shares(c.share, c.side, c.Form)
	for j, w := range c.share {
		s.V[j] += w * c.side[j]
	}
}

// between sets w to each node's share in the open interval from lower to upper, after the price has dropped.
func (c *Crosser) between(w, prices []float64, drop, lower, upper float64) {
	if lower >= upper {
		clear(w)
		return
	}
	for j := range w {
		w[j] = 1
	}
	if lower > 0 {
		c.subtractBeyond(w, prices, lower+drop, 1)
	}
	if !math.IsInf(upper, 1) {
		c.subtractBeyond(w, prices, upper+drop, -1)
	}
}

// subtractBeyond takes from w each node's share on or beyond the level, given the direction that leads inside.
func (c *Crosser) subtractBeyond(w, prices []float64, level, inwards float64) {
	for j, S := range prices {
		c.side[j] = inwards * (S - level)
	}
	shares(c.share, c.side, c.Form)
	for j, s := range c.share {
		w[j] -= 1 - s
	}
}

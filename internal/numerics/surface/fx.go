package surface

import (
	"errors"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// FXQuote is one expiry's smile as currency desks quote it (Reiswich and Wystup 2012).
type FXQuote struct {
	Years, Forward float64
	// DeltaScale is the base currency's discount factor for spot deltas, and 1 for forward deltas.
	DeltaScale float64
	// PremiumAdjusted says that a delta is net of the premium, which is paid in the base currency.
	PremiumAdjusted bool
	// ForwardATM puts the money at the forward, and not at the straddle that has no delta.
	ForwardATM bool
	// SmileStrangles makes each butterfly the mean of its two wings' vols, less ATM. Otherwise it is the market's: ATM
	// plus the butterfly is the one vol that gives both the strikes and the price of a strangle.
	SmileStrangles bool

	ATM   float64
	Wings []FXWing // nearest the money first
}

// FXWing is the call's vol less the put's at one delta, and the butterfly there.
type FXWing struct{ Delta, RiskReversal, Butterfly float64 }

// Nodes returns the strikes and vols that the quote stands for.
func (q *FXQuote) Nodes() ([]Node, error) {
	const mostRounds, settled = 200, 1e-13
	strangles := make([]float64, len(q.Wings))
	for i, w := range q.Wings {
		strangles[i] = w.Butterfly
	}
	for range mostRounds {
		nodes, err := q.nodesAt(strangles)
		if err != nil || q.SmileStrangles {
			return nodes, err
		}
		_, s := (&smile{nodes: nodes}).interpolate()
		largest := 0.0
		for i, w := range q.Wings {
			miss := q.strangleMiss(w, &s)
			strangles[i], largest = strangles[i]+miss, max(largest, math.Abs(miss))
		}
		if largest <= settled {
			return nodes, nil
		}
	}
	return nil, errors.New("no smile with these risk reversals gives the market strangles their prices")
}

func (q *FXQuote) nodesAt(strangles []float64) ([]Node, error) {
	n := len(q.Wings)
	nodes := make([]Node, 2*n+1)
	nodes[n] = Node{q.Years, q.ATMStrike(), q.ATM}
	for i, w := range q.Wings {
		put, call := q.ATM+strangles[i]-w.RiskReversal/2, q.ATM+strangles[i]+w.RiskReversal/2
		if !(min(put, call) > 0) {
			return nil, errors.New("a risk reversal and its butterfly leave a vol that is not above zero")
		}
		nodes[n-1-i], nodes[n+1+i] = Node{q.Years, q.Strike(-w.Delta, put), put}, Node{q.Years, q.Strike(w.Delta, call), call}
	}
	for i := range 2 * n {
		if !(nodes[i].Strike < nodes[i+1].Strike) {
			return nil, errors.New("its deltas give no strikes in ascending order; check the delta convention")
		}
	}
	return nodes, nil
}

// strangleMiss returns how far a market strangle's price lies above its price on the smile, in vol.
func (q *FXQuote) strangleMiss(w FXWing, s *spline) float64 {
	m, vol := Moment{Years: q.Years, Forward: q.Forward, Stretch: 1}, q.ATM+w.Butterfly
	var miss, vega float64
	for _, delta := range [...]float64{-w.Delta, w.Delta} { // by parity, a put misses by as much as its call
		strike, spread := q.Strike(delta, vol), vol*math.Sqrt(q.Years)
		miss += m.call(strike, vol*vol) - m.call(strike, s.at(vec.Log(strike)).Level)
		vega += vec.NormPDF(vec.Log(q.Forward/strike)/spread+spread/2) * math.Sqrt(q.Years)
	}
	return miss / vega
}

// ATMStrike returns the strike that is at the money.
func (q *FXQuote) ATMStrike() float64 {
	switch half := q.ATM * q.ATM * q.Years / 2; {
	case q.ForwardATM:
		return q.Forward
	case q.PremiumAdjusted:
		return q.Forward * vec.Exp(-half)
	default:
		return q.Forward * vec.Exp(half)
	}
}

// Strike returns the strike of a delta, which is negative for a put. It is NaN if no strike has that delta.
func (q *FXQuote) Strike(delta, vol float64) float64 {
	phi, size, s := math.Copysign(1, delta), math.Abs(delta)/q.DeltaScale, vol*math.Sqrt(q.Years)
	if !(size < 1) {
		return math.NaN()
	}
	k := s*s/2 - phi*s*vec.NormInv(size)
	// Net of the premium, the size is exp(k)·N(φd₂). Its log is concave in k, so Newton's method comes steadily down
	// to the higher of a call's two strikes, which is the one that is meant.
	for i := 0; q.PremiumAdjusted && i < 50; i++ {
		d := phi * (-k/s - s/2)
		slope := 1 - phi*vec.NormPDF(d)/(s*vec.NormCDF(d))
		if !(phi*slope < 0) {
			return math.NaN()
		}
		step := (k + vec.LogNormCDF(d) - vec.Log(size)) / slope
		if k -= step; math.Abs(step) < 1e-14 {
			break
		}
	}
	return q.Forward * vec.Exp(k)
}

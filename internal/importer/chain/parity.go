package chain

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// parity is the strikes of one expiry at which C − P = D·(F − K) can be read: D is the discount factor and F the
// forward. It holds for Europeans, so the worth of early exercise is taken out of American quotes first.
type parity struct {
	*expiry
	pairs   []pair
	forward float64
}

type pair struct {
	*strike
	premium float64 // of early exercise: the call's less the put's
}

// quoted is C − P as the mids give it, and european the same without early exercise.
func (p *pair) quoted() float64   { return p.call.mid() - p.put.mid() }
func (p *pair) european() float64 { return p.quoted() - p.premium }

// weight is the inverse variance of C − P, if each true price lies anywhere in its spread with equal chance.
func (p *pair) weight() float64 {
	least := 1e-6 * p.level // so that a locked quote does not outweigh all others
	call, put := max(p.call.Ask-p.call.Bid, least), max(p.put.Ask-p.put.Bid, least)
	return 12 / (call*call + put*put)
}

// Parity is read near the money, where spreads are narrow and early exercise is worth little: as far out as the price
// of the straddle, which is about 0.8 standard deviations, but on a bounded number of strikes.
const leastPairs, mostPairs = 5, 21

// parities returns the expiries that have a call and a put quoted at one strike.
func parities(expiries []expiry) (all []parity) {
	for i := range expiries {
		p := parity{expiry: &expiries[i]}
		for j := range p.strikes {
			if s := &p.strikes[j]; s.call.twoSided() && s.put.twoSided() {
				p.pairs = append(p.pairs, pair{strike: s})
			}
		}
		if len(p.pairs) > 0 {
			p.keepNearMoney()
			all = append(all, p)
		}
	}
	return all
}

func (p *parity) keepNearMoney() {
	p.readForward(0) // rough, but unlike the smallest |C − P| no one stale quote can move it
	distance := func(x pair) float64 { return math.Abs(x.level - p.forward) }
	slices.SortStableFunc(p.pairs, func(a, b pair) int { return cmp.Compare(distance(a), distance(b)) })
	straddle, n := p.pairs[0].call.mid()+p.pairs[0].put.mid(), min(leastPairs, len(p.pairs))
	for n < min(mostPairs, len(p.pairs)) && distance(p.pairs[n]) <= straddle {
		n++
	}
	p.pairs = p.pairs[:n]
}

// readForward takes the weighted median of the pairs' forwards.
func (p *parity) readForward(rate float64) {
	samples := make([]sample, len(p.pairs))
	for i := range p.pairs {
		x := &p.pairs[i]
		samples[i] = sample{x.level + x.european()*math.Exp(rate*p.years), x.weight()}
	}
	p.forward = median(samples)
}

// valueEarlyExercise sets each pair's premium as the market has it, at the vol of the pair's own quotes.
func (p *parity) valueEarlyExercise(ctx context.Context, m *Market) {
	for i := range p.pairs {
		x := &p.pairs[i]
		q := x.outOfMoney(p.forward)
		// The European's vol is close enough for a premium, and costs next to nothing.
		vol, err := numerics.ImpliedVol(ctx, m.request(q, option.European, 0), q.mid())
		if x.premium = 0; err == nil {
			x.premium = m.premium(ctx, x.call, vol) - m.premium(ctx, x.put, vol)
		}
	}
}

// premium is what early exercise adds to an option, or 0 if it cannot be priced.
func (m *Market) premium(ctx context.Context, q *Quote, vol float64) float64 {
	american, errAmerican := numerics.Price(ctx, m.request(q, option.American, vol))
	european, errEuropean := numerics.Price(ctx, m.request(q, option.European, vol))
	if errAmerican != nil || errEuropean != nil {
		return 0
	}
	return max(american.Price-european.Price, 0)
}

// boxRate regresses C − P on the strike, whose slope is −D. It returns the rate with its inverse variance, which is
// 0 if there are too few strikes, and is cut down where the quotes scatter more than their spreads explain.
func (p *parity) boxRate() sample {
	if len(p.pairs) < 3 {
		return sample{}
	}
	var w, k, y, kk, ky, yy float64
	for i := range p.pairs {
		x := &p.pairs[i]
		weight, K, Y := x.weight(), x.level-p.forward, x.european()
		w, k, y = w+weight, k+weight*K, y+weight*Y
		kk, ky, yy = kk+weight*K*K, ky+weight*K*Y, yy+weight*Y*Y
	}
	kk, ky, yy = kk-k*k/w, ky-k*y/w, yy-y*y/w
	D := -ky / kk
	if !(D > 0) {
		return sample{}
	}
	scatter := max((yy+D*ky)/float64(len(p.pairs)-2), 1)
	return sample{-math.Log(D) / p.years, kk * D * D * p.years * p.years / scatter}
}

// sample is a figure and its weight.
type sample struct{ value, weight float64 }

// median returns the weighted median of one or more samples, which it sorts.
func median(samples []sample) float64 {
	slices.SortFunc(samples, func(a, b sample) int { return cmp.Compare(a.value, b.value) })
	half := 0.0
	for _, s := range samples {
		half += s.weight / 2
	}
	for _, s := range samples {
		if half -= s.weight; half <= 0 {
			return s.value
		}
	}
	return samples[len(samples)-1].value
}

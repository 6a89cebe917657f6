// Package chain finds the market that a chain of option quotes implies: forwards from put-call parity, and a vol
// surface. It reads no files and publishes nothing.
package chain

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Quote is one option's bid and ask. A side that is not quoted is 0.
type Quote struct {
	Type     option.Type
	Strike   float64
	Expiry   domain.When // a date, or the instant of a settlement in the morning
	Years    float64     // to the expiry; positive
	Bid, Ask float64
}

// twoSided reports whether a quote, which may be nil, has a mid that means something.
func (q *Quote) twoSided() bool { return q != nil && q.Bid > 0 && q.Ask >= q.Bid }

func (q *Quote) mid() float64 { return (q.Bid + q.Ask) / 2 }

// Chain is one underlying's quotes at one instant, and what else is known.
type Chain struct {
	Quotes   []Quote
	Exercise option.Exercise
	// Spot is taken as it is. PrintedSpot is taken only if parity allows it. Each is 0 if unknown.
	Spot, PrintedSpot float64
	// Rate is found from the quotes if it is nil. Yield is used only where there is no parity to give one.
	Rate, Yield *float64
	Dividends   []option.Dividend // ascending
}

// Market is what a chain implies.
type Market struct {
	// Market has the spot, a flat rate, a yield pillar for each forward, and no vol.
	option.Market
	RateFrom RateSource
	// ParitySpot is the spot that the nearest forward implies with no yield, or 0 if there are no forwards.
	ParitySpot float64
	Forwards   []Forward
	Surface    []domain.SurfacePoint
	// Quotes are the spreads that it was fitted to.
	Quotes []domain.SurfaceQuote
	// Tally is of all options, and OutOfMoney of those that the surface was fitted to.
	Tally
	OutOfMoney Tally
}

// Forward is the forward price of one expiry, and the zero yield that gives it.
type Forward struct {
	Expiry       domain.When
	Price, Yield float64
}

// RateSource says where a market's rate comes from.
type RateSource int

// The sources, best first.
const (
	RateGiven   RateSource = iota
	RateOfBoxes            // the slope of call less put against the strike, which is the discount factor
	RateOfCarry            // the growth of the forwards, as if there were no yield
	RateUnknown            // taken as 0
)

// expiry is the quotes that expire together.
type expiry struct {
	date    domain.When
	years   float64
	strikes []strike // ascending
}

// strike is a call and a put, of which one may be nil.
type strike struct {
	level     float64
	call, put *Quote
}

// outOfMoney returns the option whose price is all time value, or the other if it alone is listed. Its spread is the
// narrower, and its price depends least on early exercise and on the forward.
func (s *strike) outOfMoney(forward float64) *Quote {
	if s.level < forward {
		return cmp.Or(s.put, s.call)
	}
	return cmp.Or(s.call, s.put)
}

// Imply returns the market of a chain. Its errors name the flag that supplies what the quotes lack.
func Imply(ctx context.Context, c *Chain) (*Market, error) {
	expiries := group(c.Quotes)
	m, err := c.carry(ctx, expiries)
	if err != nil {
		return nil, err
	}
	if err := c.smiles(ctx, m, expiries); err != nil {
		return nil, err
	}
	if len(m.Surface) == 0 {
		return nil, errors.New("no option has a bid and an ask that give a vol, so there is no surface to publish")
	}
	return m, nil
}

// group sorts quotes by expiry and strike. Of two quotes for one option it keeps the first.
func group(quotes []Quote) (expiries []expiry) {
	quotes = slices.Clone(quotes)
	slices.SortStableFunc(quotes, func(a, b Quote) int {
		return cmp.Or(cmp.Compare(a.Years, b.Years), cmp.Compare(a.Strike, b.Strike))
	})
	for i := range quotes {
		q := &quotes[i]
		if i == 0 || q.Expiry != quotes[i-1].Expiry {
			expiries = append(expiries, expiry{date: q.Expiry, years: q.Years})
		}
		e := &expiries[len(expiries)-1]
		if len(e.strikes) == 0 || q.Strike != quotes[i-1].Strike {
			e.strikes = append(e.strikes, strike{level: q.Strike})
		}
		if s := &e.strikes[len(e.strikes)-1]; q.Type == option.Call {
			s.call = cmp.Or(s.call, q)
		} else {
			s.put = cmp.Or(s.put, q)
		}
	}
	return expiries
}

func (m *Market) request(q *Quote, exercise option.Exercise, vol float64) option.Request {
	r := option.Request{
		Contract: option.Contract{Type: q.Type, Exercise: exercise, Payoff: option.Vanilla, Strike: q.Strike, Years: q.Years},
		Market:   m.Market, NoGreeks: true,
	}
	r.Vol = vol
	return r
}

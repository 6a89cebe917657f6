package chain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

const (
	// Box spreads give the rate if its standard error is within this. Over a few weeks they seldom do.
	boxRateError = 0.0025
	// A rate found from quotes is believed within these bounds.
	lowestRate, highestRate = -0.02, 0.25
	// A printed spot is believed if the yield between it and the nearest forward is within these.
	lowestYield, highestYield = -0.02, 0.08

	// The forwards and the premiums of early exercise depend on each other, so they are found in rounds. A round
	// leaves about half of the error in the rate, and far less of that in the forwards.
	mostRounds                  = 12
	settledRate, settledForward = 1e-4, 5e-6
)

// carry returns a market with its spot, rate and yields.
func (c *Chain) carry(ctx context.Context, expiries []expiry) (*Market, error) {
	all := parities(expiries)
	if len(all) == 0 {
		return c.givenCarry()
	}
	m := &Market{Market: option.Market{Dividends: c.Dividends}}
	for round := range mostRounds {
		before := *m
		m.Rate.Level, m.RateFrom = c.rate(all)
		for i := range all {
			all[i].readForward(m.Rate.Level)
		}
		if err := cmp.Or(ctx.Err(), c.fitYields(m, all)); err != nil {
			return nil, err
		}
		if round > 0 && m.isNear(&before) {
			break
		}
		for i := 0; i < len(all) && c.Exercise == option.American; i++ {
			all[i].valueEarlyExercise(ctx, m)
		}
	}
	return m, nil
}

// givenCarry is for a chain of calls alone, or of puts alone.
func (c *Chain) givenCarry() (*Market, error) {
	m := &Market{Market: option.Market{Spot: cmp.Or(c.Spot, c.PrintedSpot), Dividends: c.Dividends}}
	if m.Spot == 0 || c.Rate == nil {
		return nil, errors.New("no strike has both a call and a put with a bid and an ask, so parity gives no forward; give --spot and --rate, and --yield if there is one")
	}
	if m.Rate = option.Flat(*c.Rate); c.Yield != nil {
		m.Yield = option.Flat(*c.Yield)
	}
	return m, nil
}

func (m *Market) isNear(other *Market) bool {
	for i, f := range m.Forwards {
		if math.Abs(f.Price-other.Forwards[i].Price) > settledForward*f.Price {
			return false
		}
	}
	return math.Abs(m.Rate.Level-other.Rate.Level) <= settledRate
}

func (c *Chain) rate(all []parity) (float64, RateSource) {
	if c.Rate != nil {
		return *c.Rate, RateGiven
	}
	believable := func(rate float64) bool { return rate >= lowestRate && rate <= highestRate }
	var sum, weight float64
	for i := range all {
		box := all[i].boxRate()
		sum, weight = sum+box.weight*box.value, weight+box.weight
	}
	if weight >= 1/(boxRateError*boxRateError) && believable(sum/weight) {
		return sum / weight, RateOfBoxes
	}
	if growth := c.growths(all); len(growth) > 0 && believable(median(growth)) {
		return median(growth), RateOfCarry
	}
	return 0, RateUnknown
}

// growths returns the rate at which the forward grows between each two expiries. Their median (Theil and Sen's
// slope) passes over a dividend. With one expiry, the growth is from the spot, if that is known.
func (c *Chain) growths(all []parity) (growths []sample) {
	add := func(near, far *parity) {
		paid := c.paid(far.years, func(float64) float64 { return 1 }) - c.paid(near.years, func(float64) float64 { return 1 })
		years := far.years - near.years
		growths = append(growths, sample{math.Log((far.forward+paid)/near.forward) / years, years})
	}
	for i := range all {
		for j := range i {
			add(&all[j], &all[i])
		}
	}
	if spot := cmp.Or(c.Spot, c.PrintedSpot); len(all) == 1 && spot != 0 {
		add(&parity{expiry: &expiry{}, forward: spot}, &all[0])
	}
	return growths
}

// paid returns the cash dividends up to a time, each divided by the growth until it is paid.
func (c *Chain) paid(years float64, growth func(years float64) float64) (sum float64) {
	for _, d := range c.Dividends {
		if d.Years <= years {
			sum += d.Amount / growth(d.Years)
		}
	}
	return sum
}

// fitYields chooses the spot, and then the yields q at which each forward is F = (S − paid)·exp((r − q)·T).
// The dividends are discounted at the yields of the round before.
func (c *Chain) fitYields(m *Market, all []parity) error {
	r, nearest := m.Rate.Level, &all[0]
	yield := func(spot float64, p *parity) float64 {
		return r - math.Log(p.forward/(spot-c.paid(p.years, m.growth)))/p.years
	}
	m.ParitySpot = nearest.forward*math.Exp(-r*nearest.years) + c.paid(nearest.years, m.growth)
	m.Spot = cmp.Or(c.Spot, m.ParitySpot)
	if q := yield(c.PrintedSpot, nearest); c.Spot == 0 && q >= lowestYield && q <= highestYield {
		m.Spot = c.PrintedSpot
	}
	forwards, pillars := make([]Forward, len(all)), make([]option.Pillar, len(all))
	for i := range all {
		p := &all[i]
		q := yield(m.Spot, p)
		if !(math.Abs(q) <= domain.MaxRate) {
			return fmt.Errorf("parity gives a forward of %.6g for %s, which no yield within 100%% reaches from a spot of %.6g; check --spot and --time, or give --dividends",
				p.forward, p.date, m.Spot)
		}
		forwards[i], pillars[i] = Forward{p.date, p.forward, q}, option.Pillar{Years: p.years, Rate: q}
	}
	m.Forwards, m.Yield = forwards, option.Curve{Pillars: pillars}
	return nil
}

func (m *Market) growth(years float64) float64 {
	return math.Exp((m.Rate.Zero(years) - m.Yield.Zero(years)) * years)
}

package bump

import (
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Age returns req as it stands dt years later with the spot unmoved: the expiry, dates, dividends and forward rates
// all draw nearer, and a continuous average takes in the spot. dt must be less than the time to the next date,
// dividend and expiry. A negative dt winds the clock back, with today's short rates for the added time.
func Age(req *option.Request, dt float64) option.Request {
	aged := *req
	aged.Years -= dt
	aged.Rate = ageCurve(req.Rate, req.Years, dt)
	aged.Yield = ageCurve(req.Yield, req.Years, dt)
	aged.Dates, aged.Dividends = nil, nil
	if len(req.Dates) > 0 {
		aged.Dates = make([]float64, len(req.Dates))
		for i, t := range req.Dates {
			aged.Dates[i] = t - dt
		}
	}
	for _, d := range req.Dividends {
		aged.Dividends = append(aged.Dividends, option.Dividend{Years: d.Years - dt, Amount: d.Amount})
	}
	if req.Payoff.IsAsian() && !req.Discrete && dt != 0 {
		aged.FixedWeight, aged.FixedAverage = ageAverage(req, dt)
	}
	return aged
}

// ageCurve keeps each forward rate at its place in the calendar, up to the expiry T.
func ageCurve(c option.Curve, T, dt float64) option.Curve {
	if len(c.Pillars) == 0 {
		return c
	}
	shape := option.Curve{Pillars: c.Pillars}
	aged := option.Curve{Level: c.Level}
	add := func(t float64) {
		aged.Pillars = append(aged.Pillars, option.Pillar{Years: t - dt, Rate: shape.Forward(dt, t)})
	}
	for _, p := range c.Pillars {
		if p.Years > dt && p.Years < T {
			add(p.Years)
		}
	}
	add(T)
	return aged
}

func ageAverage(req *option.Request, dt float64) (weight, average float64) {
	added := (1 - req.FixedWeight) * dt / req.Years
	weight = req.FixedWeight + added
	switch {
	case req.FixedWeight == 0:
		return weight, req.Spot
	case req.Payoff == option.AsianGeometric:
		return weight, req.FixedAverage * vec.Pow(req.Spot/req.FixedAverage, added/weight)
	}
	return weight, req.FixedAverage + (req.Spot-req.FixedAverage)*added/weight
}

// nextEvent returns the time to the first moment at which theta jumps.
func nextEvent(req *option.Request) float64 {
	next := req.Years
	if len(req.Dates) > 0 {
		next = min(next, req.Dates[0])
	}
	if len(req.Dividends) > 0 {
		next = min(next, req.Dividends[0].Years)
	}
	for _, c := range [...]option.Curve{req.Rate, req.Yield} {
		if len(c.Pillars) > 0 {
			next = min(next, c.Pillars[0].Years)
		}
	}
	return next
}

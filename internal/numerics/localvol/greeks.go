package localvol

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// movesOf returns the market of each lane. Local vol is far from linear in a move where the density is thin, above all
// on the shortest smile, so the moves are tiny. An American's are wider, so that its boundary crosses nodes.
func movesOf(req *option.Request) []move {
	if req.NoGreeks {
		return []move{base: {}}
	}
	horizon, size := req.Years, 1e-3
	if len(req.Dates) > 0 && !req.Payoff.IsAsian() {
		horizon = max(req.Dates[0], 1e-4*req.Years)
	}
	shortest := min(horizon, max(req.Surface.Expiries()[0], 1e-2*req.Years))
	if req.Exercise == option.American {
		size, shortest = 1e-2, horizon
	}
	vol := atTheMoney(req)
	spread := min(vol*math.Sqrt(shortest), 1)
	lower, upper := req.Barrier.Corridor()
	spot, rate := min(size*spread*req.Spot, (upper-lower)/200), 1e-3*min(vol/math.Sqrt(req.Years), 1/req.Years, 1)
	return []move{
		spotUp: {spot: spot}, spotDown: {spot: -spot}, volUp: {vol: size / 5 * vol}, volDown: {vol: -size / 5 * vol},
		rateUp: {rate: rate}, rateDown: {rate: -rate}, earlier: {earlier: 1e-5 * horizon},
	}
}

func atTheMoney(req *option.Request) float64 {
	section := req.Surface.Section(req.Years)
	vol, _ := section.Vol(section.Forward)
	return vol
}

// greeksAt returns the Greeks of a level, extrapolated from the one before, in the order of option.Greeks.
func (g *grid) greeksAt(level int) [5]float64 {
	var v each
	for l := range v {
		v[l] = (4*g.solved[level][l] - g.solved[level-1][l]) / 3
	}
	h := g.moves[spotUp].spot
	return [...]float64{
		(v[spotUp] - v[spotDown]) / (2 * h), (v[spotUp] - 2*v[base] + v[spotDown]) / (h * h),
		(v[volUp] - v[volDown]) / (2 * g.moves[volUp].vol), (v[base] - v[earlier]) / g.moves[earlier].earlier,
		(v[rateUp] - v[rateDown]) / (2 * g.moves[rateUp].rate),
	}
}

// addGreeks refines until a level hardly changes the Greeks, for a few levels past the price's.
func (g *grid) addGreeks(res *option.Result) error {
	const (
		moreLevels = 2
		settled    = 0.01
		truncation = 5e-4 // of the differences themselves, which no level shows
	)
	req := g.req
	if pays := req.Pays(req.Spot); backward.Exercisable(req) && pays > 0 && g.solved[len(g.solved)-1][base] <= pays+1e-12*req.Spot {
		res.Delta = req.Type.Sign()
		return nil
	}
	// A Greek that is near zero is judged against a small share of an at-the-money option's.
	vol, T := atTheMoney(req), req.Years
	unit := 0.02 * req.Spot * vol * math.Sqrt(T)
	width := req.Spot * vol * math.Sqrt(T)
	scales := [...]float64{unit / width, 4 * unit / (width * width), unit / vol, 2 * unit / T, unit * math.Sqrt(T) / vol}
	affordable := float64(budget)
	if g.hasSheets() {
		affordable /= lanes / 2
	}
	for most := len(g.solved) - 1 + moreLevels; ; {
		level, change := len(g.solved)-1, 0.0
		now, before := g.greeksAt(level), g.greeksAt(level-1)
		for i, scale := range scales {
			change = max(change, math.Abs(now[i]-before[i])/(math.Abs(now[i])+scale))
		}
		if change <= settled || level == most || g.Rung(level+1).Work > affordable {
			res.Delta, res.Gamma, res.Vega, res.Theta, res.Rho = now[0], now[1], now[2], now[3], now[4]
			e := &res.GreekErrors
			for i, to := range [...]*float64{&e.Delta, &e.Gamma, &e.Vega, &e.Theta, &e.Rho} {
				*to = math.Abs(now[i]-before[i]) + truncation*(math.Abs(now[i])+scales[i])
			}
			return nil
		}
		prices, err := g.solve(g.moves, 2<<level)
		if err != nil {
			return err
		}
		g.solved = append(g.solved, prices)
	}
}

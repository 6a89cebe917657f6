package backward

import (
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
)

// Sheets is a ladder that can show its values at every spot.
type Sheets interface {
	Rung(level int) Rung
	// Sheets solves a level, and returns its values today and a step of so many years later. They are valid until
	// the next call.
	Sheets(req *option.Request, level int) (today, later Sheet, years float64, err error)
}

// solved is a ladder of one spot, whose levels are solved elsewhere.
type solved struct {
	Sheets
	reading *Reading
}

func (s solved) Solve(*option.Request, int) (Reading, error) { return *s.reading, nil }

// Section refines the ladder for all the spots of a band together, so that they stop on one level. It returns nil if
// any of them is exercised or beside an exercise boundary.
func Section(req *option.Request, band patch.Band, ladder Sheets, budget float64) (*patch.Section, error) {
	var (
		spots    = band.Spots()
		readings [patch.Nodes]Reading
		runs     [patch.Nodes]sequence
		nearEdge bool
	)
	solve := func(req *option.Request, level int) (rows patch.Rows, err error) {
		today, later, years, err := ladder.Sheets(req, level)
		if err != nil {
			return rows, err
		}
		at := *req
		for i, S := range spots {
			at.Spot = S
			now, next := Read(&at, today), Read(&at, later)
			readings[i], rows.Now[i], rows.Later[i] = now, now.point(), next.point()
			nearEdge = nearEdge || level >= FirstStop && (now.Exercised || now.Doubt > 0)
		}
		rows.Years = years
		return rows, nil
	}
	for i := range runs {
		runs[i] = sequence{req: req, ladder: solved{ladder, &readings[i]}, roughness: roughness(req)}
	}

	section := &patch.Section{Band: band, Method: req.Method}
	var finest patch.Rows
	level := 0
	for extra := 0; ; level++ {
		var err error
		if finest, err = solve(req, level); err != nil || nearEdge {
			return nil, err
		}
		section.ErrorEstimate, section.GreekErrors = 0, option.Greeks{}
		var rough float64
		for i := range runs {
			if err := runs[i].climb(); err != nil {
				return nil, err
			}
			now := runs[i].best.point().Greeks(&req.Market, spots[i])
			errors := now.Gap(runs[i].before.point().Greeks(&req.Market, spots[i]))
			section.ErrorEstimate, section.GreekErrors = max(section.ErrorEstimate, runs[i].estimate()), section.GreekErrors.Max(errors)
			rough = max(rough, req.Roughness(now, errors))
		}
		if level < FirstStop {
			continue
		}
		if section.ErrorEstimate <= req.Tolerance {
			if extra++; rough <= option.RoughShare/2 || extra > 2 {
				break
			}
		}
		if ladder.Rung(level+1).Work > budget {
			break
		}
	}
	section.Sizes = ladder.Rung(level).Sizes
	section.Add(&finest, finest.Years)
	for i := range runs {
		section.Now[i] = runs[i].best.point()
	}
	err := addVegaAndRho(section, req, ladder, level, solve)
	if nearEdge {
		return nil, err
	}
	return section, err
}

// addVegaAndRho extrapolates from the two levels below the price's, or from higher ones until they agree.
func addVegaAndRho(s *patch.Section, req *option.Request, ladder Sheets, priceLevel int, solve func(*option.Request, int) (patch.Rows, error)) error {
	var best, coarse patch.Rows
	for level := priceLevel - FirstStop; ; level++ {
		fine, err := patch.Bumped(req, func(moved *option.Request) (patch.Rows, error) {
			rows, err := solve(moved, level)
			best.Years = rows.Years
			return rows, err
		})
		if err != nil {
			return err
		}
		var errors option.Greeks
		var rough float64
		for i, p := range &fine.Now {
			before := best.Now[i]
			best.Now[i], best.Later[i] = p, fine.Later[i]
			if level > priceLevel-FirstStop {
				step := coarse.Now[i].Towards(p, 1/(ladder.Rung(level).Fineness/ladder.Rung(level-1).Fineness-1))
				best.Now[i], best.Later[i] = p.Plus(1, step), fine.Later[i].Plus(1, step)
			}
			now := option.Greeks{Vega: best.Now[i].Vega, Rho: best.Now[i].Rho}
			change := now.Gap(option.Greeks{Vega: before.Vega, Rho: before.Rho})
			errors, rough = errors.Max(change), max(rough, req.Roughness(now, change))
		}
		if coarse = fine; level >= priceLevel || level == priceLevel-1 && rough <= option.RoughShare/2 {
			s.Add(&best, best.Years)
			s.GreekErrors = s.GreekErrors.Plus(1, errors)
			return nil
		}
	}
}

func (r Reading) point() patch.Point {
	return patch.Point{Price: r.Price, Delta: r.Delta, Gamma: r.Gamma}
}

package patch

import (
	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Rows are a method's figures at the spots of a band: today, and a little later.
type Rows struct {
	Now, Later [Nodes]Point
	Years      float64 // from the one to the other
}

// Bumped returns rows that hold only vega and rho, by central differences of the prices that solve gives.
func Bumped(req *option.Request, solve func(*option.Request) (Rows, error)) (slopes Rows, err error) {
	dVol, dRate := bump.Steps(req, bump.Medium)
	for _, side := range [...]float64{1, -1} {
		byVol, byRate := *req, *req
		byVol.Vol += side * dVol
		byRate.Rate.Level += side * dRate
		v, err := solve(&byVol)
		if err != nil {
			return Rows{}, err
		}
		r, err := solve(&byRate)
		if err != nil {
			return Rows{}, err
		}
		for i := range Nodes {
			slopes.Now[i] = slopes.Now[i].Plus(side/2, Point{Vega: v.Now[i].Price / dVol, Rho: r.Now[i].Price / dRate})
			slopes.Later[i] = slopes.Later[i].Plus(side/2, Point{Vega: v.Later[i].Price / dVol, Rho: r.Later[i].Price / dRate})
		}
	}
	return slopes, nil
}

// Add adds rows to the section, whose drift is their change over years.
func (s *Section) Add(rows *Rows, years float64) {
	for i := range Nodes {
		s.Now[i] = s.Now[i].Plus(1, rows.Now[i])
		s.Drift[i] = s.Drift[i].Plus(1, rows.Now[i].Towards(rows.Later[i], 1/years))
	}
}

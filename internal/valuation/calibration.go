package valuation

import (
	"fmt"
	"sync"

	"github.com/tickmark/tickmark/internal/numerics/heston"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Calibration is Heston's parameters as they were fitted to a surface, and how well they fit.
type Calibration struct {
	option.HestonParameters
	Misfit      float64 `json:"misfit"       doc:"The root mean square of the model's vols less those quoted"`
	WorstMisfit float64 `json:"worst_misfit" doc:"The largest of those differences, in size"`
	WorstYears  float64 `json:"worst_years"`
	WorstStrike float64 `json:"worst_strike"`
	Points      int     `json:"points" doc:"How many points were fitted"`
}

// poorMisfit is half a point of vol, which is wider than most spreads.
const poorMisfit = 0.005

// calibrateOn prepares the smile to calibrate in a market. It does so once for all requests with Greeks, and once for
// all without.
func (s *Smile) calibrateOn(m option.Market) {
	fit := func(greeks bool) func() (heston.Fit, error) {
		return sync.OnceValues(func() (heston.Fit, error) {
			nodes := s.modelled().Nodes()
			quotes := make([]heston.Quote, len(nodes))
			for i, n := range nodes {
				quotes[i] = heston.Quote(n)
			}
			return heston.Calibrate(quotes, &m, greeks)
		})
	}
	s.fitWithGreeks, s.fitAlone = fit(true), fit(false)
}

func (s *Smile) fit(r *option.Request) (heston.Fit, error) {
	if r.NoGreeks {
		return s.fitAlone()
	}
	return s.fitWithGreeks()
}

// Calibration returns the fit behind an applied request, or nil if its model was not calibrated.
func (s *Smile) Calibration(r *option.Request) *Calibration {
	if r.Model != option.Heston || r.Surface == nil {
		return nil
	}
	f, _ := s.fit(r) // Apply has reported any failure
	return &Calibration{f.Model.HestonParameters, f.RMS, f.Worst, f.WorstAt.Years, f.WorstAt.Strike, f.Quotes}
}

func (s *Smile) misfitWarning(r *option.Request) string {
	c := s.Calibration(r)
	if c == nil || c.Misfit < poorMisfit {
		return ""
	}
	return fmt.Sprintf("heston misses the surface's vols by %.2g in root mean square, and by %.2g at strike %.8g at %s; the error estimate does not cover that",
		c.Misfit, c.WorstMisfit, c.WorstStrike, s.name(c.WorstYears))
}

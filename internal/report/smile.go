package report

import (
	"math"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/surface"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Surface is an underlying's vols as its latest run read them.
type Surface struct {
	Underlying string         `json:"underlying"`
	RunID      int64          `json:"run_id"`
	ValuedAt   domain.Instant `json:"valued_at"`
	Spot       float64        `json:"spot"`
	Smiles     []Smile        `json:"smiles"    doc:"One for each expiry; none if the vol is flat"`
	Term       []TermPoint    `json:"term"      doc:"The vol at the forward, against time"`
	Arbitrage  []Arbitrage    `json:"arbitrage" doc:"Among the published points, the greatest gain first; at most 1,000"`
}

// Smile is one expiry.
type Smile struct {
	Expiry  string       `json:"expiry"`
	Years   float64      `json:"years"`
	Forward float64      `json:"forward"`
	Vol     float64      `json:"vol" doc:"At the forward"`
	Points  []SmilePoint `json:"points"          doc:"As published"`
	Quotes  []SmileQuote `json:"quotes,omitzero" doc:"The bids and asks that the points were fitted to, as vols"`
	Curve   []CurvePoint `json:"curve"`
}

// SmilePoint is a published point.
type SmilePoint struct {
	Strike float64 `json:"strike"`
	Vol    float64 `json:"vol"`
}

// SmileQuote is an option's spread.
type SmileQuote struct {
	Strike float64 `json:"strike"`
	Bid    float64 `json:"bid"`
	Ask    float64 `json:"ask"`
}

// CurvePoint is a sample of a smile.
type CurvePoint struct {
	Strike   float64 `json:"strike"`
	Vol      float64 `json:"vol"       doc:"What a vanilla reads"`
	SoundVol float64 `json:"sound_vol" doc:"On the nearest surface without arbitrage, which local vol reads"`
	Density  float64 `json:"density"   doc:"Of the price at expiry, on that surface"`
}

// TermPoint is the vol at the forward.
type TermPoint struct {
	Years float64 `json:"years"`
	Vol   float64 `json:"vol"`
}

// Arbitrage is a set of published points whose prices contradict each other.
type Arbitrage struct {
	Kind    surface.Kind `json:"kind" enum:"call-spread,put-spread,butterfly,calendar"`
	Message string       `json:"message"`
	Gain    float64      `json:"gain" doc:"The riskless profit of one unit, as a fraction of the forward"`
}

// NewSurface samples the surface of a run.
func NewSurface(run *valuation.Run) *Surface {
	const mostArbitrage, termSamples, curveSamples = 1000, 8, 4000
	v := valuation.NewValuer(&run.Snapshot)
	out := &Surface{Underlying: run.Underlying, RunID: run.ID, ValuedAt: run.Clock, Spot: v.Spot(), Smiles: []Smile{}, Term: []TermPoint{}, Arbitrage: []Arbitrage{}}
	s := v.Surface()
	if s == nil {
		return out
	}
	at := map[float64]int{}
	for _, n := range s.Nodes() {
		if _, seen := at[n.Years]; !seen {
			forward := s.At(n.Years).Forward
			at[n.Years] = len(out.Smiles)
			out.Smiles = append(out.Smiles, Smile{Expiry: v.ExpiryName(n.Years), Years: n.Years, Forward: forward, Vol: s.Vol(forward, n.Years)})
		}
		smile := &out.Smiles[at[n.Years]]
		smile.Points = append(smile.Points, SmilePoint{n.Strike, n.Vol})
	}
	for _, q := range run.Market.SurfaceQuotes {
		if i, ok := at[run.Clock.YearsUntil(run.Market.Calendar.AtClose(q.Expiry))]; ok {
			out.Smiles[i].Quotes = append(out.Smiles[i].Quotes, SmileQuote{q.Strike, q.Bid, q.Ask})
		}
	}
	before := out.Smiles[0].Years
	for i := range out.Smiles {
		smile := &out.Smiles[i]
		smile.sample(s, min(max(curveSamples/len(out.Smiles), 8), 160))
		for j := termSamples - 1; j > 0 && i > 0; j-- {
			years := smile.Years - (smile.Years-before)*float64(j)/termSamples
			out.Term = append(out.Term, TermPoint{years, s.Vol(s.At(years).Forward, years)})
		}
		out.Term, before = append(out.Term, TermPoint{smile.Years, smile.Vol}), smile.Years
	}
	for _, a := range s.Arbitrage()[:min(len(s.Arbitrage()), mostArbitrage)] {
		out.Arbitrage = append(out.Arbitrage, Arbitrage{a.Kind, a.Describe(v.ExpiryName), a.Gain})
	}
	return out
}

// sample covers the quotes, or else the points, and three deviations each way. It is finest at the forward.
func (m *Smile) sample(s *surface.Surface, samples int) {
	first, last := m.Points[0].Strike, m.Points[len(m.Points)-1].Strike
	if len(m.Quotes) > 0 {
		first, last = m.Forward, m.Forward
	}
	for _, q := range m.Quotes {
		first, last = min(first, q.Strike), max(last, q.Strike)
	}
	section, spread := s.Section(m.Years), min(m.Vol*math.Sqrt(m.Years), 1)
	stretch := func(strike float64) float64 { return math.Asinh(math.Log(strike/m.Forward) / spread) }
	from, to := min(stretch(first), -math.Asinh(3)), max(stretch(last), math.Asinh(3))
	for i := range samples + 1 {
		strike := m.Forward * math.Exp(spread*math.Sinh(from+(to-from)*float64(i)/float64(samples)))
		sound, _ := section.Vol(strike)
		m.Curve = append(m.Curve, CurvePoint{strike, s.Vol(strike, m.Years), sound, section.Density(strike)})
	}
}

package risk

import (
	"cmp"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Close is an underlying's official close on one date.
type Close struct {
	Date  domain.Date
	Price float64
	// Shares is what one share of the first close has become, through splits and with its dividends reinvested.
	Shares float64
	// Vol is the at-the-money vol for VolYears that was then in force, or 0.
	Vol float64
}

// VolYears is the expiry whose at-the-money vol stands for a whole surface in history: three months.
const VolYears = 0.25

// Closes are the closes of each underlying and currency pair, oldest first.
type Closes map[string][]Close

// Span is the two dates between whose closes a change is measured. The zero Span is a day that history lacks.
type Span struct {
	From domain.Date `json:"from,omitzero" doc:"The date that the change is measured from"`
	To   domain.Date `json:"date,omitzero" doc:"Absent for a day that the journal does not reach back to"`
}

// LongestHoliday is the most calendar days for which a close is carried forward. Tokyo shut for ten in 2019.
const LongestHoliday = 11

// spans returns the overlapping changes over horizon days that end from one date to another, either of which may be
// zero. A day is a date on which any of the markets closed.
func (c Closes) spans(from, to domain.Date, horizon int) (spans []Span) {
	var dates []domain.Date
	for _, closes := range c {
		for _, day := range closes {
			if to == 0 || day.Date <= to {
				dates = append(dates, day.Date)
			}
		}
	}
	slices.Sort(dates)
	dates = slices.Compact(dates)
	unbroken := 0
	for i := 1; i < len(dates); i++ {
		if unbroken++; dates[i]-dates[i-1] > LongestHoliday { // a hole in the journal is not one day's move
			unbroken = 0
		}
		if unbroken >= horizon && dates[i] >= from {
			spans = append(spans, Span{dates[i-horizon], dates[i]})
		}
	}
	return spans
}

// on returns the close that counts on a date: its own, or the last before a holiday.
func on(closes []Close, d domain.Date) *Close {
	i, _ := slices.BinarySearchFunc(closes, d+1, func(c Close, d domain.Date) int { return cmp.Compare(c.Date, d) })
	if i == 0 || d-closes[i-1].Date > LongestHoliday {
		return nil
	}
	return &closes[i-1]
}

// Moves are the changes of each underlying and pair over some spans.
type Moves struct {
	Spans   []Span             `json:"spans"`
	Factors map[string]*Factor `json:"factors"`
}

// Factor is one underlying's relative changes, for each span.
type Factor struct {
	Spot []float64 `json:"spot"`
	// Vol is nil where the vol never moved.
	Vol []float64 `json:"vol,omitzero"`
	// Missing lists the spans, in order, for which the journal has no closes. Their changes are 0.
	Missing []int `json:"missing,omitzero"`
	// VolDays counts the spans with a vol at both ends.
	VolDays int `json:"vol_days,omitzero"`
	// StandIn is the size of the move that is charged for a missing span, as the logarithm of a ratio.
	StandIn float64 `json:"stand_in,omitzero"`
}

// Over returns the changes over each span.
func (c Closes) Over(spans []Span) *Moves {
	m := &Moves{Spans: spans, Factors: make(map[string]*Factor, len(c))}
	for symbol, closes := range c {
		f := &Factor{Spot: make([]float64, len(spans))}
		for k, span := range spans {
			a, b := on(closes, span.From), on(closes, span.To)
			if a == nil || b == nil {
				f.Missing = append(f.Missing, k)
				continue
			}
			f.Spot[k] = b.Price*(b.Shares/a.Shares)/a.Price - 1
			if a.Vol == 0 || b.Vol == 0 {
				continue
			}
			if f.VolDays++; a.Vol != b.Vol {
				if f.Vol == nil {
					f.Vol = make([]float64, len(spans))
				}
				f.Vol[k] = b.Vol/a.Vol - 1
			}
		}
		m.Factors[symbol] = f
	}
	return m
}

func (f *Factor) lacks(k int) bool {
	_, found := slices.BinarySearch(f.Missing, k)
	return found
}

func (f *Factor) shift(k int) Shift {
	s := Shift{Spot: f.Spot[k]}
	if f.Vol != nil {
		s.VolScale = f.Vol[k]
	}
	return s
}

// standIn returns the move that is charged for a missing span: down for a direction of -1, and up for +1.
func (f *Factor) standIn(direction float64) float64 { return vec.Expm1(direction * f.StandIn) }

// The vols that size a stand-in move where the market has none. They are high for their kinds, on purpose.
const (
	standInVol     = 0.5
	standInPairVol = 0.2
	tradingDays    = 252
)

// sizeStandIns sizes each factor's stand-in: the move that a normal law with today's vol passes only with the
// probability 1 − confidence, and at least one standard deviation.
func (m *Moves) sizeStandIns(confidence float64, horizon int, vols map[string]float64, pairs []string) {
	for symbol, f := range m.Factors {
		if len(f.Missing) == 0 {
			continue
		}
		usual := standInVol
		if slices.Contains(pairs, symbol) {
			usual = standInPairVol
		}
		f.StandIn = max(vec.NormInv(confidence), 1) * cmp.Or(vols[symbol], usual) * math.Sqrt(float64(horizon)/tradingDays)
	}
}

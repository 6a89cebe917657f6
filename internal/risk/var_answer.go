package risk

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
)

// VaR is a historical simulation of a portfolio.
type VaR struct {
	Loss
	Currency      string      `json:"currency"`
	Confidence    float64     `json:"confidence"`
	Days          int         `json:"days"`
	Horizon       int         `json:"horizon"`
	Tail          int         `json:"tail" doc:"k: how many of the worst days the two measures are taken from"`
	From          domain.Date `json:"from,omitzero" doc:"The first date of the history that was applied"`
	To            domain.Date `json:"to,omitzero"`
	ErrorEstimate float64     `json:"error_estimate" doc:"Of the pricing alone: the largest of any day's"`
	Positions     int         `json:"positions"`
	Failed        int         `json:"failed" doc:"Positions with no value on the day that fails most; they add nothing to it"`
	Complete      bool        `json:"complete" doc:"No position failed, and nothing is in short_history"`

	ShortHistory  []ShortHistory `json:"short_history" doc:"Underlyings and currency pairs that lack some of the days"`
	Factors       []FactorMoves  `json:"factors"       doc:"What was moved. Rates, yields and dividends stay as they are."`
	Items         []DayPnL       `json:"items"         doc:"Each day's P&L, oldest first"`
	Worst         []DayPnL       `json:"worst"         doc:"The tail, and at least ten days, worst first"`
	Histogram     []Bin          `json:"histogram"`
	Contributions Contributions  `json:"contributions" doc:"Each list adds up to expected_shortfall, and starts with the largest"`
	Proposed      *Proposal      `json:"proposed,omitzero" doc:"The portfolio together with the proposed trades"`
	Failures      []FailedTrade  `json:"failures" doc:"The first 100"`
}

// DayPnL is what today's positions would gain from one past change.
type DayPnL struct {
	Span
	PnL      float64 `json:"pnl"`
	StandIns int     `json:"stand_ins,omitzero" doc:"Underlyings and pairs with no closes then, which were charged a stand-in move"`
}

// ShortHistory is an underlying or a pair with too few closes.
type ShortHistory struct {
	Underlying  string  `json:"underlying"`
	Days        int     `json:"days"          doc:"That it has"`
	StandInMove float64 `json:"stand_in_move" doc:"On the other days its logarithm moves by this, in the direction that loses"`
}

// FactorMoves says how one spot or vol moved.
type FactorMoves struct {
	Underlying  string  `json:"underlying"`
	Factor      string  `json:"factor" enum:"spot,vol"`
	Days        int     `json:"days"   doc:"With a history"`
	Moved       int     `json:"moved"  doc:"Days on which it changed"`
	LargestFall float64 `json:"largest_fall" doc:"As a fraction"`
	LargestRise float64 `json:"largest_rise"`
}

// Bin counts the days whose P&L is from From up to To. The last bin includes its To.
type Bin struct {
	From float64 `json:"from"`
	To   float64 `json:"to"`
	Days int     `json:"days"`
}

// Contribution is a part of the expected shortfall: the mean loss of some positions over the portfolio's worst days.
type Contribution struct {
	Book       string  `json:"book,omitzero"`
	Underlying string  `json:"underlying,omitzero"`
	TradeID    string  `json:"trade_id,omitzero"`
	Amount     float64 `json:"contribution"`
}

// Contributions divide the expected shortfall in three ways.
type Contributions struct {
	Books       []Contribution `json:"books"`
	Underlyings []Contribution `json:"underlyings"`
	Trades      []Contribution `json:"trades" doc:"Trades that contribute exactly nothing are left out"`
}

// Proposal is the risk that a portfolio would have with some further trades.
type Proposal struct {
	Loss
	VaRChange               float64 `json:"var_change"`
	ExpectedShortfallChange float64 `json:"expected_shortfall_change"`
	Complete                bool    `json:"complete"`
}

func (s *simulation) day(k int) DayPnL { return DayPnL{s.Spans[k], s.pnl[k], s.standIns[k]} }

func (s *simulation) describe(m *Measurement, currency string) *VaR {
	const worstListed = 10
	n := len(s.Spans)
	v := &VaR{
		Loss: lossOf(s.pnl, m.confidence()), Currency: currency, Confidence: m.confidence(), Days: n, Horizon: m.horizon(),
		Tail: tailOf(n, m.confidence()), To: s.Spans[n-1].To, ErrorEstimate: slices.Max(s.estimate),
		Positions: s.positions, Failed: s.failed, Complete: s.complete(), Histogram: histogram(s.pnl),
	}
	for k, span := range s.Spans {
		v.Items, v.From = append(v.Items, s.day(k)), cmp.Or(v.From, span.To)
	}
	for _, k := range worstFirst(s.pnl)[:min(n, max(v.Tail, worstListed))] {
		v.Worst = append(v.Worst, s.day(k))
	}
	v.ShortHistory = s.shortHistory()
	for _, symbol := range slices.Sorted(maps.Keys(s.Factors)) {
		f := s.Factors[symbol]
		if v.Factors = append(v.Factors, movesOf(symbol, "spot", n-len(f.Missing), f.Spot)); f.Vol != nil {
			v.Factors = append(v.Factors, movesOf(symbol, "vol", f.VolDays, f.Vol))
		}
	}
	return v
}

func (m *Moves) shortHistory() (short []ShortHistory) {
	for _, symbol := range slices.Sorted(maps.Keys(m.Factors)) {
		if f := m.Factors[symbol]; len(f.Missing) > 0 {
			short = append(short, ShortHistory{symbol, len(m.Spans) - len(f.Missing), f.StandIn})
		}
	}
	return short
}

func movesOf(symbol, factor string, days int, changes []float64) FactorMoves {
	f := FactorMoves{Underlying: symbol, Factor: factor, Days: days}
	for _, x := range changes {
		if f.LargestFall, f.LargestRise = min(f.LargestFall, x), max(f.LargestRise, x); x != 0 {
			f.Moved++
		}
	}
	return f
}

// histogram has about twice the root of the number of days in bins, of equal width.
func histogram(pnl []float64) []Bin {
	const most = 50
	low, high := slices.Min(pnl), slices.Max(pnl)
	if low == high {
		return []Bin{{low, high, len(pnl)}}
	}
	bins := make([]Bin, min(most, int(2*math.Sqrt(float64(len(pnl))))))
	width := (high - low) / float64(len(bins))
	for i := range bins {
		bins[i].From, bins[i].To = low+float64(i)*width, low+float64(i+1)*width
	}
	bins[len(bins)-1].To = high
	for _, x := range pnl {
		i := slices.IndexFunc(bins[:len(bins)-1], func(b Bin) bool { return x < b.To })
		bins[(i+len(bins))%len(bins)].Days++
	}
	return bins
}

func contributionsOf(trades []Contribution) Contributions {
	sum := func(key func(Contribution) Contribution) (sums []Contribution) {
		index := make(map[Contribution]int)
		for _, t := range trades {
			i, known := index[key(t)]
			if !known {
				i, index[key(t)], sums = len(sums), len(sums), append(sums, key(t))
			}
			sums[i].Amount += t.Amount
		}
		return sums
	}
	c := Contributions{
		Books:       sum(func(t Contribution) Contribution { return Contribution{Book: t.Book} }),
		Underlyings: sum(func(t Contribution) Contribution { return Contribution{Underlying: t.Underlying} }),
	}
	c.Trades = slices.DeleteFunc(trades, func(t Contribution) bool { return t.Amount == 0 })
	for _, list := range [][]Contribution{c.Books, c.Underlyings, c.Trades} {
		slices.SortFunc(list, func(a, b Contribution) int {
			return cmp.Or(cmp.Compare(b.Amount, a.Amount), cmp.Compare(a.TradeID, b.TradeID), cmp.Compare(a.Book, b.Book), cmp.Compare(a.Underlying, b.Underlying))
		})
	}
	return c
}

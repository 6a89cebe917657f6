package demo

import (
	"fmt"
	"math"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

const (
	exotics    = "exotics"
	flow       = "flow"
	indexHedge = "index-hedges"
	structured = "structured-notes"

	call, put = option.Call, option.Put
)

// line is a position that is booked anew each quarter. Its premium, strike, barriers and amounts are multiples of the
// asset's level.
type line struct {
	book     string
	asset    *asset
	quantity float64
	months   int
	premium  float64
	terms    domain.Terms
	monthly  bool // observed, or exercisable, once a month
}

func vanilla(t option.Type, strike float64) domain.Terms {
	return domain.Terms{Type: t, Strike: strike}
}

func early(e option.Exercise, t option.Type, strike float64) domain.Terms {
	return domain.Terms{Type: t, Strike: strike, Exercise: e}
}

func paying(p option.Payoff, t option.Type, strike float64) domain.Terms {
	return domain.Terms{Type: t, Strike: strike, Payoff: p}
}

func barrier(t option.Type, strike float64, kind option.BarrierType, level, upper, rebate float64) domain.Terms {
	return domain.Terms{Type: t, Strike: strike, BarrierType: kind, Barrier: level, BarrierUpper: upper, Rebate: rebate}
}

// Asians and lookbacks on dates are on the asset that has no skew. Under local vol they would take most of the demo's time.
var lines = []line{
	{exotics, quill, 400, 9, 0.111, barrier(call, 1, option.DownOut, 0.86, 0, 0), false},
	{exotics, quill, -250, 6, 0.034, barrier(call, 0.95, option.UpOut, 1.3, 0, 0.02), false},
	{exotics, quill, 300, 12, 0.124, barrier(put, 1, option.DownIn, 0.8, 0, 0), false},
	{exotics, quill, 120, 9, 0.25, paying(option.LookbackFloating, call, 0), false},
	{exotics, fern, -40, 6, 0.06, paying(option.AsianArithmetic, call, 1), true},
	{exotics, zenith, 12, 6, 0.036, barrier(call, 0.95, option.DoubleOut, 0.85, 1.18, 0), false},
	{exotics, zenith, -6, 9, 0.026, barrier(put, 1, option.DoubleIn, 0.8, 1.2, 0), false},
	{exotics, zenith, 4, 12, 0.113, paying(option.LookbackFixed, call, 1.05), false},
	{exotics, orca, 90, 9, 0.062, vanilla(put, 0.95), false},
	{exotics, alpen, 220, 9, 0.106, barrier(put, 1.05, option.UpOut, 1.15, 0, 0), true},
	{exotics, fern, -70, 12, 0.068, paying(option.AsianGeometric, put, 1), true},
	{exotics, thames, 500, 9, 0.07, barrier(call, 1.05, option.UpIn, 1.14, 0, 0.01), false},
	{exotics, fern, -40, 6, 0.11, paying(option.LookbackFixed, put, 1), true},

	{flow, orca, 250, 6, 0.082, early(option.American, call, 1), false},
	{flow, orca, -400, 6, 0.044, vanilla(call, 1.1), false},
	{flow, orca, 150, 6, 0.049, early(option.American, put, 0.95), false},
	{flow, quill, -320, 9, 0.073, early(option.American, put, 0.9), false},
	{flow, quill, 500, 12, 0.111, vanilla(call, 1.15), false},
	{flow, fern, 200, 9, 0.117, vanilla(call, 1), false},
	{flow, fern, -80, 9, 0.063, barrier(put, 1, option.DownIn, 0.75, 0, 0), false},
	{flow, newco, 100, 6, 0.122, vanilla(call, 1), false},
	{flow, alpen, 260, 12, 0.093, vanilla(put, 1), false},
	{flow, alpen, -140, 9, 0.056, vanilla(call, 1.08), false},
	{flow, thames, 600, 6, 0.062, early(option.American, put, 1.02), false},

	{indexHedge, zenith, 40, 12, 0.028, vanilla(put, 0.9), false},
	{indexHedge, zenith, -40, 12, 0.01, vanilla(put, 0.75), false},
	{indexHedge, zenith, -25, 12, 0.032, vanilla(call, 1.12), false},
	{indexHedge, zenith, 15, 6, 0.042, vanilla(put, 1), false},
	{indexHedge, zenith, 10, 15, 0.097, vanilla(call, 1), false},

	{structured, zenith, -8, 15, 0.016, barrier(put, 1, option.DownIn, 0.7, 0, 0), true},
	{structured, zenith, 30, 12, 0.04, domain.Terms{Type: call, Strike: 1, Payoff: option.CashDigital, Cash: new(0.08)}, false},
	{structured, quill, -60, 9, 0.219, paying(option.AssetDigital, put, 0.85), false},
	{structured, alpen, 180, 12, 0.094, early(option.Bermudan, put, 1), true},
	{structured, fern, 140, 12, 0.074, paying(option.AsianGeometric, call, 1), false},
	{structured, thames, -300, 9, 0.056, domain.Terms{Type: call, Strike: 0.9, Payoff: option.CashDigital, Cash: new(0.1), BarrierType: option.DownOut, Barrier: 0.88}, false},
	{structured, dune, 350, 9, 0.094, vanilla(call, 1.05), false},
	{structured, dune, -350, 9, 0.054, vanilla(put, 0.9), false},
}

// seriesOf returns the start of the series that is booked by a day. It is at least a week old, so that it has a past.
func seriesOf(day domain.Date) domain.Date { return quarterOf(day - 7) }

// series returns the trades that start on the first day of a quarter.
func series(start domain.Date) []domain.Message {
	var trades []domain.Message
	year, month, _ := start.Time().Date()
	nextID := func(a *asset) string { return fmt.Sprintf("%s-%dQ%d-%02d", a.symbol, year, (month+2)/3, len(trades)+1) }
	for _, l := range lines {
		level := l.asset.levelAt(at(start, 0))
		t := newTrade(nextID(l.asset), l.book, l.asset, l.quantity, l.priced(level), l.premium*level)
		t.Start, t.Expiry = domain.When{Date: start}, domain.When{Date: addMonths(start, l.months) - 1}
		for month := 1; l.monthly && month <= l.months; month++ {
			t.Dates = append(t.Dates, domain.When{Date: addMonths(start, month) - 1})
		}
		trades = append(trades, t)
	}
	for _, h := range hedges {
		trades = append(trades, h.trade(nextID(h.asset), start))
	}
	return trades
}

// priced returns the line's terms in the asset's currency.
func (l *line) priced(level float64) domain.Terms {
	t := l.terms
	t.Strike, t.Barrier, t.BarrierUpper = math.Round(t.Strike*level), math.Round(t.Barrier*level), math.Round(t.BarrierUpper*level)
	t.Rebate = roundTo(t.Rebate*level, 1)
	if t.Cash != nil {
		t.Cash = new(math.Round(*t.Cash * level))
	}
	return t
}

const feePerContract = 0.75

func newTrade(id, book string, a *asset, quantity float64, terms domain.Terms, premium float64) *domain.Trade {
	return &domain.Trade{
		ID: id, Book: book, Underlying: a.symbol, Quantity: quantity, Multiplier: new(100.0), Terms: terms,
		Premium: new(roundTo(premium, 2)), Fees: math.Abs(quantity) * feePerContract,
	}
}

// shortDatedPremium is a rough price for a call with some days to run: Bachelier's, with a hyperbola for its curve.
func (a *asset) shortDatedPremium(strike float64, t domain.Instant, days float64) float64 {
	spot := a.price(t)
	atTheMoney := 0.4 * a.vol * math.Sqrt(days/365) * spot
	return (spot-strike)/2 + math.Hypot((spot-strike)/2, atTheMoney)
}

// shortDated returns an option, a little in the money, that is bought at an instant and expires two days on.
func shortDated(a *asset, start domain.Instant) *domain.Trade {
	strike := math.Round(0.99 * a.price(start))
	t := newTrade(a.symbol+start.Time().Format("-20060102"), flow, a, 40, vanilla(call, strike), a.shortDatedPremium(strike, start, 2))
	t.Start, t.Expiry = domain.When{Instant: start}, domain.When{Date: dayOf(start) + 2}
	return t
}

// toppedUp returns the trade's second version.
func toppedUp(t *domain.Trade, effective domain.Instant) *domain.Trade {
	t.Version, t.Quantity, t.Effective = new(2), t.Quantity*1.5, effective
	t.Meta = new(jsontext.Value(`{"note":"the client added to the order"}`))
	return t
}

// doomedBarrier returns a knock-out that starts at its underlying's last tick, and the time of the tick that will hit
// it. It reads the coming ticks, and puts the barrier at the widest swing that leaves time to watch, or failing that
// at the latest.
func doomedBarrier(now domain.Instant) (*domain.Trade, domain.Instant) {
	const soonest, latest = 20 * time.Second, 35 * time.Second
	type span struct {
		start            domain.Instant
		first, low, high float64
	}
	var (
		seen   = make(map[*asset]span)
		target *asset
		hit    domain.Instant
		widest float64
	)
	for t := now.Add(time.Second - round); t <= now.Add(latest); t = t.Add(time.Second) {
		a := ticking(t)
		price, s := a.price(t), seen[a]
		if t <= now {
			seen[a] = span{t, price, price, price}
			continue
		}
		swing := math.Abs(price/s.first - 1)
		if (price < s.low || price > s.high) && (swing > widest || hit < now.Add(soonest)) {
			target, hit, widest = a, t, swing
		}
		seen[a] = span{s.start, s.first, min(s.low, price), max(s.high, price)}
	}
	level := target.price(hit)
	terms := barrier(call, math.Round(0.9*level), option.DownOut, level, 0, 0)
	if level > seen[target].first {
		terms = barrier(put, math.Round(1.1*level), option.UpOut, level, 0, 0)
	}
	terms.Rebate = roundTo(level/200, 2)
	t := newTrade(target.symbol+now.Time().Format("-KO-060102-150405"), exotics, target, math.Ceil(20_000/level), terms, 1.2*terms.Rebate)
	t.Start, t.Expiry = domain.When{Instant: seen[target].start}, domain.When{Date: dayOf(now) + 90}
	return t, hit
}

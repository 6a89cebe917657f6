package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// maxBarDays bounds the memory for a file of bars: twenty years of a thousand symbols.
const maxBarDays = 5_000_000

// history is the import of a file of bars. It is read through once more than other files, because a split anywhere in it
// bears on every price before it.
type history struct {
	*table.Table
	price   string // the field
	answers *answers
	zone    *time.Location // in which a bar's day is counted, or nil for that of its stamp

	series map[string]*series
	daily  bool
}

// series is one underlying's bars, by day.
type series struct {
	byDate map[domain.Date]*barDay
	days   []*barDay // in order
}

// barDay is what the bars of one day come to.
type barDay struct {
	date            domain.Date
	line            int
	first, last     domain.Instant
	open, close     float64
	dividend, split float64
	// scale turns the file's prices into those that were traded on the day.
	scale float64
}

func (h *history) feed(ctx context.Context, s *sender) error {
	if name := h.Options().TimeZone; strings.Contains(name, "/") {
		h.zone, _ = domain.LoadZone(name) // the table has checked it
	}
	if err := h.survey(); err != nil {
		return err
	}
	var before []domain.Message
	var questions []error
	for _, symbol := range slices.Sorted(maps.Keys(h.series)) {
		splits, err := h.settleSplits(symbol, h.series[symbol].days)
		questions, before = append(questions, err), append(append(before, splits...), h.dividends(symbol, h.series[symbol].days)...)
	}
	if err := errors.Join(append(questions, h.answers.unused())...); err != nil {
		return err
	}
	if err := s.send(ctx, 0, before...); err != nil {
		return err
	} else if s.summary.Refused > 0 {
		return errors.New("its splits or dividends were refused, so no price is published")
	}
	return eachRow(h.read)(ctx, h.Table, s)
}

// survey gathers the days, and finds whether each bar is one.
func (h *history) survey() error {
	h.series = map[string]*series{}
	rows, days, midnights, repeated := 0, 0, 0, false
	for r, err := range h.Records() {
		if err != nil {
			return err
		}
		symbol, wall, price := r.Text("underlying"), r.Wall("time"), r.Amount(h.price)
		if r.Fault() != nil || wall.IsZero() || !(price > 0) {
			continue // the next reading reports it
		}
		s := h.series[symbol]
		if s == nil {
			s = &series{byDate: map[domain.Date]*barDay{}}
			h.series[symbol] = s
		}
		date, at := h.dateOf(r, wall), domain.At(wall)
		d := s.byDate[date]
		if d == nil {
			d = &barDay{date: date, first: domain.Never, scale: 1}
			s.byDate[date], s.days, days = d, append(s.days, d), days+1
		}
		if days > maxBarDays {
			return fmt.Errorf("it has more than %s of all its symbols together; import it in parts", Count(maxBarDays, "day"))
		}
		if at < d.first {
			d.first, d.open, d.line = at, cmp.Or(max(r.Amount("open"), 0), price), r.Line
		}
		if at >= d.last {
			d.last, d.close = at, price
		}
		d.dividend, d.split = cmp.Or(r.Amount("dividend"), d.dividend), cmp.Or(splitIn(r), d.split)
		if r.Fault() != nil && (r.Fault().Field == "split" || r.Fault().Field == "dividend") {
			return fmt.Errorf("line %d: %w", r.Line, r.Fault())
		}
		if rows, repeated = rows+1, repeated || d.first != d.last; isMidnight(wall) {
			midnights++
		}
	}
	for _, s := range h.series {
		slices.SortFunc(s.days, func(a, b *barDay) int { return cmp.Compare(a.date, b.date) })
	}
	h.daily = !repeated && (midnights == rows || days > len(h.series))
	h.explain()
	if h.daily && midnights > 0 && h.Options().TimeOfDay == "" {
		return errors.New("each row is a day, which has no time of day; say when it closes with --time-of-day, such as 16:00, and where with --time-zone")
	}
	return nil
}

func splitIn(r *table.Record) float64 {
	if ratio := r.Amount("split"); ratio != 1 {
		return ratio
	}
	return 0
}

func isMidnight(t time.Time) bool {
	return !t.IsZero() && t.Hour() == 0 && t.Minute() == 0 && t.Second() == 0
}

// dateOf returns a bar's day. A stamp of midnight names it in whichever zone it is written.
func (h *history) dateOf(r *table.Record, wall time.Time) domain.Date {
	if h.zone == nil || isMidnight(wall) {
		return domain.DateOf(wall)
	}
	return domain.DateOf(cmp.Or(r.Instant("time").Time(), wall).In(h.zone))
}

func (h *history) explain() {
	if h.price == "adj_close" {
		h.Note("warning: its only prices are adjusted ones, which were never traded, so barriers and expiries may be misjudged")
	}
	if !h.daily {
		h.Note("the close of each bar is taken for a price at the bar's time, not for an official close")
		return
	}
	h.Note("each row is a day, and its close is taken for the official close")
	const week, enough = 7, 4
	for _, s := range h.series {
		if n := len(s.days); n >= enough && int(s.days[n-1].date-s.days[0].date) >= (n-1)*week-2 && h.Header("low") != "" {
			h.Note("warning: its bars are a week or more apart; if each is dated by its first day, its close is published too early")
		}
	}
}

// dividends returns a market message with the file's dividends, in the shares of its first day, if it has any.
func (h *history) dividends(symbol string, days []*barDay) []domain.Message {
	update, shares := &domain.MarketUpdate{Underlying: symbol, Time: domain.At(days[0].date.Time())}, 1.0
	for i, d := range days {
		if i > 0 && d.split != 0 {
			shares *= d.split
		}
		if d.dividend != 0 {
			update.Dividends = append(update.Dividends, domain.Dividend{ExDate: domain.When{Date: d.date}, Amount: scaled(d.dividend, d.scale*shares)})
		}
	}
	// yfinance leaves out Adj Close when it has adjusted the other prices.
	adjusted := h.price == "adj_close" || h.Header("adj_close") == "" && h.Header("split") == "Stock Splits" && h.Header("dividend") == "Dividends"
	switch n := len(update.Dividends); {
	case n == 0:
		return nil
	case adjusted:
		h.Note("warning: its prices already have the dividends taken off, so those are not published; for the prices as traded, download them with auto_adjust=False")
		return nil
	default:
		update.Dividends = update.Dividends[max(n-domain.MaxPillars, 0):]
		h.Note("the dividends of %s from %s on are the file's %s; add any still to come with tickmark import market",
			symbol, days[0].date, Count(len(update.Dividends), "dividend"))
	}
	return []domain.Message{update}
}

func (h *history) read(r *table.Record, _ domain.Instant) []domain.Message {
	tick := &domain.Tick{Underlying: r.Text("underlying"), Price: r.Number(h.price), Close: h.daily, Settlement: isSettlement(r)}
	wall := r.Wall("time")
	date := h.dateOf(r, wall)
	if h.daily && !wall.IsZero() && h.Options().TimeOfDay != "" {
		tick.Time = h.closeOf(r, date, wall)
	} else {
		tick.Time = r.Instant("time")
	}
	if tick.Price == nil {
		refuse(r, h.price, "is missing")
		return nil
	}
	scale := 1.0
	if s := h.series[tick.Underlying]; s != nil && s.byDate[date] != nil {
		scale = s.byDate[date].scale
	}
	if h.price != "adj_close" {
		readRange(r, tick)
	}
	for _, price := range []*float64{tick.Price, tick.High, tick.Low} {
		if price != nil {
			*price = scaled(*price, scale)
		}
	}
	return []domain.Message{tick}
}

// readRange gives a tick its bar's high and low. Vendors write 0 for one that they lack, and a closing auction can lie
// just outside the range of the day's trading.
func readRange(r *table.Record, tick *domain.Tick) {
	const slack = 0.05
	high, low, price := r.Amount("high"), r.Amount("low"), *tick.Price
	switch {
	case high != 0 && (high < low || high < price*(1-slack)):
		refuse(r, "high", "%v is below the bar's low or its close", high)
	case low > price*(1+slack) && price > 0:
		refuse(r, "low", "%v is above the bar's close", low)
	}
	if high != 0 {
		tick.High = new(max(high, price))
	}
	if low != 0 {
		tick.Low = new(min(low, price))
	}
}

// closeOf returns --time-of-day on a date: in --time-zone, or else at the offset that the bar is stamped with.
func (h *history) closeOf(r *table.Record, date domain.Date, wall time.Time) domain.Instant {
	if _, offset := wall.Zone(); offset != 0 && h.Options().TimeZone == "" {
		return r.InstantIn("time", date, wall.Format("-07:00"))
	}
	return r.InstantOf("time", domain.When{Date: date})
}

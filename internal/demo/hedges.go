package demo

import (
	"math"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// hedge is a linear position that is put on with each quarter's series, against some of its delta.
type hedge struct {
	book       string
	asset      *asset
	instrument domain.Instrument
	quantity   float64
}

var hedges = []hedge{
	{exotics, quill, domain.Stock, -15_000},
	{exotics, thames, domain.Stock, -20_000},
	{flow, quill, domain.Stock, -30_000},
	{flow, alpen, domain.Stock, 15_000},
	{flow, fern, domain.Stock, -9_000},
	{indexHedge, zenith, domain.Future, 1_200},
	{structured, euro, domain.Forward, -250_000},
}

func (h *hedge) trade(id string, start domain.Date) *domain.Trade {
	price := h.asset.close(start - 1).Price
	t := &domain.Trade{ID: id, Book: h.book, Underlying: h.asset.symbol, Quantity: h.quantity, Start: domain.When{Date: start}}
	if t.Instrument = h.instrument; h.instrument == domain.Stock {
		t.Premium, t.Fees = price, math.Abs(h.quantity)/200
	} else {
		t.Premium, t.Strike, t.Expiry = new(0.0), *price, domain.When{Date: addMonths(start, 6) - 1}
	}
	return t
}

// coveredCall returns shares that are bought at an instant, and a call deep in the money that is written on them.
func coveredCall(start domain.Instant) (shares, written *domain.Trade) {
	const contracts = 20
	price, id := quill.price(start), quill.symbol+start.Time().Format("-CC-20060102")
	shares = &domain.Trade{ID: id + "-shares", Book: flow, Underlying: quill.symbol, Quantity: 100 * contracts, Premium: &price, Fees: 10}
	shares.Instrument, shares.Start = domain.Stock, domain.When{Instant: start}
	strike := math.Round(0.85 * price)
	written = newTrade(id, flow, quill, -contracts, early(option.American, call, strike), price-strike+0.1)
	written.Settlement, written.Start, written.Expiry = domain.Physical, shares.Start, domain.When{Date: dayOf(start) + 7}
	return shares, written
}

func exit(t *domain.Trade, what string, at domain.Instant) domain.Exit {
	return domain.Exit{ActionHead: domain.ActionHead{ID: t.ID + "-" + what}, TradeID: t.ID, Time: domain.When{Instant: at}}
}

// assigned calls the shares away.
func assigned(written *domain.Trade, at domain.Instant) *domain.Exercise {
	return &domain.Exercise{Exit: exit(written, "assigned", at)}
}

// trimmed sells a part of a short-dated option back.
func trimmed(t *domain.Trade, a *asset, at domain.Instant) *domain.Unwind {
	u := &domain.Unwind{Exit: exit(t, "sold", at), Premium: new(roundTo(a.shortDatedPremium(t.Strike, at, 1), 2))}
	u.Quantity, u.Fees = new(15.0), 15*feePerContract
	return u
}

// One asset splits early in each quarter: two for one, and then one for two, so that its price stays in range for ever.

func splitDay(quarter domain.Date) domain.Date { return quarter + 3 }

func splitsForward(quarter domain.Date) bool { return (quarter.Time().Month()-time.January)%6 != 0 }

func splitOf(quarter domain.Date) *domain.Split {
	s := &domain.Split{Underlying: fern.symbol, ExDate: splitDay(quarter), Ratio: new(0.5)}
	if s.ID = fern.symbol + "-split-" + s.ExDate.String(); splitsForward(quarter) {
		s.Ratio = new(2.0)
	}
	return s
}

// levelAt returns the price about which the asset wanders, in the shares of an instant.
func (a *asset) levelAt(t domain.Instant) float64 {
	if !a.splits {
		return a.level
	}
	quarter := quarterOf(dayOf(t))
	if hasSplit := t >= a.calendar().Open(splitDay(quarter)); hasSplit == splitsForward(quarter) {
		return a.level / 2
	}
	return a.level
}

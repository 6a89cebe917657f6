package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Contract is what the trades of a net position have in common, in today's shares.
type Contract struct {
	Instrument   domain.Instrument  `json:"instrument" enum:"option,stock,forward,future"`
	Type         option.Type        `json:"type,omitzero"`
	Strike       float64            `json:"strike,omitzero" doc:"Absent for a future, whose agreed prices make its average_cost"`
	Expiry       domain.Instant     `json:"expiry,omitzero"`
	Exercise     option.Exercise    `json:"exercise,omitzero"`
	Payoff       option.Payoff      `json:"payoff,omitzero"`
	BarrierType  option.BarrierType `json:"barrier_type,omitzero"`
	Barrier      float64            `json:"barrier,omitzero"`
	BarrierUpper float64            `json:"barrier_upper,omitzero"`
	Rebate       float64            `json:"rebate,omitzero"`
	RebateAt     option.RebateAt    `json:"rebate_at,omitzero"`
	Cash         float64            `json:"cash,omitzero"`
	Settlement   domain.Settlement  `json:"settlement,omitzero"`
	SettlesOn    domain.SettlesOn   `json:"settles_on,omitzero"`
	Multiplier   float64            `json:"multiplier"`
}

// NetPosition is a book's trades in one contract, netted.
type NetPosition struct {
	Book       string `json:"book"`
	Underlying string `json:"underlying"`
	Currency   string `json:"currency"`
	Converted
	Contract
	Quantity      float64  `json:"quantity"                doc:"0 once the position is flat or has ended"`
	AverageCost   *float64 `json:"average_cost,omitzero"   doc:"Of one unit that is still held, without fees; absent if none is, or a trade has no premium"`
	Price         *float64 `json:"price,omitzero"          doc:"Of one unit; for a future, the futures price"`
	Value         *float64 `json:"value,omitzero"          doc:"Absent, like the other figures that need a price, if a trade failed"`
	CashPaid      float64  `json:"cash_paid"`
	RealisedPnL   float64  `json:"realised_pnl"            doc:"On what has been closed or has ended, with dividends, less all fees"`
	UnrealisedPnL *float64 `json:"unrealised_pnl,omitzero" doc:"(price − average_cost) × quantity × multiplier"`
	PositionDelta *float64 `json:"position_delta,omitzero" doc:"In units of the underlying"`
	ErrorEstimate *float64 `json:"error_estimate,omitzero" doc:"Of the value"`

	Trades         int            `json:"trades"`
	WithoutPremium int            `json:"without_premium" doc:"Trades that give no premium, and count as if they had cost nothing"`
	Failed         int            `json:"failed"          doc:"Trades that could not be valued"`
	Reason         *domain.Reason `json:"reason,omitzero" doc:"Of the first that failed"`
	Flags          []string       `json:"flags,omitzero"  doc:"Those of any of its trades' valuations"`
	TradeIDs       []string       `json:"trade_ids"       doc:"Of the first 20 trades"`

	RunID    int64          `json:"run_id"`
	ValuedAt domain.Instant `json:"valued_at,omitzero"`
	Spot     float64        `json:"spot,omitzero"`
	SpotTime domain.Instant `json:"spot_time,omitzero"`
	Stale    bool           `json:"stale,omitzero"`
}

// NetPositions is a page of net positions.
type NetPositions struct {
	Page[NetPosition]
	Conversion
}

const listedTrades = 20

// Dealt is what a run does not keep of a position's past: when it started, and its exits.
type Dealt struct {
	Booked domain.Instant // stands in for a start that the trade does not give
	Facts  []domain.Fact  // of its course
}

// netKey tells apart what cannot be netted.
type netKey struct {
	book string
	Contract
	path string // the dates and the past, where they matter
}

// fill is a purchase, or with a negative quantity a sale, in today's shares.
type fill struct {
	time            domain.Instant
	quantity, price float64
}

// netting is a NetPosition under way.
type netting struct {
	NetPosition
	fills                  []fill
	value, delta, estimate float64
	price                  float64
	strikes                float64 // of futures: what their value leaves out of their price
	gross                  float64 // the sum of the quantities' sizes
}

// Net nets a run's holdings by book and contract, and orders them so. dealt is by slot.
func Net(run *valuation.Run, dealt map[int32]Dealt) []NetPosition {
	var (
		all   []*netting
		byKey = make(map[netKey]*netting)
	)
	for i := range run.Holdings {
		h := &run.Holdings[i]
		p := domain.NewPosition(h.AsBooked(), dealt[h.Slot].Booked, run.Market.Calendar)
		toToday := func(from domain.Instant) domain.Adjustment {
			return run.Market.Splits.Between(from, min(run.Clock, p.Expiry))
		}
		terms := toToday(p.Start).Terms(p.Trade.Terms)
		key := keyOf(p, &terms, h.Standing.State)
		n := byKey[key]
		if n == nil {
			n = &netting{NetPosition: NetPosition{
				Book: key.book, Underlying: run.Underlying, Currency: run.Market.Currency, Contract: key.Contract,
				RunID: run.ID, ValuedAt: run.Clock, Spot: run.Spot.Price, SpotTime: run.Spot.Time,
			}}
			all, byKey[key] = append(all, n), n
		}
		agreed := terms.Strike - key.Strike
		n.addFills(p, dealt[h.Slot].Facts, agreed, toToday)
		n.addValuation(h, &run.Valuations[i], agreed)
	}
	list := make([]NetPosition, len(all))
	for i, n := range all {
		list[i] = n.finish()
	}
	slices.SortStableFunc(list, func(a, b NetPosition) int {
		return cmp.Or(cmp.Compare(a.Book, b.Book), cmp.Compare(a.Expiry, b.Expiry), cmp.Compare(a.Instrument, b.Instrument),
			cmp.Compare(a.Strike, b.Strike), cmp.Compare(a.Type, b.Type))
	})
	return list
}

func keyOf(p *domain.Position, terms *domain.Terms, state domain.State) netKey {
	t := p.Trade
	key := netKey{book: t.Book, Contract: Contract{
		Instrument: terms.Holds(), Type: terms.Type, Strike: terms.Strike, Expiry: p.Expiry, Exercise: terms.Exercise, Payoff: terms.Payoff,
		BarrierType: terms.BarrierType, Barrier: terms.Barrier, BarrierUpper: terms.BarrierUpper, Rebate: terms.Rebate, RebateAt: terms.RebateAt,
		Settlement: t.Settlement, SettlesOn: t.SettlesOn, Multiplier: t.Size(),
	}}
	if terms.Cash != nil {
		key.Cash = *terms.Cash
	}
	switch {
	case t.Instrument == domain.Stock:
		key.Expiry = 0
	case t.Instrument == domain.Future:
		key.Strike = 0
	case t.Payoff.IsAsian() || t.Payoff.IsLookback():
		key.path = fmt.Sprint(p.Start, p.Dates, terms.Extreme, t.Fixings)
	case state == domain.KnockedIn || state == domain.KnockedOut:
		key.path = fmt.Sprint(state, p.Dates)
	case t.Discrete():
		key.path = fmt.Sprint(p.Dates)
	}
	return key
}

// addFills adds a trade's opening and its exits. agreed is the strike of a future, which is a part of each price.
func (n *netting) addFills(p *domain.Position, facts []domain.Fact, agreed float64, toToday func(domain.Instant) domain.Adjustment) {
	add := func(at domain.Instant, quantity, price float64) {
		a := toToday(at)
		n.fills = append(n.fills, fill{at, a.Quantity(quantity), agreed + a.Amount(price)})
	}
	t := p.Trade
	add(p.Start, t.Quantity, *cmp.Or(t.Premium, new(0.0)))
	for _, f := range facts {
		if (f.Kind == domain.EventUnwind || f.Kind == domain.EventExercise) && f.Quantity != 0 {
			add(f.Time, f.Quantity, -(f.CashFlow+f.Fees)/(f.Quantity*t.Size()))
		}
	}
}

func (n *netting) addValuation(h *valuation.Holding, v *valuation.Valuation, agreed float64) {
	t := h.Trade
	if n.Trades++; n.Trades <= listedTrades {
		n.TradeIDs = append(n.TradeIDs, t.ID)
	}
	n.CashPaid, n.WithoutPremium = n.CashPaid+h.CashPaid(), n.WithoutPremium+WithoutPremium(t)
	for _, flag := range flags(v.Note) {
		if !slices.Contains(n.Flags, flag) {
			n.Flags = append(n.Flags, flag)
		}
	}
	if h.Standing.Final {
		return
	}
	n.Quantity, n.gross, n.strikes = n.Quantity+t.Quantity, n.gross+math.Abs(t.Quantity), n.strikes+t.Scale(agreed)
	if v.Note.Failed() {
		n.Failed, n.Reason = n.Failed+1, cmp.Or(n.Reason, &v.Note.Reason)
		return
	}
	n.price, n.value, n.delta = v.Price+agreed, n.value+t.Scale(v.Price), n.delta+t.Scale(v.Delta)
	n.estimate += math.Abs(t.Scale(v.ErrorEstimate))
}

// flat reports whether a sum of quantities is nothing but their rounding.
func flat(sum, gross float64) bool { return math.Abs(sum) <= 1e-12*gross }

func (n *netting) finish() NetPosition {
	var cost float64
	if flat(n.Quantity, n.gross) {
		n.Quantity = 0
		n.Flags = slices.DeleteFunc(n.Flags, func(flag string) bool { return flag == exerciseNow || flag == assignmentLikely })
	} else if cost = averageCost(n.fills); n.WithoutPremium == 0 {
		n.AverageCost = &cost
	}
	basis := cost*n.Quantity*n.Multiplier - n.strikes
	n.RealisedPnL = n.CashPaid + basis
	if n.Failed == 0 {
		n.Value, n.UnrealisedPnL, n.PositionDelta, n.ErrorEstimate = &n.value, new(n.value-basis), &n.delta, &n.estimate
		if n.gross > 0 {
			n.Price = &n.price
		}
		if n.Quantity == 0 && flat(*n.UnrealisedPnL, n.gross*n.Multiplier*(math.Abs(n.price)+n.Spot)) {
			*n.UnrealisedPnL = 0
		}
	}
	return n.NetPosition
}

// averageCost takes fills in order of time. One that adds to the position is averaged in, one that reduces it leaves the
// average as it is, and one that turns it round starts a new average.
func averageCost(fills []fill) (cost float64) {
	slices.SortStableFunc(fills, func(a, b fill) int { return cmp.Compare(a.time, b.time) })
	var held float64
	for _, f := range fills {
		after := held + f.quantity
		switch {
		case flat(after, math.Abs(held)):
			after = 0
		case held*after <= 0:
			cost = f.price
		case held*f.quantity > 0:
			cost += (f.price - cost) * f.quantity / after
		}
		held = after
	}
	return cost
}

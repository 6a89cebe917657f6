package report

import (
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Dropped is the reason of a past valuation that retention has removed.
const Dropped option.Code = "dropped"

// Figures are the numbers of a valuation. One that failed has none.
type Figures struct {
	Value         float64 `json:"value"          required:"false" doc:"price × quantity × multiplier"`
	Price         float64 `json:"price"          required:"false" doc:"For one unit, as are the Greeks and the error estimate"`
	Delta         float64 `json:"delta"          required:"false"`
	Gamma         float64 `json:"gamma"          required:"false"`
	Vega          float64 `json:"vega"           required:"false" doc:"Per 1.00 of vol"`
	Theta         float64 `json:"theta"          required:"false" doc:"Per year that passes"`
	Rho           float64 `json:"rho"            required:"false" doc:"Per 1.00 of rate"`
	ErrorEstimate float64 `json:"error_estimate" required:"false"`
}

// Valuation is one position's result in one run, with the terms that tell it from others.
type Valuation struct {
	TradeID      string         `json:"trade_id"`
	TradeVersion int            `json:"trade_version"`
	Book         string         `json:"book"`
	Underlying   string         `json:"underlying"`
	Status       Status         `json:"status" enum:"ok,failed"`
	State        domain.State   `json:"state"  enum:"live,knocked-in,knocked-out,expired,unwound,exercised"`
	Reason       *domain.Reason `json:"reason,omitzero"`
	Currency     string         `json:"currency" doc:"Empty until a market message gives one"`
	*Figures
	Method  option.Method `json:"method,omitzero"`
	Model   option.Model  `json:"model,omitzero" doc:"Absent where none was needed, and in runs of engine 1"`
	Misfit  float64       `json:"misfit,omitzero" doc:"Of a calibrated model: the root mean square of its vols less the quoted ones"`
	Sizes   option.Sizes  `json:"sizes,omitzero"`
	Warning string        `json:"warning,omitzero"`
	Vol     *float64      `json:"vol,omitzero" doc:"That the contract read from the market"`
	Flags   []string      `json:"flags,omitzero" doc:"Any of not_started, history_incomplete, stale_fixing, valued_apart, stale_vol, stale_rate, wild_spot, wild_vol, exercise_now, assignment_likely, ignored_action and awaits_delivery"`

	RunID    int64          `json:"run_id,omitzero"`
	ValuedAt domain.Instant `json:"valued_at,omitzero" doc:"The underlying's clock"`
	StoredAt domain.Instant `json:"stored_at,omitzero"`
	Spot     float64        `json:"spot,omitzero"`
	SpotTime domain.Instant `json:"spot_time,omitzero"`
	Stale    bool           `json:"stale,omitzero" doc:"Live: the spot's tick was too old at as_of. End of day: it is from an earlier day"`

	Quantity        float64            `json:"quantity"`
	Multiplier      float64            `json:"multiplier"`
	Type            option.Type        `json:"type,omitzero"`
	Strike          float64            `json:"strike,omitzero"`
	Expiry          domain.When        `json:"expiry,omitzero"`
	Exercise        option.Exercise    `json:"exercise,omitzero"`
	Payoff          option.Payoff      `json:"payoff,omitzero"`
	BarrierType     option.BarrierType `json:"barrier_type,omitzero"`
	Barrier         float64            `json:"barrier,omitzero"`
	BarrierUpper    float64            `json:"barrier_upper,omitzero"`
	BarrierDistance *float64           `json:"barrier_distance,omitzero" doc:"To the nearest level not yet hit, as a fraction of the spot; negative beyond it, between observations"`

	Instrument     domain.Instrument `json:"instrument" enum:"option,stock,forward,future"`
	Adjustment     domain.Adjustment `json:"adjustment,omitzero" doc:"For the splits since its start. The quantity and the terms above are adjusted, and the quantity is what is left"`
	CashPaid       float64           `json:"cash_paid"           doc:"All its cash flows so far; value + cash_paid is its P&L to date"`
	WithoutPremium int               `json:"without_premium"     doc:"1 if the trade gives no premium, and counts as if it had cost nothing"`
}

// Mark is the run that made a valuation, and its spot.
type Mark struct {
	RunID              int64
	ValuedAt, StoredAt domain.Instant
	Spot               domain.Print
	Currency           string
}

// NewValuation describes a trade's result. A result with no note is one that is still awaited.
func NewValuation(t *domain.Trade, m Mark, result *valuation.Valuation) Valuation {
	standing := new(domain.Standing)
	if result.Note != nil {
		standing = &result.Note.Standing
	}
	cashPaid, t := standing.AllCash(t), t.As(standing)
	v := Valuation{
		TradeID: t.ID, TradeVersion: t.Number(), Book: t.Book, Underlying: t.Underlying, Status: Failed, State: domain.Live,
		Currency: m.Currency, RunID: m.RunID, ValuedAt: m.ValuedAt, StoredAt: m.StoredAt, Spot: m.Spot.Price, SpotTime: m.Spot.Time,
		Quantity: t.Quantity, Multiplier: t.Size(), Type: t.Type, Strike: t.Strike, Expiry: t.Expiry, Exercise: t.Exercise,
		Payoff: t.Payoff, BarrierType: t.BarrierType, Barrier: t.Barrier, BarrierUpper: t.BarrierUpper,
		Instrument: t.Holds(), Adjustment: standing.Adjustment, CashPaid: cashPaid, WithoutPremium: WithoutPremium(t),
	}
	note := result.Note
	if note == nil {
		v.Reason = domain.Refuse(domain.Pending, "", "the trade is booked, and its first run is under way")
		return v
	}
	v.State, v.Method, v.Sizes, v.Warning, v.Flags = note.State, note.Method, note.Sizes, note.Warning, flags(note)
	v.Model, v.Misfit = note.Model, note.Misfit
	if spot := v.Spot; spot > 0 && v.State == domain.Live && t.BarrierType != option.NoBarrier {
		lower, upper := t.BarrierTerms().Corridor()
		distance := upper - spot
		if lower > 0 {
			distance = min(distance, spot-lower)
		}
		v.BarrierDistance = new(distance / spot)
	}
	if f := result.OK(); f != nil {
		v.Status, v.Figures = OK, &Figures{t.Scale(f.Price), f.Price, f.Delta, f.Gamma, f.Vega, f.Theta, f.Rho, f.ErrorEstimate}
		if result.Vol != 0 {
			v.Vol = new(result.Vol)
		}
	} else {
		v.Reason = &note.Reason
	}
	return v
}

// WithoutPremium counts a trade if its cost is not known.
func WithoutPremium(t *domain.Trade) int {
	if t.HasCost() {
		return 0
	}
	return 1
}

const exerciseNow, assignmentLikely = "exercise_now", "assignment_likely"

func flags(s *valuation.Note) (names []string) {
	if s.NotStarted {
		names = append(names, "not_started")
	}
	if s.HistoryIncomplete {
		names = append(names, "history_incomplete")
	}
	if s.StaleFixing {
		names = append(names, "stale_fixing")
	}
	if s.ExerciseNow {
		names = append(names, exerciseNow)
	}
	if s.AssignmentLikely {
		names = append(names, assignmentLikely)
	}
	if s.IgnoredAction != "" {
		names = append(names, "ignored_action")
	}
	if s.AwaitsDelivery {
		names = append(names, "awaits_delivery")
	}
	return append(names, s.Flags()...)
}

// IsStale reports whether a tick was older than the limit at asOf. No tick at all is a failure, not a stale mark.
func IsStale(tick, asOf domain.Instant, limit time.Duration) bool {
	return tick != 0 && tick.Add(limit) < asOf
}

// Valuations is a page of the latest valuations. All pages of one list show the same moment.
type Valuations struct {
	Page[Valuation]
	AsOf  domain.Instant `json:"as_of"`
	Total *int           `json:"total,omitzero" doc:"Rows on all pages; given with sort, or a filter beyond book, underlying and trade"`
	Coarseness
}

// TradeHistory is a page of one trade's valuations, newest first.
type TradeHistory struct {
	Page[Valuation]
	DroppedBefore domain.Instant `json:"dropped_before,omitzero" doc:"Retention has dropped the live runs stored before this"`
}

// TradeVersion is a trade as it was booked, with its defaults filled in.
type TradeVersion struct {
	domain.Trade
	Source   string         `json:"source"`
	Sequence uint64         `json:"sequence" doc:"Of its message in the input stream"`
	StoredAt domain.Instant `json:"stored_at"`
}

// TradeDetail is a trade's newest version, and all its versions, oldest first.
type TradeDetail struct {
	TradeVersion
	Versions []TradeVersion `json:"versions"`
	Moved    bool           `json:"moved,omitzero" doc:"A later version is in a book that the token may not see"`
}

// Event is something that happened to a trade.
type Event struct {
	domain.Event
	CorrectedBy int            `json:"corrected_by,omitzero" doc:"The number of the event that undid this one"`
	StoredAt    domain.Instant `json:"stored_at"`
}

package report

import (
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Revision is one complete end of day. A correction makes a new one, and the old one stays.
type Revision struct {
	Date     domain.Date    `json:"date"`
	Revision int            `json:"revision"`
	Latest   bool           `json:"latest" doc:"No later revision of the date exists"`
	StoredAt domain.Instant `json:"stored_at"`
}

// EndOfDay is a revision's totals.
type EndOfDay struct {
	Revision
	Positions   int          `json:"positions"`
	Failed      int          `json:"failed"`
	Provisional bool         `json:"provisional" doc:"It was run before some underlying's closing time"`
	StalePrices []StalePrice `json:"stale_prices"`
	Flagged     []Flagged    `json:"flagged,omitzero" doc:"Underlyings with a stale vol or rate, or a wild move"`
	Books       []Book       `json:"books"`
	Conversion
}

// StalePrice is a closing price that comes from an earlier day.
type StalePrice struct {
	Underlying string         `json:"underlying"`
	Spot       float64        `json:"spot"`
	SpotTime   domain.Instant `json:"spot_time,omitzero"`
}

// Progress is how far a request for an end of day has come.
type Progress struct {
	Date           domain.Date    `json:"date"`
	Sequence       uint64         `json:"sequence" doc:"Of the request in the input stream"`
	RequestedAt    domain.Instant `json:"requested_at"`
	Partitions     int            `json:"partitions"`
	PartitionsDone int            `json:"partitions_done"`
	Positions      int            `json:"positions,omitzero" doc:"Known so far; only for a token that sees all books"`
	Valued         int            `json:"valued,omitzero"`
	Revision       int            `json:"revision,omitzero" doc:"Given once it is done"`
}

// ClosingValuation is a valuation at the end of a day.
type ClosingValuation struct {
	Date     domain.Date `json:"date"`
	Revision int         `json:"revision"`
	Valuation
	Provisional bool     `json:"provisional,omitzero"`
	Rate        *float64 `json:"rate,omitzero" doc:"The zero rate to its expiry"`
}

// TradePnL is one trade's P&L in one book. A trade that changed book has a line in each.
type TradePnL struct {
	TradeID    string           `json:"trade_id"`
	Book       string           `json:"book"`
	Underlying string           `json:"underlying"`
	Currency   string           `json:"currency"`
	Status     Status           `json:"status" enum:"ok,failed"`
	Reason     *domain.Reason   `json:"reason,omitzero"`
	Change     valuation.Change `json:"change" enum:"held,new,amended,moved-in,moved-out,ended,revived,cancelled,reduced,split,model"`
	*valuation.PnL
	Converted
	Provisional    bool `json:"provisional,omitzero" doc:"One of its two ends of day was run before the closing time"`
	WithoutPremium int  `json:"without_premium" doc:"1 if the trade gives no premium, and counts as if it had cost nothing"`
}

// BookPnL is a book's P&L.
type BookPnL struct {
	Book   string     `json:"book"`
	Totals []TotalPnL `json:"totals" doc:"For each currency"`
}

// TotalPnL is a book's P&L in one currency.
type TotalPnL struct {
	Unit
	Positions int `json:"positions"`
	Failed    int `json:"failed" doc:"Positions that failed on either day, and add nothing to the figures"`
	valuation.PnL
	Provisional    bool `json:"provisional,omitzero" doc:"Some position's P&L is provisional"`
	WithoutPremium int  `json:"without_premium" doc:"Positions that give no premium, and count as if they had cost nothing"`
}

// Explanation is the P&L between two ends of day: for every book, and for a page of trades.
type Explanation struct {
	From  Revision  `json:"from,omitzero" doc:"Absent for a period with no end of day before it, whose P&L counts from each trade's start"`
	To    Revision  `json:"to"`
	Books []BookPnL `json:"books,omitzero" doc:"On the first page only"`
	Page[TradePnL]
	Conversion
}

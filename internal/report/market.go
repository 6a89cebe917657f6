package report

import (
	"maps"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
)

// MarketState is what is known of one underlying now, part by part.
type MarketState struct {
	Underlying string         `json:"underlying"`
	Currency   string         `json:"currency"`
	Clock      domain.Instant `json:"clock,omitzero" doc:"The time of its newest tick or market message"`

	Spot      *MarketPart  `json:"spot,omitzero"`
	Vol       *MarketPart  `json:"vol,omitzero"`
	Rate      *MarketPart  `json:"rate,omitzero"`
	Yield     *MarketPart  `json:"yield,omitzero"`
	Dividends *MarketPart  `json:"dividends,omitzero"`
	Settings  []MarketPart `json:"settings,omitzero" doc:"The other parts, such as the closing time and max_move"`

	HeldTicks int        `json:"held_ticks"    doc:"Ticks that max_move has held, and that are neither confirmed nor busted"`
	Held      []HeldTick `json:"held,omitzero" doc:"The newest of them: one in a list of markets, and otherwise up to 100"`
}

// MarketPart is a part of a market, and the message that set it.
type MarketPart struct {
	Part       string         `json:"part"`
	Time       domain.Instant `json:"time"`
	AgeSeconds float64        `json:"age_seconds" doc:"From its time to as_of"`
	Stale      bool           `json:"stale,omitzero" doc:"A spot that was too old at as_of, or a vol or rate that is too old at the clock"`
	Source     string         `json:"source"`
	Sequence   uint64         `json:"sequence"`
	ReceivedAt domain.Instant `json:"received_at"`

	Price float64 `json:"price,omitzero"`
	Bid   float64 `json:"bid,omitzero"`
	Ask   float64 `json:"ask,omitzero"`
	Close bool    `json:"close,omitzero"`
	domain.MarketData
	SurfacePoints int     `json:"surface_points,omitzero" doc:"A list of markets counts them, and leaves the surface out"`
	MedianVol     float64 `json:"median_vol,omitzero"     doc:"Of the surface's points"`
}

// HeldTick is a tick that waits for confirmation.
type HeldTick struct {
	domain.Print
	LastGood   float64        `json:"last_good" doc:"The price that it was too far from"`
	Source     string         `json:"source"`
	Sequence   uint64         `json:"sequence"`
	ReceivedAt domain.Instant `json:"received_at"`
}

// Set puts a part in its place.
func (m *MarketState) Set(part MarketPart) {
	m.Clock = max(m.Clock, part.Time)
	if part.Currency != "" {
		m.Currency = part.Currency
	}
	place := map[string]**MarketPart{"spot": &m.Spot, "vol": &m.Vol, "rate": &m.Rate, "yield": &m.Yield, "dividends": &m.Dividends}[part.Part]
	if place == nil {
		m.Settings = append(m.Settings, part)
	} else {
		*place = &part
	}
}

// Parts lists those that the market has.
func (m *MarketState) Parts() (parts []*MarketPart) {
	for _, part := range []*MarketPart{m.Spot, m.Vol, m.Rate, m.Yield, m.Dividends} {
		if part != nil {
			parts = append(parts, part)
		}
	}
	for i := range m.Settings {
		parts = append(parts, &m.Settings[i])
	}
	return parts
}

// MarketDetail is one market in full.
type MarketDetail struct {
	MarketState
	AsOf domain.Instant `json:"as_of"`
}

// Markets is a page of markets, by underlying.
type Markets struct {
	Page[MarketState]
	AsOf domain.Instant `json:"as_of"`
}

// MarketRow is a line of the table of markets.
type MarketRow struct {
	Underlying string `json:"underlying"`
	MarketPart
}

// Rows returns a line for each part of each market.
func (ms *Markets) Rows() (rows []MarketRow) {
	for i := range ms.Items {
		for _, part := range ms.Items[i].Parts() {
			rows = append(rows, MarketRow{ms.Items[i].Underlying, *part})
		}
	}
	return rows
}

// Flagged is an underlying whose market some position was flagged for.
type Flagged struct {
	Underlying string   `json:"underlying"`
	Flags      []string `json:"flags"`
}

// FlaggedIn gathers the flags of some totals by underlying, in order.
func FlaggedIn(exposures []Exposure) (list []Flagged) {
	flags := make(map[string][]string)
	for i := range exposures {
		if e := &exposures[i]; e.Flags != nil {
			flags[e.Underlying] = withFlags(flags[e.Underlying], e.Flags)
		}
	}
	for _, underlying := range slices.Sorted(maps.Keys(flags)) {
		list = append(list, Flagged{underlying, flags[underlying]})
	}
	return list
}

package domain

// History answers questions about one underlying's standing ticks: those journalled and not busted. Ticks are
// ordered by time, then by arrival. Ranges include both ends, and the zero Print means none. Only FirstOutside and
// Extreme see the highs and lows of bars.
//
// An implementation that can fail remembers its first error and answers "none" from then on, like a
// bufio.Scanner; its owner must check for that before using anything derived from it.
type History interface {
	// Last returns the last tick at or before t.
	Last(t Instant) Print
	// LastClose returns the last official close in the range.
	LastClose(from, to Instant) Print
	// LastSettlement returns the last tick in the range that is marked as a settlement price.
	LastSettlement(from, to Instant) Print
	// FirstOutside returns the first tick in the range with a price at or below lower, or at or above upper.
	FirstOutside(from, to Instant, lower, upper float64) Print
	// Extreme returns the highest or the lowest price in the range, or 0.
	Extreme(from, to Instant, highest bool) float64
	// Each visits the ticks of the range in order.
	Each(from, to Instant, visit func(Print))
}

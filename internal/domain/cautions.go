package domain

// Cautions are what a reader should know of the market that a position was valued in. The pricer sets them, and a run
// stores them with the position's Standing.
type Cautions struct {
	// ValuedApart says that the position is too slow for its underlying's runs, so that its spot may be an older one.
	ValuedApart bool `json:"valued_apart,omitzero"`
}

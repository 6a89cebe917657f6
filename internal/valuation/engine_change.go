package valuation

import (
	"math"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// EngineChange is a deliberate difference between the results of an engine version and those of earlier ones.
type EngineChange struct {
	// Name is what a replay calls it.
	Name string
	// Engine is the first version that has it.
	Engine int
	Kind   EngineChangeKind
	// Covers says whether it can touch a valuation. The narrower it is, the more a replay proves.
	Covers func(*Case) bool
}

// EngineChangeKind says how far a change may move a result.
type EngineChangeKind int

// The kinds of change.
const (
	// NewMethod computes the same thing in another way. The two prices must lie within their error estimates.
	NewMethod EngineChangeKind = iota
	// GreeksCorrection mends the Greeks, which may move by any amount. The price is held as for NewMethod.
	GreeksCorrection
	// Correction mends a wrong result or changes the model, so that any figure may move by any amount.
	Correction
)

// Case is a valuation that an earlier engine version made, and that this one does not reproduce.
type Case struct {
	*Snapshot
	Holding *Holding
	// Request is what this version prices. It is zero if the position is settled or lacks part of its market.
	Request          option.Request
	Stored, Replayed *Valuation
}

// WithinEstimates is the reason for accepting a difference from a build whose arithmetic the list does not describe:
// a newer one, or one whose compiler fuses multiply and add.
const WithinEstimates = "within-estimates"

// excuse names the change that accounts for a case, or returns "" if none does.
func (c *Case) excuse(list []EngineChange, madeBy, replayedBy string) string {
	version, _, fused := strings.Cut(madeBy, "+")
	made, err := strconv.Atoi(version)
	for _, change := range list {
		if change.Engine > made && change.Covers(c) && c.fits(change.Kind) {
			return change.Name
		}
	}
	replayed, errReplayed := strconv.Atoi(replayedBy)
	if undescribed := fused || err != nil || errReplayed != nil || made > replayed; undescribed && c.fits(NewMethod) {
		return WithinEstimates
	}
	return ""
}

func (c *Case) fits(kind EngineChangeKind) bool {
	if kind == Correction {
		return true
	}
	a, b := c.Stored.OK(), c.Replayed.OK()
	if a == nil || b == nil {
		return false
	}
	const rounding = 1e-13 // of the spot, since a closed form's estimate can be less than its last bits
	allowance := a.ErrorEstimate + b.ErrorEstimate + rounding*c.Spot.Price
	return math.Abs(a.Price-b.Price) <= allowance && (kind == GreeksCorrection || greeksAgree(a, b, c.Spot.Price, allowance))
}

// greeksAgree compares Greeks, which have no estimates of their own, by the P&L that each gives for an ordinary
// day's move. The two may differ by the prices' allowance, the default tolerance and a tenth of the larger.
func greeksAgree(a, b *Figures, spot, allowance float64) bool {
	const percent, day = 0.01, 1.0 / 365
	agree := func(x, y, move float64) bool {
		return math.Abs(x-y)*move <= allowance+option.DefaultTolerance*spot+max(math.Abs(x), math.Abs(y))*move/10
	}
	dS := percent * spot
	return agree(a.Delta, b.Delta, dS) && agree(a.Gamma, b.Gamma, dS*dS/2) &&
		agree(a.Vega, b.Vega, percent) && agree(a.Theta, b.Theta, day) && agree(a.Rho, b.Rho, percent)
}

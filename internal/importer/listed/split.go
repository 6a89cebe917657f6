package listed

import (
	"fmt"

	"github.com/tickmark/tickmark/internal/domain"
)

// SplitID is the same from whichever file a split comes, so that it is stored once.
func SplitID(underlying string, exDate domain.Date) string {
	return fmt.Sprintf("%.100s-split-%s", underlying, exDate)
}

// NewSplit returns a split with that id.
func NewSplit(underlying string, exDate domain.Date, ratio float64) *domain.Split {
	return &domain.Split{ActionHead: domain.ActionHead{ID: SplitID(underlying, exDate)}, Underlying: underlying, ExDate: exDate, Ratio: &ratio}
}

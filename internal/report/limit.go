package report

import (
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/risk"
)

// LimitUse is a limit, and how it stands now.
type LimitUse struct {
	domain.Limit
	Status risk.Status `json:"status" enum:"inside,breached,unknown" doc:"unknown: not breached as far as is known, but some position has failed or is stale"`
	risk.Reading
	Use           *float64       `json:"use,omitzero" doc:"1 is at the bound"`
	BreachedSince domain.Instant `json:"breached_since,omitzero" doc:"When the breach that has not ended was stored"`
}

// AlertKind says whether a breach began or ended.
type AlertKind string

// The kinds of alert.
const (
	BreachBegan AlertKind = "breach"
	BreachEnded AlertKind = "end"
)

// AlertCause is what led to an alert.
type AlertCause string

// The causes.
const (
	ByRun          AlertCause = "run"
	ByLimit        AlertCause = "limit" // it was set or amended
	ByCancellation AlertCause = "cancellation"
	ByEndOfDay     AlertCause = "eod"
	ByRate         AlertCause = "rate" // of a currency
)

// Alert is the beginning or the end of a breach.
type Alert struct {
	ID           int64          `json:"id"`
	Kind         AlertKind      `json:"kind" enum:"breach,end"`
	LimitID      string         `json:"limit_id"`
	LimitVersion int            `json:"limit_version"`
	Book         string         `json:"book,omitzero" doc:"Absent for the firm"`
	Underlying   string         `json:"underlying,omitzero"`
	Measure      domain.Measure `json:"measure"`
	Min          *float64       `json:"min,omitzero"`
	Max          *float64       `json:"max,omitzero"`
	Status       risk.Status    `json:"status" enum:"inside,breached,unknown"`
	risk.Reading
	Cause    AlertCause     `json:"cause" enum:"run,limit,cancellation,eod,rate"`
	RunID    int64          `json:"run_id,omitzero" doc:"The run that crossed the bound"`
	RunIDs   []int64        `json:"run_ids" doc:"All the runs that the value rests on"`
	StoredAt domain.Instant `json:"stored_at,omitzero"`
}

// StalePositions counts the exposure's positions if their spot is older than a limit, unless they have all ended.
func (e *Exposure) StalePositions(now domain.Instant, limit time.Duration) int {
	if IsStale(e.SpotTime, now, limit) && !e.over() {
		return e.Positions
	}
	return 0
}

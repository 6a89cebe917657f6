package report

import (
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Run is one valuation of an underlying's positions. Its counts cover the reader's books only.
type Run struct {
	RunID      int64             `json:"run_id"`
	Purpose    valuation.Purpose `json:"purpose" enum:"live,eod"`
	Underlying string            `json:"underlying"`
	Date       domain.Date       `json:"date,omitzero" doc:"Of an end of day"`
	ValuedAt   domain.Instant    `json:"valued_at,omitzero"`
	Spot       float64           `json:"spot,omitzero"`
	SpotTime   domain.Instant    `json:"spot_time,omitzero"`
	Currency   string            `json:"currency"`
	Full       bool              `json:"full" doc:"It valued every open position, not only those that a trade touched"`
	Positions  *int              `json:"positions,omitzero" doc:"Valued in this run; in lists, only for a token that sees all its books"`
	Failed     *int              `json:"failed,omitzero"`

	Trigger  valuation.TriggerKind `json:"trigger"  doc:"The kind of the last message that called for it, or takeover"`
	Source   string                `json:"source"`
	Sequence uint64                `json:"sequence" doc:"Of that message in the input stream"`
	Inputs   int                   `json:"inputs"   doc:"How many inputs it answers"`

	Engine          string         `json:"engine"`
	Worker          string         `json:"worker"`
	TraceID         string         `json:"trace_id"`
	StartedAt       domain.Instant `json:"started_at"`
	DurationSeconds float64        `json:"duration_seconds"`
	StoredAt        domain.Instant `json:"stored_at"`
}

// RunDetail is everything that went into a run, with a page of its positions.
type RunDetail struct {
	Run
	Digest     string            `json:"digest"      doc:"SHA-256 of all its inputs"`
	JournalSeq int64             `json:"journal_seq" doc:"The last entry of the underlying's journal that it knew of"`
	Market     *domain.Market    `json:"market"`
	Config     *valuation.Config `json:"config"`
	Totals     []Exposure        `json:"totals" doc:"Of the whole underlying after the run, for each book"`
	Page[RunPosition]
}

// RunPosition is a valuation with its own inputs.
type RunPosition struct {
	Valuation
	Trade    *domain.Trade   `json:"trade"`
	Standing domain.Standing `json:"standing" doc:"What its past contributed"`
}

// Rejection is a refused input.
type Rejection struct {
	ID int64 `json:"id"`
	domain.Rejection
	PayloadBytes  int            `json:"payload_bytes" doc:"The whole length; a list shows the first 4,096 bytes"`
	PayloadBase64 []byte         `json:"payload_base64,omitzero" doc:"The exact bytes, where they are not UTF-8"`
	StoredAt      domain.Instant `json:"stored_at"`
}

// Pipeline is how far the services are behind their inputs.
type Pipeline struct {
	Backlog    int64    `json:"backlog"     doc:"Messages that were waiting at the last commit of each lane and partition; at least 1 for one that is stuck"`
	LagSeconds float64  `json:"lag_seconds" doc:"The greatest among the lanes and partitions that have a backlog or committed in the last minute"`
	Halted     int      `json:"halted"      doc:"Lanes and partitions that wait for an operator"`
	Unowned    int      `json:"unowned"     doc:"Lanes and partitions that no worker holds"`
	Shares     []Share  `json:"shares"      doc:"Each lane of ingest, and each partition of the pricers"`
	Storage    *Storage `json:"storage,omitzero" doc:"Absent until a pricer has measured the database"`
}

// Storage is how large the database is, and how long its room will last.
type Storage struct {
	MeasuredAt      domain.Instant `json:"measured_at"`
	Bytes           int64          `json:"bytes"`
	GrowthBytesADay *float64       `json:"growth_bytes_a_day,omitzero" doc:"Over the last day, or scaled from less; absent for the first five minutes"`
	BudgetBytes     int64          `json:"budget_bytes,omitzero"`
	DiskFreeBytes   *int64         `json:"disk_free_bytes,omitzero" doc:"Known under tickmark up only"`
	DaysLeft        *float64       `json:"days_left,omitzero" doc:"Until the disk is full or the budget is spent, at that growth"`
	SlowedToSeconds float64        `json:"slowed_to_seconds,omitzero" doc:"For lack of room, ticks revalue an underlying at most this often"`
}

// Coarseness says that an answer about the past comes from runs that have been thinned.
type Coarseness struct {
	Thinned bool `json:"thinned,omitzero" doc:"Only about one run a minute is left of that time, so figures may be up to a minute older than those shown then"`
}

// Share is a lane of ingest or a partition of the pricers.
type Share struct {
	Role        string         `json:"role" enum:"ingest,pricer"`
	Number      int            `json:"number"`
	Owner       string         `json:"owner,omitzero"`
	Checkpoint  uint64         `json:"checkpoint"`
	Backlog     int64          `json:"backlog"`
	LagSeconds  float64        `json:"lag_seconds" doc:"The age of the last input at the last commit, or how long the lane or partition is known to have been stuck"`
	CommittedAt domain.Instant `json:"committed_at,omitzero"`
	Halted      string         `json:"halted,omitzero" doc:"Why reading has stopped"`
}

// Update is a server-sent event: the underlyings that have been revalued since the last one.
type Update struct {
	Runs []Latest `json:"runs"`
}

// Latest is an underlying's newest live run.
type Latest struct {
	RunID      int64          `json:"run_id"`
	Underlying string         `json:"underlying"`
	ValuedAt   domain.Instant `json:"valued_at,omitzero"`
	Spot       float64        `json:"spot,omitzero"`
	Books      []string       `json:"books" doc:"Those that hold it; empty when the last has just left"`
}

package domain

import "time"

// The limits on input. Each is far above honest use, and bounds the work that one message can cause.
const (
	MaxMessageBytes  = 1 << 20
	MaxItemBytes     = 960 << 10 // leaves room for the log's envelope within one message
	MaxItems         = 10_000    // in one array
	MaxNesting       = 32
	MaxNameBytes     = 128 // ids, books, symbols and sources
	MaxMetaBytes     = 16 << 10
	MaxDates         = 5_000 // observations or fixings of one trade
	MaxSurfacePoints = 10_000
	MaxPillars       = 500   // of one curve, and dividends of one underlying
	MaxExits         = 1_000 // unwinds and exercises of one trade
	MaxSplits        = 200   // of one underlying
	MaxSplitRatio    = 10_000
	MaxVersion       = 1<<31 - 1

	// Prices, strikes and quantities lie within these, so that no product or total of them overflows.
	MinAmount = 1e-12
	MaxAmount = 1e15

	// MaxVol and MaxRate catch a percentage written as a decimal.
	MaxVol  = 10.0
	MaxRate = 1.0

	// MaxClockSkew is how far a message may be dated after its arrival. An underlying's clock only moves forward,
	// so one tick dated next year would expire its whole book.
	MaxClockSkew = 5 * time.Minute
)

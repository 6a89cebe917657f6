package cores

import (
	"sync/atomic"
	"time"
)

var urgent atomic.Int64

// Urgent marks a calculation that others should give way to, until done is called.
func Urgent() (done func()) {
	urgent.Add(1)
	return func() { urgent.Add(-1) }
}

// GiveWay returns a function for a long calculation to call between its steps. It waits while any urgent one is under
// way, but for no more than nine times as long as the steps took: a process that is never idle still makes progress.
func GiveWay() func() {
	const patience, nap = 9, 500 * time.Microsecond
	var owed time.Duration
	resumed := time.Now()
	return func() {
		now := time.Now()
		owed = min(owed, 0) + patience*now.Sub(resumed)
		for resumed = now; owed > 0 && urgent.Load() > 0; resumed = now {
			time.Sleep(nap)
			now = time.Now()
			owed -= now.Sub(resumed)
		}
	}
}

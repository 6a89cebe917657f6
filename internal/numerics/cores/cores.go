// Package cores says how many goroutines a calculation should keep busy.
package cores

import (
	"runtime"
	"sync/atomic"
)

var spare atomic.Int64

// Count returns the number of cores that the process may use.
func Count() int { return max(1, runtime.GOMAXPROCS(0)-int(spare.Load())) }

// Spare gives Go's scheduler n threads beyond the cores, which calculations leave alone. With every thread busy, Go
// notices a network event only after ten milliseconds; a spare thread is woken by the kernel at once.
func Spare(n int) {
	count := Count()
	spare.Store(int64(n))
	runtime.GOMAXPROCS(count + n)
}

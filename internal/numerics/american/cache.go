package american

import (
	"hash/maphash"
	"math/rand/v2"
	"sync/atomic"
)

// cache keeps up to 65,536 boundaries, without locks. A problem can be in any of the four places of one set.
// What it holds changes how long a price takes, never its bits.
var (
	cache     [1 << 14][4]atomic.Pointer[boundary]
	cacheSeed = maphash.MakeSeed()
)

// coarsest returns p's boundary by the first scheme.
func coarsest(p problem) *boundary {
	set := &cache[maphash.Comparable(cacheSeed, p)%uint64(len(cache))]
	free := 0
	for ; free < len(set); free++ {
		b := set[free].Load()
		if b == nil {
			break
		}
		if b.problem == p {
			return b
		}
	}
	if free == len(set) {
		free = rand.IntN(len(set))
	}
	b := newBoundary(p, 0, nil)
	set[free].Store(b)
	return b
}

// ClearCache forgets every boundary, so that a test or a benchmark can start cold.
func ClearCache() {
	for i := range cache {
		for j := range cache[i] {
			cache[i][j].Store(nil)
		}
	}
}

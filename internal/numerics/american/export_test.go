package american

// CachedBoundaries counts the problems in the cache.
func CachedBoundaries() (n int) {
	for i := range cache {
		for j := range cache[i] {
			if cache[i][j].Load() != nil {
				n++
			}
		}
	}
	return n
}

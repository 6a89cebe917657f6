package patch

import (
	"sync"
	"sync/atomic"
	"unsafe"
)

const (
	// DefaultLimit is the most memory that the cache takes unless SetLimit says otherwise, in bytes.
	DefaultLimit = 256 << 20
	// perOwner is the most patches that one owner keeps: enough for a spot that wanders to and fro across bands.
	perOwner = 3
	shards   = 64

	// The allocator rounds a size up by as much as an eighth, and a map is at worst under half full.
	patchBytes = int64(unsafe.Sizeof(patch{})) * 9 / 8
	ownerBytes = int64(unsafe.Sizeof(recent{})+8) * 5 / 2
)

// recent is one owner's patches, the last used first.
type recent [perOwner]*patch

func (r *recent) bytes() int64 {
	n := ownerBytes
	for _, p := range r {
		if p != nil {
			n += patchBytes
		}
	}
	return n
}

type shard struct {
	sync.Mutex
	owners map[uint64]recent
	bytes  int64
	_      [40]byte // a cache line to itself
}

type store struct {
	shards [shards]shard
	limit  atomic.Int64
	solved atomic.Int64
}

var cache = func() *store {
	s := new(store)
	s.limit.Store(DefaultLimit)
	return s
}()

func (s *store) shardOf(owner uint64) *shard { return &s.shards[mix(owner)%shards] }

func (s *store) get(owner uint64, k key) *patch {
	sh := s.shardOf(owner)
	sh.Lock()
	defer sh.Unlock()
	r := sh.owners[owner]
	for i, p := range r {
		if p == nil || p.key != k {
			continue
		}
		if i > 0 {
			copy(r[1:i+1], r[:i])
			r[0] = p
			sh.owners[owner] = r
		}
		return p
	}
	return nil
}

// put adds a patch, and drops the owner's patches of other times, since the clock has moved on.
// A shard that is then past its part of the limit drops owners at random: unlike dropping the oldest, that still
// leaves some hits for a book that does not fit.
func (s *store) put(owner uint64, p *patch) {
	s.solved.Add(1)
	sh := s.shardOf(owner)
	sh.Lock()
	defer sh.Unlock()
	kept, n := recent{p}, 1
	if old, known := sh.owners[owner]; known {
		sh.bytes -= old.bytes()
		for _, q := range old {
			if q != nil && q.expiry == p.expiry && n < perOwner {
				kept[n], n = q, n+1
			}
		}
	}
	if sh.owners == nil {
		sh.owners = make(map[uint64]recent)
	}
	sh.owners[owner], sh.bytes = kept, sh.bytes+kept.bytes()
	sh.trim(s.limit.Load() / shards)
}

func (sh *shard) trim(limit int64) {
	for owner, r := range sh.owners {
		if sh.bytes <= limit {
			return
		}
		delete(sh.owners, owner)
		sh.bytes -= r.bytes()
	}
}

// SetLimit bounds the cache's memory, in bytes. With 0 nothing is kept, and every price is solved for afresh.
func SetLimit(bytes int64) {
	cache.limit.Store(bytes)
	cache.each(func(sh *shard) { sh.trim(bytes / shards) })
}

// Clear forgets every patch, so that a test or a benchmark can start cold.
func Clear() { cache.each(func(sh *shard) { sh.owners, sh.bytes = nil, 0 }) }

// Usage returns the memory that the cache holds, and the number of patches that this process has solved for.
func Usage() (bytes, solved int64) {
	cache.each(func(sh *shard) { bytes += sh.bytes })
	return bytes, cache.solved.Load()
}

func (s *store) each(visit func(*shard)) {
	for i := range s.shards {
		sh := &s.shards[i]
		sh.Lock()
		visit(sh)
		sh.Unlock()
	}
}

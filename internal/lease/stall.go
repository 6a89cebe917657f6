package lease

import (
	"sync"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// StreamOf returns the stream that a role reads.
func StreamOf(role store.Role) bus.Stream {
	if role == store.Ingest {
		return bus.Input
	}
	return bus.Log
}

// Stalls notices a share that has stopped committing, whose own figures still tell of its last good moment. It needs
// only the bounds of the streams, which the api may read too. The zero value is ready for use.
type Stalls struct {
	mu   sync.Mutex
	seen map[shareKey]stall
}

type shareKey struct {
	role   store.Role
	number int
}

// stall is a checkpoint, and the arrival of the earliest message that has been seen to lie beyond it.
type stall struct {
	stream     domain.Instant
	checkpoint uint64
	since      domain.Instant
}

// Wait returns how long the share is known to have been stuck before a message. The true wait may be longer. Even a
// quiet share takes two seconds to move past the others' messages.
func (s *Stalls) Wait(share *store.Share, stream bus.Bounds, now domain.Instant) time.Duration {
	if share.Checkpoint >= stream.Last || stream.LastReceived == 0 {
		return 0
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.seen == nil {
		s.seen = make(map[shareKey]stall)
	}
	key := shareKey{share.Role, share.Number}
	if known := s.seen[key]; known.stream != stream.Created || known.checkpoint != share.Checkpoint || known.since == 0 {
		s.seen[key] = stall{stream.Created, share.Checkpoint, stream.LastReceived}
	}
	return now.Time().Sub(s.seen[key].since.Time())
}

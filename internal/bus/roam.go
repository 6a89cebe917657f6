package bus

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// roamAfter is how long a server may fail to reach the streams before another is tried. It allows for an election.
const roamAfter = 10 * time.Second

// roaming moves a connection off a server that is cut off from its cluster. Such a one still answers pings, so the
// client library would stay with it, and a worker would keep its leases and do nothing.
type roaming struct {
	mu           sync.Mutex
	since, until time.Time // of an unbroken run of requests that no stream has answered
}

// note takes in how a request to a stream has ended.
func (b *Bus) note(err error) {
	r, now := &b.roaming, time.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case err == nil || !b.conn.IsConnected():
		r.since, r.until = time.Time{}, time.Time{}
	case !isPassing(err):
	case now.Sub(r.until) > roamAfter:
		r.since, r.until = now, now
	case now.Sub(r.since) < roamAfter || len(b.conn.Servers()) < 2:
		r.until = now
	default:
		r.since, r.until = time.Time{}, time.Time{}
		_ = b.conn.ForceReconnect() // fails only on a closed connection
	}
}

// ask returns a handle with the leader's information on a stream.
func (b *Bus) ask(ctx context.Context, s Stream) (jetstream.Stream, error) {
	stream, err := b.js.Stream(ctx, s.name)
	if err == nil {
		err = checkLeader(stream.CachedInfo())
	}
	b.note(err)
	return stream, err
}

// checkLeader refuses what a replica that knows of no leader says: it answers all the same, from its own stale copy.
func checkLeader(info *jetstream.StreamInfo) error {
	if info.Config.Replicas > 1 && info.Cluster != nil && info.Cluster.Leader == "" {
		return &jetstream.APIError{Code: http.StatusServiceUnavailable, Description: "this server knows of no leader for the stream"}
	}
	return nil
}

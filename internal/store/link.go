package store

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// deadLinkAfter is how long the server's host may leave packets unacknowledged. TCP's own limit is a quarter of an hour.
const deadLinkAfter = 10 * time.Second

// watchLinks has a pool give up on connections that have gone silent. The kernel notices a link that drops packets.
// A server or proxy that takes them and never answers looks like a slow statement, so that needs WithSilenceLimit.
func watchLinks(config *pgxpool.Config) {
	const probes = 5
	dialer := net.Dialer{
		Timeout: config.ConnConfig.ConnectTimeout, Control: limitRetransmission,
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: deadLinkAfter / 2, Interval: deadLinkAfter / 2 / probes, Count: probes},
	}
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dialer.DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return newLink(conn), nil
	}
	if config.PingTimeout == 0 {
		config.PingTimeout = deadLinkAfter / 2
	}
	config.PrepareConn = func(ctx context.Context, conn *pgx.Conn) (bool, error) {
		raw := conn.PgConn().Conn()
		if secured, ok := raw.(*tls.Conn); ok {
			raw = secured.NetConn()
		}
		if l, ok := raw.(*link); ok {
			limit, _ := ctx.Value(silenceKey{}).(time.Duration)
			l.limit.Store(int64(limit))
		}
		return true, nil
	}
}

type silenceKey struct{}

// WithSilenceLimit returns a context under which a statement fails once its connection has carried nothing for so long.
func WithSilenceLimit(ctx context.Context, limit time.Duration) context.Context {
	return context.WithValue(ctx, silenceKey{}, limit)
}

// link is a connection that closes itself when a read or a write has waited too long. It leaves deadlines alone,
// because pgx cancels statements with them.
type link struct {
	net.Conn
	limit   atomic.Int64 // a time.Duration, or 0 for none
	waiting atomic.Int32 // a read and a write can wait together
	silent  atomic.Bool
	alarm   *time.Timer
}

func newLink(conn net.Conn) *link {
	l := &link{Conn: conn}
	l.alarm = time.AfterFunc(time.Hour, func() {
		if l.waiting.Load() > 0 && l.limit.Load() > 0 {
			l.silent.Store(true)
			l.Conn.Close()
		}
	})
	return l
}

func (l *link) Read(p []byte) (int, error)  { return l.watch(l.Conn.Read, p) }
func (l *link) Write(p []byte) (int, error) { return l.watch(l.Conn.Write, p) }

func (l *link) Close() error {
	l.alarm.Stop()
	return l.Conn.Close()
}

func (l *link) watch(transfer func([]byte) (int, error), p []byte) (int, error) {
	limit := time.Duration(l.limit.Load())
	if limit == 0 {
		return transfer(p)
	}
	l.alarm.Reset(limit)
	l.waiting.Add(1)
	n, err := transfer(p)
	if l.waiting.Add(-1); err != nil && l.silent.Load() {
		err = &net.OpError{Op: "wait", Net: "postgres", Err: fmt.Errorf("the connection was silent for %v: %w", limit, os.ErrClosed)}
	}
	return n, err
}

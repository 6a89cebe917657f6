package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/store"
)

var roles = []store.Role{store.Ingest, store.Pricer}

// progress is how the work of one role is getting on, in whichever processes it runs.
type progress struct {
	// stuck names the shares that have not moved for too long, and longest is the longest that any has not.
	stuck   []string
	longest time.Duration
	// unvalued is the age of the oldest input that the role has yet to finish with, and overdue is that less the
	// time for which it may be put off on purpose.
	unvalued, overdue time.Duration
	untrimmed         time.Duration // how long trims of its stream have been failing
}

// tooLong is how long work may stand still before /readyz says so. It leaves time for a crashed worker's leases to end.
func (c *Config) tooLong() time.Duration {
	const least = 10 * time.Second
	ttl := lease.DefaultTTL
	if c.Pricer != nil && c.Pricer.Lease.TTL > 0 {
		ttl = c.Pricer.Lease.TTL
	} else if c.Ingest != nil && c.Ingest.Lease.TTL > 0 {
		ttl = c.Ingest.Lease.TTL
	}
	return max(3*ttl, least)
}

// measure works out a role's progress. With no bounds, while NATS is away, it knows of no share that is stuck.
func (h *health) measure(role store.Role, shares []store.Share, stream bus.Bounds) (p progress) {
	now := time.Now()
	age := func(since domain.Instant) time.Duration {
		if since == 0 {
			return 0
		}
		return max(now.Sub(since.Time()), 0)
	}
	for i := range shares {
		share := &shares[i]
		if share.Role != role {
			continue
		}
		waited := h.stalls.Wait(share, stream, domain.At(now))
		if waited <= lease.QuietPace {
			waited = 0
		}
		if waited > h.node.tooLong() && share.Halted == "" {
			p.stuck = append(p.stuck, fmt.Sprintf("%s has made no progress for %v", ShareName(*share), waited.Round(time.Second)))
		}
		unread := waited
		if share.Backlog > 0 {
			unread = max(unread, share.Lag)
		}
		p.longest, p.untrimmed = max(p.longest, waited), max(p.untrimmed, age(share.UntrimmedSince))
		p.unvalued = max(p.unvalued, unread, age(share.Marks.Waiting))
		p.overdue = max(p.overdue, unread, age(share.Marks.Waiting)-share.Leeway)
	}
	return p
}

// problems says, for /readyz, what is amiss with a role's progress.
func (p *progress) problems(role store.Role, tooLong time.Duration) []string {
	problems := slices.Clone(p.stuck)
	if p.overdue > 2*tooLong {
		problems = append(problems, fmt.Sprintf("an input has waited %v for %s", p.unvalued.Round(time.Second), role))
	}
	if p.untrimmed > tooLong {
		problems = append(problems, fmt.Sprintf("stream %s could not be trimmed for %v", lease.StreamOf(role).Name(), p.untrimmed.Round(time.Second)))
	}
	return problems
}

// gauges are what every process reports of the servers and of all the work, so that some still do when a worker cannot.
type gauges struct {
	available, stuck             metric.Int64Gauge
	longest, unvalued, untrimmed metric.Float64Gauge
}

func newGauges() (g gauges, err error) {
	meter := otel.Meter("tickmark/service")
	count := func(name, description string) metric.Int64Gauge {
		gauge, failure := meter.Int64Gauge(name, metric.WithDescription(description))
		err = errors.Join(err, failure)
		return gauge
	}
	seconds := func(name, description string) metric.Float64Gauge {
		gauge, failure := meter.Float64Gauge(name, metric.WithUnit("s"), metric.WithDescription(description))
		err = errors.Join(err, failure)
		return gauge
	}
	g.available = count("tickmark.server.available", "1 while this process can use the server, and 0 while it waits for it")
	g.stuck = count("tickmark.stuck", "Lanes or partitions that have input waiting and make no progress.")
	g.longest = seconds("tickmark.stall", "The longest that a lane or partition has been stuck on one message.")
	g.unvalued = seconds("tickmark.oldest_unvalued", "The age of the oldest input that is not yet forwarded, or not yet valued.")
	g.untrimmed = seconds("tickmark.trim_failing", "How long the trimming of the role's stream has been failing.")
	return g, err
}

func (g *gauges) record(ctx context.Context, role store.Role, p *progress) {
	of := metric.WithAttributes(attribute.String("role", string(role)))
	g.stuck.Record(ctx, int64(len(p.stuck)), of)
	g.longest.Record(ctx, p.longest.Seconds(), of)
	g.unvalued.Record(ctx, p.unvalued.Seconds(), of)
	g.untrimmed.Record(ctx, p.untrimmed.Seconds(), of)
}

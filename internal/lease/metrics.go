package lease

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

const scope = "github.com/tickmark/tickmark/internal/lease"

// Creating an instrument fails only for an invalid name, and still returns one that works.
var (
	rejected, _ = otel.Meter(scope).Int64Counter("tickmark.rejections", metric.WithDescription("Inputs refused, by reason."))
	restarts, _ = otel.Meter(scope).Int64Counter("tickmark.share.restarts", metric.WithDescription("Times that a lane or partition started again from its checkpoint after an error."))
)

func countRejections(ctx context.Context, rejections []domain.Rejection) {
	for _, r := range rejections {
		rejected.Add(ctx, 1, metric.WithAttributes(attribute.String("code", string(r.Reason.Code))))
	}
}

func countRestart(ctx context.Context, role store.Role) {
	restarts.Add(ctx, 1, metric.WithAttributes(attribute.String("role", string(role))))
}

// observe reports the state of all the role's shares, whoever holds them: one that nobody holds must show too.
func (w *Worker) observe() (stop func(), err error) {
	meter := otel.Meter(scope)
	held, err1 := meter.Int64ObservableGauge("tickmark.leases.held", metric.WithDescription("Lanes or partitions that this worker holds."))
	free, err2 := meter.Int64ObservableGauge("tickmark.leases.free", metric.WithDescription("Lanes or partitions that no live worker holds."))
	halted, err3 := meter.Int64ObservableGauge("tickmark.leases.halted", metric.WithDescription("Lanes or partitions stopped by a loss of messages, or by an input that cannot be processed."))
	backlog, err4 := meter.Int64ObservableGauge("tickmark.backlog", metric.WithDescription("Messages that were waiting at the last commit of each lane or partition."))
	lag, err5 := meter.Float64ObservableGauge("tickmark.lag", metric.WithUnit("s"), metric.WithDescription("How far the slowest lane or partition is behind its stream."))
	fill, err6 := meter.Float64ObservableGauge("tickmark.stream.fill", metric.WithUnit("1"), metric.WithDescription("The stream's size, as a fraction of that at which it refuses messages."))
	if err := errors.Join(err1, err2, err3, err4, err5, err6); err != nil {
		return nil, err
	}
	role := metric.WithAttributes(attribute.String("role", string(w.Role)))
	registration, err := meter.RegisterCallback(func(ctx context.Context, o metric.Observer) error {
		ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
		defer cancel()
		shares, err := w.shares(ctx)
		if err != nil {
			return nil // the gauges are then absent, and the other metrics still go out
		}
		bounds, err := w.Bus.Bounds(ctx, w.stream)
		if err == nil {
			o.ObserveFloat64(fill, bounds.Fill, role)
		}
		sum := summarize(shares, w.id)
		sum.lag = max(sum.lag, w.stalled(ctx, shares))
		o.ObserveInt64(held, sum.held, role)
		o.ObserveInt64(free, sum.free, role)
		o.ObserveInt64(halted, sum.halted, role)
		o.ObserveInt64(backlog, sum.backlog, role)
		o.ObserveFloat64(lag, sum.lag.Seconds(), role)
		return nil
	}, held, free, halted, backlog, lag, fill)
	return func() { _ = registration.Unregister() }, err
}

// stalled returns the age of the oldest message that some share has yet to pass: one that cannot commit still shows
// the lag of its last good moment. Even a quiet share takes two looks to pass the others' messages, so less is 0.
func (w *Worker) stalled(ctx context.Context, shares []store.Share) time.Duration {
	slowest := slices.MinFunc(shares, func(a, b store.Share) int { return cmp.Compare(a.Checkpoint, b.Checkpoint) })
	received, err := w.Bus.ReceivedAt(ctx, w.stream, slowest.Checkpoint+1)
	if age := time.Since(received.Time()); err == nil && received != 0 && age > QuietPace {
		return age
	}
	return 0
}

type summary struct {
	held, free, halted, backlog int64
	lag                         time.Duration
}

func summarize(shares []store.Share, worker string) (sum summary) {
	for _, share := range shares {
		switch share.Owner {
		case worker:
			sum.held++
		case "":
			sum.free++
		}
		if share.Halted != "" {
			sum.halted++
		}
		sum.backlog += int64(share.Backlog)
		sum.lag = max(sum.lag, share.Lag)
	}
	return sum
}

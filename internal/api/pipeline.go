package api

import (
	"context"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
)

func (s *server) pipeline(ctx context.Context, _ *caller, _ *struct{}) (*report.Pipeline, error) {
	ends := s.streamEnds(ctx)
	growth, err := s.Store.Growth(ctx)
	if err != nil {
		return nil, err
	}
	shares, err := s.Store.Shares(ctx)
	p, now := new(report.Pipeline), domain.At(time.Now())
	if g := growth; g != nil {
		p.Storage = &report.Storage{
			MeasuredAt: g.MeasuredAt, Bytes: g.Bytes, GrowthBytesADay: g.BytesADay, BudgetBytes: g.Budget,
			DiskFreeBytes: g.DiskFree, DaysLeft: g.DaysLeft(), SlowedToSeconds: g.SlowedTo.Seconds(),
		}
	}
	for _, share := range shares {
		if waited := s.stalls.Wait(&share, ends[share.Role], now); waited > stallAfter {
			share.Backlog, share.Lag = max(share.Backlog, 1), max(share.Lag, waited)
		}
		p.Shares = append(p.Shares, report.Share{
			Role: string(share.Role), Number: share.Number, Owner: share.Owner, Checkpoint: share.Checkpoint,
			Backlog: int64(share.Backlog), LagSeconds: share.Lag.Seconds(), CommittedAt: share.CommittedAt, Halted: share.Halted,
		})
		if p.Backlog += int64(share.Backlog); share.Backlog > 0 || share.CommittedAt > now.Add(-time.Minute) {
			p.LagSeconds = max(p.LagSeconds, share.Lag.Seconds())
		}
		if share.Halted != "" {
			p.Halted++
		}
		if share.Owner == "" {
			p.Unowned++
		}
	}
	return p, err
}

// streamEnds returns the bounds of the stream that each role reads, as far as NATS answers in time.
func (s *server) streamEnds(ctx context.Context) map[store.Role]bus.Bounds {
	if s.Bus == nil || s.Bus.Connected() != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	ends := make(map[store.Role]bus.Bounds)
	for role, stream := range map[store.Role]bus.Stream{store.Ingest: bus.Input, store.Pricer: bus.Log} {
		if bounds, err := s.Bus.Peek(ctx, stream); err == nil {
			ends[role] = bounds
		}
	}
	return ends
}

// stallAfter is well beyond the two seconds in which even a quiet share moves past the others' messages.
const stallAfter = 5 * time.Second

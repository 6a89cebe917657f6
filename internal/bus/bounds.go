package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/domain"
)

// Bounds say what a stream holds at one moment.
type Bounds struct {
	Created      domain.Instant
	First, Last  uint64 // First is Last+1 when it is empty
	LastReceived domain.Instant
	Removed      []uint64 // sequences between them that were deleted, ascending
	Fill         float64  // its share of the size at which it refuses messages
}

// Bounds asks the stream's leader.
func (b *Bus) Bounds(ctx context.Context, s Stream) (Bounds, error) {
	stream, err := b.open(ctx, s)
	if err != nil {
		return Bounds{}, err
	}
	info := stream.CachedInfo()
	if info.State.NumDeleted > 0 {
		if info, err = stream.Info(ctx, jetstream.WithDeletedDetails(true)); err != nil {
			return Bounds{}, err
		}
		slices.Sort(info.State.Deleted)
	}
	return boundsOf(info), nil
}

func boundsOf(info *jetstream.StreamInfo) Bounds {
	bounds := Bounds{Created: domain.At(info.Created), First: max(info.State.FirstSeq, 1), Last: info.State.LastSeq, Removed: info.State.Deleted}
	if created, err := strconv.ParseInt(info.Config.Metadata[createdKey], 10, 64); err == nil {
		bounds.Created = domain.Instant(created)
	}
	if info.State.Msgs == 0 {
		bounds.First = bounds.Last + 1
	} else {
		bounds.LastReceived = domain.At(info.State.LastTime)
	}
	if info.Config.MaxBytes > 0 {
		bounds.Fill = float64(info.State.Bytes) / float64(info.Config.MaxBytes)
	}
	return bounds
}

// LastOf returns the sequence of a share's newest message, or 0. The answer takes in the stream up to end at least:
// it is an error if the server has not come that far, as a new leader may not have.
func (b *Bus) LastOf(ctx context.Context, s Stream, share int, end uint64) (uint64, error) {
	stream, err := b.open(ctx, s)
	if err != nil {
		return 0, err
	}
	if last := stream.CachedInfo().State.LastSeq; last < end {
		return 0, fmt.Errorf("stream %s ends at message %d, where it had %d", s.name, last, end)
	}
	var last uint64
	for _, subject := range s.subjects(share) {
		if msg, err := stream.GetLastMsgForSubject(ctx, subject); err == nil {
			last = max(last, msg.Sequence)
		} else if !errors.Is(err, jetstream.ErrMsgNotFound) {
			return 0, err
		}
	}
	return last, nil
}

// ReceivedAt returns when the stream took in a message, or zero if it does not hold it.
func (b *Bus) ReceivedAt(ctx context.Context, s Stream, sequence uint64) (domain.Instant, error) {
	stream, err := b.open(ctx, s)
	if err != nil || sequence == 0 {
		return 0, err
	}
	msg, err := stream.GetMsg(ctx, sequence)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	return domain.At(msg.Time), nil
}

// Seek returns the sequence after which the stream holds just the messages that it took in later than t.
func (b *Bus) Seek(ctx context.Context, s Stream, t domain.Instant) (uint64, error) {
	stream, err := b.open(ctx, s)
	if err != nil {
		return 0, err
	}
	bounds := boundsOf(stream.CachedInfo())
	return seek(ctx, stream, bounds.First, bounds.Last, t)
}

// seek is Seek within a range of sequences.
func seek(ctx context.Context, stream jetstream.Stream, first, last uint64, t domain.Instant) (uint64, error) {
	var trouble error
	older := sort.Search(int(last+1-first), func(i int) bool {
		if trouble != nil {
			return true
		}
		msg, err := stream.GetMsg(ctx, first+uint64(i), jetstream.WithGetMsgSubject(">")) // or the next, past a hole
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return true
		}
		trouble = err
		return err != nil || domain.At(msg.Time) > t
	})
	return first - 1 + uint64(older), trouble
}

// Trim removes processed messages: those up to the sequence that are older than keep, or all of them once the
// stream is half full. It does nothing to a stream other than the one that the sequence counts in.
func (b *Bus) Trim(ctx context.Context, s Stream, created domain.Instant, processed uint64, keep time.Duration) error {
	stream, err := b.open(ctx, s)
	if err != nil {
		return err
	}
	bounds := boundsOf(stream.CachedInfo())
	if bounds.Created != created || processed < bounds.First || processed > bounds.Last {
		return nil
	}
	if cutoff := time.Now().Add(-keep); bounds.Fill < 0.5 {
		if stream.CachedInfo().State.FirstTime.After(cutoff) {
			return nil
		}
		if processed, err = seek(ctx, stream, bounds.First, processed, domain.At(cutoff)); err != nil || processed < bounds.First {
			return err
		}
	}
	return stream.Purge(ctx, jetstream.WithPurgeSequence(processed+1))
}

package bus

import (
	"context"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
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

// Peek is Bounds for one who only looks: it creates no stream, and leaves Removed out.
func (b *Bus) Peek(ctx context.Context, s Stream) (Bounds, error) {
	stream, err := b.ask(ctx, s)
	if err != nil {
		return Bounds{}, fmt.Errorf("stream %s: %w", s.name, err)
	}
	return boundsOf(stream.CachedInfo()), nil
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
		found, err := b.find(ctx, s, search{LastOf: subject})
		if err != nil {
			return 0, err
		}
		last = max(last, found.Sequence)
	}
	return last, nil
}

// ReceivedAt returns when the stream took in a message, or zero if it does not hold it.
func (b *Bus) ReceivedAt(ctx context.Context, s Stream, sequence uint64) (domain.Instant, error) {
	if _, err := b.open(ctx, s); err != nil || sequence == 0 {
		return 0, err
	}
	found, err := b.find(ctx, s, search{Sequence: sequence})
	return found.Received, err
}

// search asks for a stored message: the last of a subject, the one at a sequence, or the next of a subject from there.
type search struct {
	Sequence uint64 `json:"seq,omitzero"`
	LastOf   string `json:"last_by_subj,omitzero"`
	NextOf   string `json:"next_by_subj,omitzero"`
}

// sighting is where and when a stream took a message in. It is zero if there is no such message.
type sighting struct {
	Sequence uint64
	Received domain.Instant
}

// find reads nothing that the publisher wrote. The client library would fail on a header that it cannot parse.
func (b *Bus) find(ctx context.Context, s Stream, wanted search) (sighting, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, _ := json.Marshal(wanted) // a number and our own subjects
	reply, err := b.conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"STREAM.MSG.GET."+s.name, request)
	var answer struct {
		Message struct {
			Sequence uint64    `json:"seq"`
			Time     time.Time `json:"time"`
		} `json:"message"`
		Error *jetstream.APIError `json:"error"`
	}
	if err == nil {
		err = json.Unmarshal(reply.Data, &answer, anyBytes)
	}
	switch {
	case err != nil:
		return sighting{}, fmt.Errorf("look into stream %s: %w", s.name, err)
	case answer.Error == nil:
		return sighting{answer.Message.Sequence, domain.At(answer.Message.Time)}, nil
	case answer.Error.ErrorCode == jetstream.JSErrCodeMessageNotFound:
		return sighting{}, nil
	}
	return sighting{}, answer.Error
}

// Seek returns the sequence after which the stream holds just the messages that it took in later than t.
func (b *Bus) Seek(ctx context.Context, s Stream, t domain.Instant) (uint64, error) {
	stream, err := b.open(ctx, s)
	if err != nil {
		return 0, err
	}
	bounds := boundsOf(stream.CachedInfo())
	return b.seek(ctx, s, bounds.First, bounds.Last, t)
}

// seek is Seek within a range of sequences.
func (b *Bus) seek(ctx context.Context, s Stream, first, last uint64, t domain.Instant) (uint64, error) {
	var trouble error
	older := sort.Search(int(last+1-first), func(i int) bool {
		if trouble != nil {
			return true
		}
		var found sighting
		found, trouble = b.find(ctx, s, search{Sequence: first + uint64(i), NextOf: ">"}) // or the next, past a hole
		return found.Sequence == 0 || found.Received > t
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
		if processed, err = b.seek(ctx, s, bounds.First, processed, domain.At(cutoff)); err != nil || processed < bounds.First {
			return err
		}
	}
	return stream.Purge(ctx, jetstream.WithPurgeSequence(processed+1))
}

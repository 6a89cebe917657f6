package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/domain"
)

// The number of shares into which each stream is cut. They are part of the stored format: a source's lane and an
// underlying's partition never change. Replicas beyond these numbers stand by.
const (
	Lanes      = 8
	Partitions = 16
)

// Stream is one of the two streams.
type Stream struct {
	name   string
	filter string // of one share, with %d for its number
}

// Input holds what publishers send. The server files each message under its source's lane.
// Log holds what ingest has validated, by the underlying's partition.
var (
	Input = Stream{"TICKMARK_IN", "tickmark.lane.%d.>"}
	Log   = Stream{"TICKMARK_LOG", "tickmark.log.%d"}
)

// Name returns the stream's name in JetStream.
func (s Stream) Name() string { return s.name }

func (s Stream) subject(share int) string { return fmt.Sprintf(s.filter, share) }

// subjects returns all that a share reads. A subject that is not tickmark.in.<kind>.<source> is filed in no lane, so
// the first lane takes those too, and ingest can refuse them.
func (s Stream) subjects(share int) []string {
	if s == Input && share == 0 {
		return []string{s.subject(share), anyInput}
	}
	return []string{s.subject(share)}
}

const anyInput = "tickmark.in.>"

// LaneOf returns a source's lane, as the server's partition function computes it.
func LaneOf(source string) int { return shareOf(source, Lanes) }

// PartitionOf returns an underlying's partition.
func PartitionOf(underlying string) int { return shareOf(underlying, Partitions) }

func shareOf(key string, n uint32) int {
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(key)) // a hash never fails
	return int(hash.Sum32() % n)
}

// StreamSettings shape a stream when Tickmark creates it. An existing stream is left as its operator has it.
type StreamSettings struct {
	Replicas int   // default 1
	MaxBytes int64 // of each stream; default DefaultMaxBytes
}

// DefaultMaxBytes is the size at which a stream starts to refuse messages.
const DefaultMaxBytes = 1 << 30

// createdKey holds a stream's identity. Unlike the server's own creation time, it survives a backup and restore
// of the stream, as the sequences do.
const createdKey = "tickmark.created"

func (b *Bus) config(s Stream) jetstream.StreamConfig {
	config := jetstream.StreamConfig{
		Name:     s.name,
		Subjects: []string{"tickmark.log.*"},
		Storage:  jetstream.FileStorage,
		Discard:  jetstream.DiscardNew, // a full stream pushes back; it drops nothing
		MaxBytes: cmp.Or(b.streams.MaxBytes, DefaultMaxBytes),
		Replicas: cmp.Or(b.streams.Replicas, 1),
		Metadata: map[string]string{createdKey: strconv.FormatInt(time.Now().UnixMicro(), 10)},
	}
	if s == Input {
		config.Subjects = []string{anyInput}
		config.SubjectTransform = &jetstream.SubjectTransformConfig{
			Source:      "tickmark.in.*.*",
			Destination: fmt.Sprintf("tickmark.lane.{{partition(%d,2)}}.{{wildcard(1)}}.{{wildcard(2)}}", Lanes),
		}
	}
	return config
}

// EnsureStreams creates the streams that are missing, and checks that the others cannot lose messages.
func (b *Bus) EnsureStreams(ctx context.Context) error {
	for _, s := range []Stream{Input, Log} {
		if _, err := b.open(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

// open returns a handle with fresh information on the stream, which it creates if need be.
func (b *Bus) open(ctx context.Context, s Stream) (jetstream.Stream, error) {
	if err := b.checkVersion(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := b.ask(ctx, s)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = b.js.CreateStream(ctx, b.config(s))
		if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) { // another service was first
			stream, err = b.js.Stream(ctx, s.name)
		}
	}
	if err == nil {
		err = b.checkShape(s, &stream.CachedInfo().Config)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("stream %s does not answer: %w", s.name, err)
	}
	if err != nil {
		return nil, fmt.Errorf("stream %s (Tickmark needs JetStream): %w", s.name, err)
	}
	return stream, nil
}

func (b *Bus) checkShape(s Stream, have *jetstream.StreamConfig) error {
	switch {
	case b.conn.MaxPayload() < domain.MaxMessageBytes:
		return fmt.Errorf("the server's max_payload is %d; raise it to %d", b.conn.MaxPayload(), domain.MaxMessageBytes)
	case have.Retention != jetstream.LimitsPolicy || have.Discard != jetstream.DiscardNew || have.MaxAge != 0 || have.MaxMsgsPerSubject > 0:
		return errors.New("it could drop unread messages; give it limits retention, discard new, and no limit on age or on messages per subject")
	case s == Input && (have.SubjectTransform == nil || *have.SubjectTransform != *b.config(s).SubjectTransform):
		return errors.New("it lacks the subject transform that files messages into lanes; let Tickmark create it")
	}
	return nil
}

// Renew gives a stream a new identity, as if it had been created now, unless it has another than this already.
// A stream that has gone back in time needs one, since it gives out the same sequences again.
func (b *Bus) Renew(ctx context.Context, s Stream, created domain.Instant) error {
	stream, err := b.open(ctx, s)
	if err != nil || boundsOf(stream.CachedInfo()).Created != created {
		return err
	}
	config := stream.CachedInfo().Config
	renewed := b.config(s).Metadata
	delete(config.Metadata, createdKey)
	maps.Copy(renewed, config.Metadata)
	config.Metadata = renewed
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if _, err := b.js.UpdateStream(ctx, config); err != nil {
		return fmt.Errorf("update stream %s: %w", s.name, err)
	}
	return nil
}

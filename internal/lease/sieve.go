package lease

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// A batch that fails for no outage is passed on again in pieces, and the piece that fails in smaller ones. That gets
// past a batch that was only too large, and otherwise finds the one input that is to blame.
const (
	firstPiece = 256 // entries
	narrowing  = 16
	// strikesToHalt is how often an input must fail by itself.
	strikesToHalt = 3
)

// suspicion is a range of inputs of which one may be unprocessable. It outlasts the tenure that failed.
type suspicion struct {
	from, through store.Place
	piece         int // how many entries to pass on at once; 0 while nothing is suspected
	strikes       int // of the one input that it has been narrowed to
}

func (s suspicion) covers(sequence uint64) bool {
	return s.piece > 0 && s.from.Sequence <= sequence && sequence <= s.through.Sequence
}

// sieve stands between a share's follower and its Serve. As a rule it passes each batch on as it is. It takes out what
// is set aside, cuts up what is suspected, and remembers what Serve has in hand.
type sieve struct {
	tenure  *Tenure
	out     chan<- Batch
	suspect suspicion
	passed  Batch     // an empty one, at the last message that has been passed on whole
	inHand  suspicion // what to suspect if Serve fails now

	mu      sync.Mutex
	removed []removal // whose rejections are yet to be committed
}

type removal struct {
	sequence uint64
	domain.Rejection
}

func newSieve(t *Tenure, out chan<- Batch) *sieve {
	return &sieve{tenure: t, out: out, suspect: t.suspect, passed: Batch{Stream: t.Stream, Through: t.Checkpoint, Reached: t.Reached}}
}

func (s *sieve) concerns(m bus.Message) bool {
	return s.suspect.covers(m.Sequence) || s.isStray(&m) ||
		slices.ContainsFunc(s.tenure.Aside, func(p store.Place) bool { return p.Sequence == m.Sequence })
}

func (s *sieve) isStray(m *bus.Message) bool {
	return s.tenure.Role == store.Pricer && bus.IsStray(m.Data)
}

// pass hands a batch on to Serve.
func (s *sieve) pass(ctx context.Context, batch Batch) error {
	s.passed.Stream = batch.Stream
	for {
		i := slices.IndexFunc(batch.Messages, s.concerns)
		var err error
		switch {
		case i < 0:
			return s.sendWhole(ctx, batch)
		case i > 0:
			err = s.sendWhole(ctx, *batch.Cut(i))
		case s.isStray(&batch.Messages[0]):
			stray := &batch.Messages[0]
			s.remove(stray.Sequence, s.whole(stray).Reject(domain.Refuse(domain.Malformed, "",
				"this is no record of ingest's, and is ignored; nothing else may publish to tickmark.log.*, or name it as a reply subject")))
			batch.Messages = batch.Messages[1:]
		default:
			err = s.sendPieces(ctx, batch.Cut(1))
		}
		if err != nil {
			return err
		}
	}
}

func (s *sieve) sendWhole(ctx context.Context, batch Batch) error {
	var blame suspicion
	if n := len(batch.Messages); n > 0 {
		blame = suspicion{from: store.Place{Sequence: batch.Messages[0].Sequence}, piece: firstPiece}
		blame.through = store.Place{Sequence: batch.Messages[n-1].Sequence, Entry: math.MaxInt}
	}
	s.passed = Batch{Stream: batch.Stream, Through: batch.Through, Reached: batch.Reached}
	return s.send(ctx, batch, blame)
}

// send returns once Serve has taken the batch, and so has done with the one before.
func (s *sieve) send(ctx context.Context, batch Batch, blame suspicion) error {
	select {
	case s.out <- batch:
		s.inHand = blame
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// sendPieces passes on a batch of one message. The checkpoint moves only after the last piece; should the share start
// again before that, a pricer knows the earlier ones for repeats.
func (s *sieve) sendPieces(ctx context.Context, batch *Batch) error {
	m := &batch.Messages[0]
	entries, splits := s.entries(m)
	place := func(entry int) store.Place { return store.Place{Sequence: m.Sequence, Entry: entry} }
	var to int
	for from := 0; from < len(entries); from = to {
		if to = from + 1; slices.Contains(s.tenure.Aside, place(from)) {
			s.remove(m.Sequence, entries[from].Reject(domain.Refuse(domain.SetAside, "",
				"it could not be processed, and an operator has set it aside; core.gaps has the error")))
			continue
		}
		size := s.pieceAt(place(from))
		for to < len(entries) && to-from < size && s.pieceAt(place(to)) == size && !slices.Contains(s.tenure.Aside, place(to)) {
			to++
		}
		piece := *m
		if splits {
			piece.Data = bus.Record(entries[from:to])
		}
		if err := s.sendPiece(ctx, piece, place(from), place(to-1)); err != nil {
			return err
		}
	}
	batch.Messages = nil
	return s.sendWhole(ctx, *batch)
}

func (s *sieve) pieceAt(p store.Place) int {
	if s.suspect.piece > 0 && s.suspect.from.Compare(p) <= 0 && p.Compare(s.suspect.through) <= 0 {
		return s.suspect.piece
	}
	return math.MaxInt
}

func (s *sieve) sendPiece(ctx context.Context, piece bus.Message, from, through store.Place) error {
	blame := suspicion{from: from, through: through, piece: max(min(through.Entry-from.Entry+1, firstPiece*narrowing)/narrowing, 1)}
	if from == through {
		if blame.strikes = 1; s.suspect.from == from {
			blame.strikes += s.suspect.strikes
		}
	}
	batch := s.passed
	batch.Messages = []bus.Message{piece}
	if blame.strikes < strikesToHalt {
		return s.send(ctx, batch, blame)
	}
	// This trial decides. The empty batch before it shows that Serve works without the input, and the one after, with it.
	if err := s.send(ctx, s.passed, suspicion{}); err != nil {
		return err
	}
	if err := s.send(ctx, batch, blame); err != nil {
		return err
	}
	return s.send(ctx, s.passed, suspicion{})
}

// entries returns the inputs in a message, and whether it can be split into them. If not, it is one input.
func (s *sieve) entries(m *bus.Message) (entries []bus.Entry, splits bool) {
	if s.tenure.Role == store.Pricer {
		if entries, err := bus.ReadRecord(nil, m.Data); err == nil {
			return entries, true
		}
	}
	return []bus.Entry{*s.whole(m)}, false
}

func (s *sieve) whole(m *bus.Message) *bus.Entry {
	kind, source := m.Route()
	return &bus.Entry{
		Origin: domain.Origin{Stream: s.passed.Stream, Sequence: m.Sequence}, Kind: kind, Source: domain.Label(source), Received: m.Received, Raw: m.Data,
	}
}

func (s *sieve) remove(sequence uint64, r domain.Rejection) {
	s.tenure.Log.Warn("storing an input as a rejection", "message", sequence, "reason", r.Reason.Message)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.removed = append(s.removed, removal{sequence, r})
}

// rejections returns, once, those of the inputs that were taken out up to a checkpoint.
func (s *sieve) rejections(checkpoint uint64) (list []domain.Rejection) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.removed) > 0 && s.removed[0].sequence <= checkpoint {
		list, s.removed = append(list, s.removed[0].Rejection), s.removed[1:]
	}
	return list
}

// describe names an input for the operator. It quotes no payload, since /readyz needs no token.
func describe(stream bus.Stream, input store.Place) string {
	if stream == bus.Log {
		return fmt.Sprintf("entry %d of message %d of stream %s", input.Entry, input.Sequence, stream.Name())
	}
	return fmt.Sprintf("message %d of stream %s", input.Sequence, stream.Name())
}

package bus

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats.go"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
)

// The subjects on which the services announce what they have committed.
const (
	SubjectRun      = "tickmark.out.run"
	SubjectEvent    = "tickmark.out.event"
	SubjectRejected = "tickmark.out.rejected"
	SubjectAlert    = "tickmark.out.alert"
)

// RunNotice is the message on SubjectRun.
type RunNotice struct {
	RunID      int64          `json:"run_id"`
	Purpose    string         `json:"purpose"`
	Underlying string         `json:"underlying"`
	Date       domain.Date    `json:"date,omitzero"`
	ValuedAt   domain.Instant `json:"valued_at,omitzero"`
	Spot       float64        `json:"spot,omitzero"`
	Positions  int            `json:"positions"`
	Failed     int            `json:"failed"`
	TraceID    string         `json:"trace_id,omitzero"`
}

// AnnounceRun tells subscribers of a stored run. It is a hint, sent at most once: the next run supersedes it.
func (b *Bus) AnnounceRun(notice *RunNotice) {
	if body, err := json.Marshal(notice); err == nil {
		_ = b.conn.Publish(SubjectRun, body) // see above
	}
}

// OnRun calls notify for each announced run, until stop is called.
func (b *Bus) OnRun(notify func(RunNotice)) (stop func(), err error) {
	subscription, err := b.conn.Subscribe(SubjectRun, func(msg *nats.Msg) {
		var notice RunNotice
		if json.Unmarshal(msg.Data, &notice) == nil {
			notify(notice)
		}
	})
	return func() { _ = subscription.Unsubscribe() }, err
}

// Outbox holds announcements that must go out at least once. It is committed with what it announces, and
// cleared when it has been sent.
type Outbox []byte

type outboxContent struct {
	Events     []jsontext.Value `json:"events"`
	Rejections []jsontext.Value `json:"rejections"`
}

// announcedPayloadBytes is how much of a refused payload travels with its rejection; the stored one is whole.
const announcedPayloadBytes = 4096

// Brief returns a rejection with its payload and its reason cut to lengths that suit a message.
func Brief(r domain.Rejection) domain.Rejection {
	r.Payload, r.Reason = r.Payload[:min(len(r.Payload), announcedPayloadBytes)], briefReason(r.Reason)
	return r
}

// briefReason leaves out the middle of a reason that quotes much of its input.
func briefReason(r domain.Reason) domain.Reason {
	const head, tail = 1500, 500
	if len(r.Message) > head+tail {
		r.Message = strings.ToValidUTF8(r.Message[:head-len(" … ")]+" … "+r.Message[len(r.Message)-tail:], "")
	}
	return r
}

var anyBytes = jsontext.AllowInvalidUTF8(true)

// NewOutbox returns the announcements of events and rejections, or nil if there are none.
func NewOutbox(events []domain.Event, rejections []domain.Rejection) (Outbox, error) {
	if len(events)+len(rejections) == 0 {
		return nil, nil
	}
	brief := make([]domain.Rejection, len(rejections))
	for i, r := range rejections {
		brief[i] = Brief(r)
	}
	return json.Marshal(struct {
		Events     []domain.Event     `json:"events"`
		Rejections []domain.Rejection `json:"rejections"`
	}{events, brief}, anyBytes)
}

// Send publishes an outbox, and returns once the server has it.
func (b *Bus) Send(ctx context.Context, outbox Outbox) error {
	var content outboxContent
	if err := json.Unmarshal(outbox, &content); err != nil {
		return fmt.Errorf("read the outbox: %w", err)
	}
	return b.announce(ctx, map[string][]jsontext.Value{SubjectEvent: content.Events, SubjectRejected: content.Rejections})
}

// AnnounceAlerts publishes stored alerts, and returns once the server has them.
func (b *Bus) AnnounceAlerts(ctx context.Context, alerts []report.Alert) (err error) {
	const listedRuns = 10_000 // which fit a message many times over
	bodies := make([]jsontext.Value, len(alerts))
	for i, alert := range alerts {
		alert.RunIDs = alert.RunIDs[:min(len(alert.RunIDs), listedRuns)]
		if bodies[i], err = json.Marshal(&alert); err != nil {
			return err
		}
	}
	return b.announce(ctx, map[string][]jsontext.Value{SubjectAlert: bodies})
}

func (b *Bus) announce(ctx context.Context, messages map[string][]jsontext.Value) error {
	reconnects, unflushed := b.conn.Stats().Reconnects, 0
	for subject, bodies := range messages {
		for _, body := range bodies {
			if len(body) > domain.MaxMessageBytes {
				body = shortened(body)
			}
			err := b.conn.Publish(subject, body)
			if unflushed += len(body); err == nil && unflushed > domain.MaxMessageBytes { // so that no flush outlasts its timeout
				unflushed, err = 0, b.flush(ctx)
			}
			if err != nil {
				return err
			}
		}
	}
	err := b.flush(ctx)
	if err == nil && b.conn.Stats().Reconnects != reconnects { // the flush vouches only for the new connection
		return errors.New("the connection to NATS broke on the way")
	}
	return err
}

func (b *Bus) flush(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return b.conn.FlushWithContext(ctx)
}

// shortened makes a rejection brief that was committed whole, as schema 2 allowed.
func shortened(body jsontext.Value) jsontext.Value {
	var r domain.Rejection
	if json.Unmarshal(body, &r) == nil {
		body, _ = json.Marshal(Brief(r), anyBytes) // it has just been read
	}
	return body
}

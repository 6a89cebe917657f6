package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/tickmark/tickmark/internal/domain"
)

// A publisher learns what became of its messages by a request to tickmark.receipt.<source>. The source is in the
// subject so that NATS permissions can keep each feed to its own.
const receiptPrefix = "tickmark.receipt."

// ReceiptRequest asks about a source's messages in a range of input sequences.
type ReceiptRequest struct {
	From    uint64 `json:"from"`
	Through uint64 `json:"through"`
	// FromItem skips the items of message From before it: for the next page of rejections.
	FromItem int `json:"from_item,omitzero"`
	// Barrier repeats the last answer's, so that the wait ends even while the source keeps publishing.
	Barrier []uint64 `json:"barrier,omitzero"`
}

// Receipt is the answer.
type Receipt struct {
	// Applied says that every message of the range is committed or rejected, and Valued that the positions which
	// they affect have been valued too.
	Applied bool     `json:"applied"`
	Valued  bool     `json:"valued"`
	Barrier []uint64 `json:"barrier,omitzero"`
	// Rejections are those of the range, in order, once it is applied. More says that others follow the last.
	Rejections []domain.Rejection `json:"rejections"`
	More       bool               `json:"more,omitzero"`
	// Halted says why the range cannot be applied until an operator steps in.
	Halted string `json:"halted,omitzero"`
	// Error says why there is no answer this time.
	Error string `json:"error,omitzero"`
}

// ErrNoIngest is returned when no ingest service is there to answer.
var ErrNoIngest = errors.New("no ingest service is running")

// Receipt asks what has become of a source's messages so far.
func (b *Bus) Receipt(ctx context.Context, source string, request ReceiptRequest) (Receipt, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	body, err := json.Marshal(request)
	if err != nil {
		return Receipt{}, err
	}
	reply, err := b.conn.RequestWithContext(ctx, receiptPrefix+source, body)
	if errors.Is(err, nats.ErrNoResponders) {
		return Receipt{}, ErrNoIngest
	}
	var receipt Receipt
	if err == nil {
		err = json.Unmarshal(reply.Data, &receipt)
	}
	if err == nil && receipt.Error != "" {
		err = errors.New(receipt.Error)
	}
	if err != nil {
		return Receipt{}, fmt.Errorf("ask for a receipt: %w", err)
	}
	return receipt, nil
}

// ServeReceipts answers requests, together with the other replicas, until ctx ends.
func (b *Bus) ServeReceipts(ctx context.Context, answer func(context.Context, string, ReceiptRequest) Receipt) error {
	subscription, err := b.conn.QueueSubscribe(receiptPrefix+"*", "ingest", func(msg *nats.Msg) {
		if !isInbox(msg.Reply) {
			return
		}
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		var request ReceiptRequest
		receipt := Receipt{}
		if reason := domain.Unmarshal(msg.Data, &request); reason != nil {
			receipt.Error = reason.Message
		} else {
			receipt = answer(ctx, msg.Subject[len(receiptPrefix):], request)
		}
		if body, err := receipt.encode(); err == nil {
			_ = msg.Respond(body) // the asker tries again
		}
	})
	if err != nil {
		return err
	}
	<-ctx.Done()
	_ = subscription.Unsubscribe() // fails only on a closed connection
	return nil
}

// isInbox reports whether a subject may be answered to. Ingest may publish where its asker may not: into the log, to
// those who listen for announcements, and to the server's own API.
func isInbox(subject string) bool {
	return subject != "" && !strings.HasPrefix(subject, "$") && !slices.ContainsFunc([]string{"in", "lane", "log", "out", "receipt"},
		func(ours string) bool { return strings.HasPrefix(subject, "tickmark."+ours+".") })
}

// encode leaves to the next page the rejections that one message cannot hold.
func (r Receipt) encode() ([]byte, error) {
	for i := range r.Rejections {
		r.Rejections[i] = Brief(r.Rejections[i])
	}
	for {
		body, err := json.Marshal(r, anyBytes)
		if len(body) <= domain.MaxMessageBytes || len(r.Rejections) <= 1 {
			return body, err
		}
		r.Rejections, r.More = r.Rejections[:len(r.Rejections)/2], true
	}
}

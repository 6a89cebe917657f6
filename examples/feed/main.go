// Feed publishes ticks to Tickmark, and loses none. It reads one JSON tick on each line of its standard input:
//
//	go run ./examples/feed nats://127.0.0.1:4222 myfeed < ticks.jsonl
//
// It sends each until NATS has stored it, then waits until Tickmark has applied them, and prints any that were refused.
package main

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// patience is how long to keep trying. It outlasts an election in a cluster, and stays within the two minutes for
// which NATS remembers a message's id.
const patience = 90 * time.Second

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: feed NATS_URL SOURCE < ticks.jsonl")
	}
	if err := run(os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func run(url, source string) error {
	conn, err := nats.Connect(url, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(time.Second/2))
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	var first, last uint64
	sent, lines := 0, bufio.NewScanner(os.Stdin)
	for ; lines.Scan(); sent++ { // one at a time, which keeps them in order
		if last, err = publish(js, source, lines.Bytes()); err != nil {
			return fmt.Errorf("line %d may not have been stored: %w", sent+1, err)
		}
		if first == 0 {
			first = last
		}
	}
	if err := lines.Err(); err != nil || sent == 0 {
		return err
	}
	refused, err := awaitReceipt(conn, source, first, last)
	if err == nil {
		fmt.Printf("%d sent, %d refused\n", sent, refused)
	}
	return err
}

// retry calls try until it succeeds, or patience runs out.
func retry(try func(context.Context) error) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(200 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		err := try(ctx)
		if cancel(); err == nil || time.Now().After(deadline) {
			return err
		}
	}
}

// publish returns the message's sequence in the stream. Every try has the same id, so NATS stores only one of them.
func publish(js jetstream.JetStream, source string, tick []byte) (sequence uint64, err error) {
	id := source + "-" + rand.Text()
	err = retry(func(ctx context.Context) error {
		ack, err := js.Publish(ctx, "tickmark.in.tick."+source, tick, jetstream.WithMsgID(id))
		if err != nil {
			return err
		}
		if sequence = ack.Sequence; sequence == 0 { // NATS 2.10 remembers the id of a message that it refused
			id = source + "-" + rand.Text()
			return errors.New("acknowledged, but not stored")
		}
		return nil
	})
	return sequence, err
}

type question struct {
	From     uint64          `json:"from"`
	FromItem int             `json:"from_item,omitempty"`
	Through  uint64          `json:"through"`
	Barrier  json.RawMessage `json:"barrier,omitempty"`
}

type receipt struct {
	Applied, More bool
	Halted, Error string
	Barrier       json.RawMessage
	Rejections    []struct {
		Sequence uint64
		Item     int
		Reason   struct{ Message string }
	}
}

// awaitReceipt waits until the messages from first to last have been applied or refused, and prints the refusals.
func awaitReceipt(conn *nats.Conn, source string, first, last uint64) (refused int, err error) {
	ask := question{From: first, Through: last}
	for more := true; more && err == nil; {
		err = retry(func(ctx context.Context) error {
			body, _ := json.Marshal(ask)
			reply, err := conn.RequestWithContext(ctx, "tickmark.receipt."+source, body)
			if err != nil {
				return err
			}
			var r receipt
			if err := json.Unmarshal(reply.Data, &r); err != nil {
				return err
			}
			if r.Barrier != nil {
				ask.Barrier = r.Barrier
			}
			if !r.Applied {
				return fmt.Errorf("stored, but not yet applied %s%s", r.Halted, r.Error)
			}
			for _, rejection := range r.Rejections {
				fmt.Println("refused:", rejection.Reason.Message)
				refused, ask.From, ask.FromItem = refused+1, rejection.Sequence, rejection.Item+1
			}
			more = r.More
			return nil
		})
	}
	return refused, err
}

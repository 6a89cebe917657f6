package bus

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// One pull asks for a batch of messages, and lasts until they have come or it expires.
const (
	pullBytes     = 2 * batchBytes
	pullExpiry    = 10 * time.Second
	pullHeartbeat = time.Second
)

// puller draws messages from a consumer. The client library's own iterator will not do: it takes a stored message
// with no body and a Status header for the server's word, and waits for ever at one that is larger than a pull.
type puller struct {
	conn     *nats.Conn
	subject  string // of the consumer's pulls
	inbox    string
	incoming chan *nats.Msg
	silence  *time.Timer
	closed   chan struct{}
	close    func()

	pulls           int
	reply           string // of the pull under way
	messages, bytes int    // that it may still bring
	room            int    // the bytes that it asked for
}

func newPuller(conn *nats.Conn, subject string) (*puller, error) {
	const statuses = 64 // the heartbeats and endings that can come beside one pull's messages
	p := &puller{
		conn: conn, subject: subject, inbox: conn.NewInbox(), incoming: make(chan *nats.Msg, batchMessages+statuses),
		silence: time.NewTimer(pullExpiry), closed: make(chan struct{}),
	}
	subscription, err := conn.ChanSubscribe(p.inbox+".*", p.incoming)
	if err != nil {
		return nil, err
	}
	p.close = func() {
		_ = subscription.Unsubscribe() // fails only on a closed connection
		close(p.closed)
	}
	return p, nil
}

func (p *puller) pull(room int) error {
	p.pulls++
	p.reply, p.messages, p.bytes, p.room = fmt.Sprint(p.inbox, ".", p.pulls), batchMessages, room, room
	return p.conn.PublishRequest(p.subject, p.reply,
		fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"expires":%d,"idle_heartbeat":%d}`, batchMessages, room, pullExpiry, pullHeartbeat))
}

// next returns the next stored message.
func (p *puller) next() (*nats.Msg, error) {
	for {
		if p.messages == 0 || p.bytes <= 0 {
			if err := p.pull(pullBytes); err != nil {
				return nil, err
			}
		}
		msg, err := p.receive()
		if err != nil {
			return nil, err
		}
		if strings.HasPrefix(msg.Reply, "$JS.ACK.") { // which only the server can put there
			p.messages, p.bytes = p.messages-1, p.bytes-msg.Size()
			return msg, nil
		}
		if msg.Subject == p.reply {
			if err := p.heed(msg.Header.Get("Status"), msg.Header.Get("Description")); err != nil {
				return nil, err
			}
		}
	}
}

func (p *puller) receive() (*nats.Msg, error) {
	p.silence.Reset(2*pullHeartbeat + pullHeartbeat/2)
	select {
	case msg := <-p.incoming:
		return msg, nil
	case <-p.silence.C:
		return nil, errors.New("the server has sent no heartbeat")
	case <-p.closed:
		return nil, errClosed
	}
}

// heed acts on what the server says of the pull under way.
func (p *puller) heed(status, description string) error {
	const heartbeat, expired = "100", "408"
	nextIsTooLarge := strings.Contains(description, "Exceeds MaxBytes")
	switch {
	case status == heartbeat:
		return nil
	case nextIsTooLarge && p.messages == batchMessages: // for a whole pull
		return p.pull(2 * p.room)
	case nextIsTooLarge, status == expired:
		return p.pull(pullBytes)
	}
	return fmt.Errorf("the server has ended the reading: %s %s", status, description)
}

// Package bus holds all that Tickmark does with NATS: the two streams, reading them without gaps, publishing,
// and the announcements that follow a commit.
package bus

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Options say how to reach NATS. The URL may carry a user and password or a token, and may list several servers.
type Options struct {
	URL string
	// CredentialsFile is a NATS .creds file.
	CredentialsFile string
	// CAFile verifies the server; CertFile and KeyFile identify the client. Any of them turns TLS on.
	CAFile, CertFile, KeyFile string
	// InboxPrefix replaces _INBOX, so that permissions can keep one client's replies from another.
	InboxPrefix string
	// Name is shown by the server's monitoring.
	Name string
	// Wait makes Connect succeed while the server is away, and keep trying. Services wait; commands do not.
	Wait bool
	// Patience is how long Publish waits for an acknowledgement; by default DefaultPatience.
	Patience time.Duration
	// Streams is the shape in which missing streams are created.
	Streams StreamSettings
	Log     *slog.Logger
}

// Bus is a connection to NATS. It reconnects by itself, for ever.
type Bus struct {
	conn     *nats.Conn
	js       jetstream.JetStream
	streams  StreamSettings
	patience time.Duration
	roaming  roaming
}

// requestTimeout bounds one exchange with the server, after which it is tried again.
const requestTimeout = 3 * time.Second

// Connect opens a connection. No error or log line holds the URL, which may hold a secret.
func Connect(o Options) (*Bus, error) {
	log := o.Log
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	options := []nats.Option{
		nats.Name(o.Name), nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond),
		nats.RetryOnFailedConnect(o.Wait), nats.IgnoreAuthErrorAbort(), nats.PingInterval(5 * time.Second),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn("lost NATS; reconnecting", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("connected to NATS") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS reports an error", "error", err) }),
	}
	if o.CredentialsFile != "" {
		options = append(options, nats.UserCredentials(o.CredentialsFile))
	}
	if o.CAFile != "" {
		options = append(options, nats.RootCAs(o.CAFile))
	}
	if o.CertFile != "" || o.KeyFile != "" {
		options = append(options, nats.ClientCert(o.CertFile, o.KeyFile))
	}
	if o.InboxPrefix != "" {
		options = append(options, nats.CustomInboxPrefix(o.InboxPrefix))
	}
	conn, err := nats.Connect(o.URL, options...)
	if _, badURL := errors.AsType[*url.Error](err); badURL {
		return nil, errors.New("the NATS URL is malformed; write it as nats://host:4222")
	}
	if err != nil {
		return nil, fmt.Errorf("connect to NATS: %w", err)
	}
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		conn.Close()
		return nil, err
	}
	return &Bus{conn: conn, js: js, streams: o.Streams, patience: cmp.Or(o.Patience, DefaultPatience)}, nil
}

// Close sends what is buffered, if it can, and closes the connection.
func (b *Bus) Close() { b.conn.Close() }

// Connected returns nil while the connection is up. It asks the server nothing.
func (b *Bus) Connected() error {
	if b.conn.IsConnected() {
		return nil
	}
	if err := b.conn.LastError(); err != nil {
		return fmt.Errorf("not connected to NATS: %w", err)
	}
	return errors.New("not connected to NATS")
}

// Package natsd runs a real nats-server, with JetStream, inside this process.
package natsd

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// Config describes a server.
type Config struct {
	// Dir holds the streams.
	Dir string
	// Address is host:port. Port 0 picks a free one, and no host means loopback.
	Address string
	// SyncInterval is how often streams are synced to disk. Zero syncs each message before acknowledging it.
	// Otherwise a power cut can lose that much of what was acknowledged; a crash of the process loses nothing.
	SyncInterval time.Duration
	// File, if set, is a nats-server configuration file with further settings, such as TLS, users or a cluster.
	File string
	Log  *slog.Logger
}

// Server is a running nats-server. If it can no longer store messages, it is started again.
type Server struct {
	config Config         // with the port that was picked
	server *server.Server // the supervisor's, and nil while it is stopped
	stop   context.CancelFunc
	ended  chan struct{}
}

// Start returns once the server has recovered its streams and accepts connections.
func Start(ctx context.Context, config Config) (*Server, error) {
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	s := &Server{config: config, ended: make(chan struct{})}
	running, err := s.launch(ctx)
	if err != nil {
		return nil, err
	}
	s.server, s.config.Address = running, running.Addr().String()
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	go s.supervise(ctx)
	return s, nil
}

func (s *Server) launch(ctx context.Context) (*server.Server, error) {
	options, err := s.config.options()
	if err != nil {
		return nil, err
	}
	inner, err := server.NewServer(options)
	if err != nil {
		return nil, fmt.Errorf("NATS: %w", err)
	}
	log := &logger{log: s.config.Log.With("service", "nats"), fatal: make(chan error, 1)}
	inner.SetLogger(log, false, false)
	inner.Start()
	for !inner.ReadyForConnections(50 * time.Millisecond) {
		select {
		case err = <-log.fatal:
		default:
			err = ctx.Err()
		}
		if err != nil {
			shutDown(inner)
			return nil, fmt.Errorf("NATS: %w", err)
		}
	}
	return inner, nil
}

func (c *Config) options() (*server.Options, error) {
	host, portText, err := net.SplitHostPort(OnLoopbackByDefault(c.Address))
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return nil, fmt.Errorf("the NATS address %q is not host:port, such as 127.0.0.1:4222", c.Address)
	}
	options := new(server.Options)
	if c.File != "" {
		if err := options.ProcessConfigFile(c.File); err != nil {
			return nil, err
		}
	}
	options.Host, options.Port = host, cmp.Or(int(port), server.RANDOM_PORT)
	options.NoSigs, options.JetStream, options.StoreDir = true, true, c.Dir
	options.SyncAlways, options.SyncInterval = c.SyncInterval == 0, c.SyncInterval
	// The streams have limits of their own. The server's default, a share of the free disk, could refuse them later.
	options.JetStreamMaxStore, options.JetStreamMaxMemory = 1<<50, -1
	return options, nil
}

// OnLoopbackByDefault gives an address that is only a port, such as :4222, the loopback host.
func OnLoopbackByDefault(address string) string {
	if strings.HasPrefix(address, ":") {
		return "127.0.0.1" + address
	}
	return address
}

// Address returns the host and port on which the server listens.
func (s *Server) Address() string { return s.config.Address }

// URL returns what clients connect to.
func (s *Server) URL() string { return "nats://" + s.config.Address }

// Stop closes the connections, flushes the streams and waits for the server to end. A second call does nothing.
func (s *Server) Stop() {
	s.stop()
	<-s.ended
}

// logger passes the server's log to slog, and its fatal errors to Start.
type logger struct {
	log   *slog.Logger
	fatal chan error
}

func (l *logger) Tracef(string, ...any)              {}
func (l *logger) Debugf(string, ...any)              {}
func (l *logger) Noticef(format string, args ...any) { l.log.Debug(fmt.Sprintf(format, args...)) }
func (l *logger) Warnf(format string, args ...any)   { l.log.Warn(fmt.Sprintf(format, args...)) }
func (l *logger) Errorf(format string, args ...any)  { l.log.Error(fmt.Sprintf(format, args...)) }

func (l *logger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	select {
	case l.fatal <- fmt.Errorf(format, args...):
	default:
	}
}

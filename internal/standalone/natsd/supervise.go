package natsd

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const checkEvery = time.Second

// supervise keeps the server able to store messages. After one failed write, as on a full disk, JetStream ignores every
// publisher until it is restarted. So it is stopped at once, which every client notices, and is started again as soon
// as the disk takes writes.
func (s *Server) supervise(ctx context.Context) {
	defer close(s.ended)
	complained := false
	for ticks := time.Tick(checkEvery); ; {
		select {
		case <-ctx.Done():
			shutDown(s.server)
			return
		case <-ticks:
		}
		if s.server != nil {
			if err := check(s.server); err != nil {
				s.config.Log.Error("NATS cannot store messages; stopping it until it can", "error", err)
				shutDown(s.server)
				s.server, complained = nil, false
			}
			continue
		}
		err := s.tryDisk()
		if err == nil {
			s.server, err = s.launch(ctx)
		}
		if err == nil {
			s.config.Log.Info("NATS is running again")
		} else if !complained && ctx.Err() == nil {
			s.config.Log.Error("cannot start NATS; trying every second", "error", err)
			complained = true
		}
	}
}

// check returns the failures that a restart mends.
func check(running *server.Server) error {
	if !running.JetStreamEnabled() {
		return errors.New("JetStream has shut itself down")
	}
	for _, trouble := range running.Healthz(&server.HealthzOptions{Details: true}).Errors {
		if strings.Contains(trouble.Error, "write error") {
			return errors.New(trouble.Error)
		}
	}
	return nil
}

// tryDisk returns nil if there is room for the server to recover its streams and to go on for a while.
func (s *Server) tryDisk() error {
	const megabytes = 16
	file, err := os.Create(filepath.Join(s.config.Dir, "room"))
	if err != nil {
		return err
	}
	block := make([]byte, 1<<20)
	_, _ = rand.Read(block) // it never fails; zeros would take no room on a disk that compresses
	for i := 0; i < megabytes && err == nil; i++ {
		_, err = file.Write(block)
	}
	return errors.Join(err, file.Sync(), file.Close(), os.Remove(file.Name()))
}

func shutDown(running *server.Server) {
	if running != nil {
		running.Shutdown()
		running.WaitForShutdown()
	}
}

package natsd

import (
	"strings"
	"testing"
	"time"
)

func TestItSyncsAlwaysUnlessToldOtherwise(t *testing.T) {
	for _, interval := range []time.Duration{0, time.Second} {
		s, err := Start(t.Context(), Config{Dir: t.TempDir(), Address: ":0", SyncInterval: interval})
		if err != nil {
			t.Fatal(err)
		}
		if got := s.server.JetStreamConfig(); got.SyncAlways != (interval == 0) || interval > 0 && got.SyncInterval != interval {
			t.Errorf("asked for %v, it runs with %+v", interval, got)
		}
		if !strings.HasPrefix(s.Address(), "127.0.0.1:") {
			t.Errorf("with no host, it listens on %s", s.Address())
		}
		if _, err := Start(t.Context(), Config{Dir: t.TempDir(), Address: s.Address()}); err == nil || !strings.Contains(err.Error(), "in use") {
			t.Errorf("a taken port gave %v", err)
		}
		s.Stop()
	}
}

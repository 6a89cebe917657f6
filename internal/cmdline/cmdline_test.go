package cmdline

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
)

type failing struct{ err error }

func (f *failing) Run() error { return f.err }

func TestErrorsBecomeStatuses(t *testing.T) {
	for _, c := range []struct {
		err     error
		status  int
		printed string
	}{
		{nil, ExitDone, ""},
		{ErrSomeFailed, ExitSomeFailed, ""},
		{fmt.Errorf("row 7: %w", ErrSomeFailed), ExitSomeFailed, "test: row 7: some rows failed\n"},
		{context.Canceled, ExitUnusable, "test: interrupted\n"},
		{errors.New("dial nats://me:hunter2@bus"), ExitUnusable, "test: dial nats://***@bus\n"},
	} {
		var printed strings.Builder
		status := Program{Name: "test", Grammar: &failing{c.err}}.Run(t.Context(), nil, &Console{Out: &printed, Err: &printed})
		if status != c.status || printed.String() != c.printed {
			t.Errorf("%v exits %d and prints %q", c.err, status, &printed)
		}
	}
}

func TestDuration(t *testing.T) {
	const refused = -1
	for text, want := range map[string]time.Duration{
		"": 0, "250ms": 250 * time.Millisecond, "1h30m": 90 * time.Minute, "30d": 720 * time.Hour, "1.5d": 36 * time.Hour,
		"30": refused, "-1s": refused, "d": refused, "1h1d": refused, "200000d": refused,
	} {
		got := Duration(refused)
		if err := got.UnmarshalText([]byte(text)); time.Duration(got) != want || (err != nil) != (want == refused) {
			t.Errorf("%q gives %v, %v", text, time.Duration(got), err)
		}
	}
}

func TestBytes(t *testing.T) {
	const refused = -1
	for text, want := range map[string]Bytes{
		"1024": 1024, "512MiB": 512 << 20, "10 gb": 1e10, "": refused, "1.5GiB": refused, "-1": refused, "1G": refused, "99999999TiB": refused,
	} {
		got := Bytes(refused)
		if err := got.UnmarshalText([]byte(text)); got != want || (err != nil) != (want == refused) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestAnEmptyNATSURLIsNotTakenForThisMachine(t *testing.T) {
	if err := new(NATS).Check(); err == nil {
		t.Error("it passed")
	}
}

func TestAPasswordIsNotTakenForAHost(t *testing.T) {
	for url, sound := range map[string]bool{
		"nats://me:a%2Fb@one:4222, tls://token@two": true, "postgres://db/risk?user=me@tenant": true, "postgres:///risk?host=@socket": true,
		"nats://one, nats://base/64@two": false, "postgres://me:12/34@db/risk": false, "nats://me:12#34@one": false, "nats://me:12?34@one": false,
	} {
		check := (&NATS{URL: url}).Check
		if strings.HasPrefix(url, "postgres") {
			check = (&Database{URL: url}).Check
		}
		if err := check(); (err == nil) != sound {
			t.Errorf("%s gave %v", url, err)
		}
	}
}

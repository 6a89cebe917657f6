package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/testenv"
)

// TestSystem shares one build of the programs among the tests that run them.
func TestSystem(t *testing.T) {
	testenv.Slow(t)
	bin, err := build(t.Context(), t.TempDir())
	testenv.Must(t, err)
	newTrial := func(t *testing.T, faults []*kind) *trial {
		dir := t.TempDir()
		t.Cleanup(func() {
			if t.Failed() {
				showLogs(t, dir)
			}
		})
		return &trial{seed: 1, faults: faults, ttl: 2 * time.Second, pace: 250 * time.Millisecond, bin: bin, dir: dir, progress: t.Output()}
	}

	t.Run("comes through every kind of fault", func(t *testing.T) {
		kinds, err := possible(kinds, t.TempDir(), t.Output())
		testenv.Must(t, err)
		result, err := newTrial(t, deal(kinds, 1, len(kinds))).run(t.Context())
		testenv.Must(t, err)
		var text strings.Builder
		result.print(&text)
		t.Log(text.String())
		for _, k := range kinds {
			if !strings.Contains(text.String(), k.what+" | 1 |") {
				t.Errorf("the report does not count one %s", k.name)
			}
		}
		if result.replayed == 0 {
			t.Error("no run was replayed")
		}
	})

	t.Run("fails with the fence off", func(t *testing.T) {
		pauses, err := kindsNamed([]string{"pause-pricer"})
		testenv.Must(t, err)
		unfenced := newTrial(t, deal(pauses, 1, 30)) // it ends at the first pause that finds a run owed, as most do
		// It still names and locks the transaction, so that only the refusal is missing.
		unfenced.tamper = `
			CREATE OR REPLACE FUNCTION core.fence(a_role text, a_number int, a_owner text, a_epoch bigint, a_tenure uuid, a_commits bigint, a_closings bigint)
			RETURNS timestamptz LANGUAGE sql AS $$
				SELECT set_config('application_name', format('tickmark %s %s epoch %s', a_role, a_number, a_epoch), true);
				SELECT clock_timestamp() FROM core.leases WHERE (role, number) = (a_role, a_number) FOR KEY SHARE $$`
		if _, err := unfenced.run(t.Context()); err == nil || !strings.Contains(err.Error(), "stored a stale valuation") {
			t.Errorf("with no fence: %v", err)
		}
	})

	t.Run("fails if one number differs", func(t *testing.T) {
		skewed := newTrial(t, nil)
		skewed.tamper = `
			CREATE FUNCTION skew() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.cash_flow := NEW.cash_flow * (1 + 1e-15); RETURN NEW; END $$;
			CREATE TRIGGER skew BEFORE INSERT ON core.events FOR EACH ROW EXECUTE FUNCTION skew()`
		if _, err := skewed.run(t.Context()); err == nil || !strings.HasPrefix(err.Error(), "the standing events differ") {
			t.Errorf("with skewed cash flows: %v", err)
		}
	})

	t.Run("fails if events are reversed and repeated, though their net is right", func(t *testing.T) {
		flooded := newTrial(t, nil)
		flooded.tamper = `
			CREATE FUNCTION flood() RETURNS trigger LANGUAGE plpgsql AS $$
			DECLARE
				e core.events := NEW;
			BEGIN
				FOR i IN 1..20 LOOP
					e.number := 1000 * i + NEW.number; e.kind := NEW.kind; e.cash_flow := NEW.cash_flow; e.corrects := NULL;
					INSERT INTO core.events SELECT e.*;
					e.corrects := e.number; e.number := e.number + 500; e.kind := 'correction'; e.cash_flow := -NEW.cash_flow;
					INSERT INTO core.events SELECT e.*;
				END LOOP;
				RETURN NULL;
			END $$;
			CREATE TRIGGER flood AFTER INSERT ON core.events FOR EACH ROW WHEN (NEW.kind = 'expiry' AND NEW.number < 500) EXECUTE FUNCTION flood()`
		if _, err := flooded.run(t.Context()); err == nil || !strings.HasPrefix(err.Error(), "too many events") {
			t.Errorf("with a flood: %v", err)
		}
	})
}

func showLogs(t *testing.T, dir string) {
	const tail = 8 << 10
	logs, _ := filepath.Glob(filepath.Join(dir, "*", "*.log")) // the pattern is valid
	for _, path := range logs {
		text, err := os.ReadFile(path)
		t.Logf("%s (%v):\n%s", path, err, text[max(len(text)-tail, 0):])
	}
}

func TestFamilyEndsWithItsLifeline(t *testing.T) {
	f, err := newFamily()
	testenv.Must(t, err)
	running, paused := f.add(filepath.Join(t.TempDir(), "a.log"), "sleep", "600"), f.add(filepath.Join(t.TempDir(), "b.log"), "sleep", "600")
	testenv.Must(t, errors.Join(running.start(), paused.start()))
	testenv.Must(t, errors.Join(paused.signal(syscall.SIGSTOP), f.casualty()))
	f.lifeline.Close() // as the kernel does, however this process ends
	testenv.Eventually(t, func() error {
		if !running.exited() || !paused.exited() {
			return errors.New("a process is left")
		}
		return nil
	})
	if err := f.casualty(); err == nil {
		t.Error("a process ended unnoticed")
	}
	f.end()
}

func TestSeedDecidesLoadAndFaults(t *testing.T) {
	play := func(seed uint64) (messages []message) {
		for s := newScript(seed, 3); s.step < 200; {
			messages = append(messages, s.next()...)
		}
		return messages
	}
	if first := play(7); !reflect.DeepEqual(first, play(7)) || reflect.DeepEqual(first, play(8)) {
		t.Error("the load does not follow the seed")
	}
	if first := deal(kinds, 7, 200); len(first) != 200 || !slices.Equal(first, deal(kinds, 7, 200)) || slices.Equal(first, deal(kinds, 8, 200)) {
		t.Error("the faults do not follow the seed")
	}
}

func TestBadFlagsAreRefused(t *testing.T) {
	for flag, says := range map[string]string{"--only=flood": "kill-pricer", "--lease-ttl=1ms": "at least 1s", "--faults=-1": "--faults"} {
		var text strings.Builder
		if status := program().Run(t.Context(), []string{flag}, &cmdline.Console{Out: io.Discard, Err: &text}); status != cmdline.ExitUnusable || !strings.Contains(text.String(), says) {
			t.Errorf("%s exits %d with %q", flag, status, text.String())
		}
	}
}

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// TestMain lets the test binary stand in for the program.
func TestMain(m *testing.M) {
	if os.Getenv("RUN_AS_FEED") != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func TestFeedsLoseNothingWhileNATSRestarts(t *testing.T) {
	nats := testenv.NATS(t)
	s := stack.Start(t, stack.Options{NATSURL: nats.URL()})
	for source, program := range map[string][]string{"go": {os.Args[0]}, "python": {testenv.Python(t), "../feed.py"}} {
		cmd := exec.Command(program[0], append(program[1:], nats.URL(), source)...)
		cmd.Env = append(os.Environ(), "RUN_AS_FEED=1")
		input, err := cmd.StdinPipe()
		testenv.Must(t, err)
		feed := testenv.StartCommand(t, cmd)
		send := func(second, price int) {
			fmt.Fprintf(input, `{"underlying":"%s","time":"2026-03-02T15:00:%02dZ","price":%d}`+"\n", source, second, price)
		}
		prices := func() string {
			return fmt.Sprint(testenv.Query[float64](t, s.DatabaseURL, `SELECT price FROM ticks WHERE source = $1 ORDER BY seq`, source))
		}
		send(1, 101)
		testenv.Eventually(t, func() error {
			if prices() != "[101]" {
				return errors.New("the first tick has not come")
			}
			return nil
		})
		nats.Stop()
		send(2, 102)
		send(3, -1)
		send(4, 104)
		nats.Restart(t)
		testenv.Must(t, input.Close())
		if feed.Expect(t, 0, "4 sent, 1 refused"); prices() != "[101 102 104]" {
			t.Errorf("%s: the journal has %s", source, prices())
		}
	}
}

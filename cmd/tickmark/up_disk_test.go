package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/mishap"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestUpRecoversFromAFullDiskByItself(t *testing.T) {
	disk, err := mishap.MountDisk(t.TempDir())
	if errors.Is(err, mishap.ErrNoDisk) {
		t.Skip(err)
	}
	testenv.Must(t, err)
	t.Cleanup(func() { testenv.Must(t, disk.Unmount()) })
	u := startUp(t, upCommandOn(t, disk.Dir))
	u.BookSample(t)
	awaitStatus := func(want string) {
		t.Helper()
		testenv.Eventually(t, func() error {
			r, err := daemon.AskReadiness(t.Context(), u.APIURL)
			if err == nil && r.Status != want {
				return fmt.Errorf("/readyz says %+v", r)
			}
			return err
		})
	}

	const perMessage = 20
	var acknowledged []int
	sent := 0
	offer := func() error {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		sent++
		tick := stack.SampleTick(1, float64(100+sent))
		_, err := u.Bus.Publish(ctx, domain.KindTick, stack.Source, []byte("["+strings.Repeat(tick+",", perMessage-1)+tick+"]"))
		if err == nil {
			acknowledged = append(acknowledged, 100+sent)
		}
		return err
	}
	for range 2 {
		testenv.Must(t, disk.Fill())
		for refused := false; !refused; { // until the last page of the stream's file is used up
			refused = offer() != nil
		}
		awaitStatus(daemon.Unready)
		testenv.Must(t, disk.Free())
		testenv.Eventually(t, offer)
		awaitStatus(daemon.Ready)
	}
	u.Await(t, "NATS is running again")
	u.MustPublish(t, domain.KindTick, stack.SampleTick(2, 99))
	u.WantSampleAt(t, 99)
	const stored = `SELECT count(*) FROM ticks WHERE price = ANY ($1::int[])`
	if got := testenv.Query[int](t, u.database, stored, acknowledged)[0]; got != perMessage*len(acknowledged) {
		t.Errorf("%d ticks were acknowledged, and %d are stored", perMessage*len(acknowledged), got)
	}
}

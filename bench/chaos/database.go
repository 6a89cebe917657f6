package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/testenv/mishap"
)

func (r *rig) postgresDir() string { return filepath.Join(r.dir, "database", "postgres") }

// failOver promotes a replica that lacks the last commits. Half the time the feeds are quiet meanwhile, so that the
// workers have nothing to commit, and meet no error that would make them load their state again.
func (f *fault) failOver(ctx context.Context) error {
	const mostLag = keepProcessed / 6 // what the replica lacks must still be in the streams
	replica := filepath.Join(filepath.Dir(f.postgresDir()), "replica")
	if err := mishap.Replicate(ctx, f.postgres, replica); err != nil {
		return err
	}
	lagging, cancel := context.WithTimeout(ctx, mostLag)
	defer cancel()
	if err := f.load.probe(lagging); err != nil && lagging.Err() == nil {
		return err
	}
	resume := func() {}
	if f.random.IntN(2) == 0 {
		resume = f.load.pause()
		defer resume()
		if err := sleep(ctx, mostLag/2); err != nil {
			return err
		}
	}
	f.postgres.Crash()
	f.db.Reset()
	data := filepath.Join(f.postgresDir(), "data") // the replica takes over the primary's address
	if err := errors.Join(os.RemoveAll(data), os.Rename(filepath.Join(replica, "data"), data), f.startPostgres(ctx)); err != nil {
		return err
	}
	if err := f.await(ctx, f.admitStandby); err != nil {
		return err
	}
	return f.recoverFrom(ctx, func() error {
		defer resume()
		return mishap.Promote(ctx, f.postgres)
	})
}

// admitStandby returns nil once every replica says that the database is a standby. None may say that it is ready.
func (r *rig) admitStandby(ctx context.Context) error {
	for _, p := range r.replicas {
		said, err := daemon.AskReadiness(ctx, "http://"+p.address)
		switch {
		case err != nil:
			return err
		case said.Status == daemon.Ready || said.Status == daemon.Degraded && p.service != api:
			return violation{fmt.Errorf("on a standby, /readyz of %s says %+v", p.name(), said)}
		case !bytes.Contains(fmt.Append(nil, said), []byte("standby")):
			return fmt.Errorf("on a standby, /readyz of %s says %+v", p.name(), said)
		}
	}
	return nil
}

// fillDisk leaves Postgres with no room until a service has been refused a write, and for a while longer.
func (f *fault) fillDisk(ctx context.Context) error {
	const refusal = "No space left on device"
	before, err := f.logged(refusal)
	if err := errors.Join(err, f.disk.Fill()); err != nil {
		return err
	}
	err = f.await(ctx, func(context.Context) error {
		if n, err := f.logged(refusal); n == before || err != nil {
			return errors.Join(err, errors.New("no service has met the full disk"))
		}
		return nil
	})
	if err := errors.Join(err, sleep(ctx, f.ttl/2+f.within(f.ttl+time.Second))); err != nil {
		return err
	}
	return f.recoverFrom(ctx, f.disk.Free)
}

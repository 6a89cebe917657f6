package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv/mishap"
)

const (
	// patience is how long anything may take before the trial fails. It is sized for a machine under heavy load.
	patience       = 2 * time.Minute
	pollEvery      = 50 * time.Millisecond
	requestTimeout = time.Second
	keepProcessed  = 30 * time.Second
)

// The services, by the names of their programs.
const (
	ingest = "ingest"
	pricer = "pricer"
	api    = "api"
)

var lineUp = []string{ingest, ingest, pricer, pricer, pricer, api, api}

// replica is one process of a service.
type replica struct {
	*process
	service, address string
}

// rig is a whole deployment. Only the services reach Postgres through the proxy.
type rig struct {
	dir string
	ttl time.Duration

	family   *family
	cluster  *cluster
	disk     *mishap.Disk // under Postgres, if it is to be filled
	postgres *postgres.Cluster
	proxy    *proxy
	replicas []*replica

	store *store.Store
	db    *pgxpool.Pool

	undo []func()
}

// startRig returns once every service is ready. They start together on an empty database, and migrate it themselves.
func startRig(ctx context.Context, bin, dir string, ttl time.Duration, ownDisk bool) (_ *rig, err error) {
	r := &rig{dir: dir, ttl: ttl}
	defer func() {
		if err != nil {
			r.stop()
		}
	}()
	addresses, err := freeAddresses(len(lineUp) + 3*nodes)
	if err != nil {
		return nil, err
	}
	if ownDisk {
		if err := r.mountDisk(); err != nil {
			return nil, err
		}
	}
	url, err := r.startDatabase(ctx)
	if err != nil {
		return nil, err
	}
	if err := r.writeRiskSettings(); err != nil {
		return nil, err
	}
	if r.family, err = newFamily(); err != nil {
		return nil, err
	}
	r.undo = append(r.undo, r.family.end)
	if r.cluster, err = startCluster(r.family, bin, dir, addresses[len(lineUp):]); err != nil {
		return nil, err
	}
	r.undo = append(r.undo, r.cluster.conn.Close)
	for i, service := range lineUp {
		log := filepath.Join(dir, fmt.Sprintf("%s-%d.log", service, i-slices.Index(lineUp, service)+1))
		args := append(r.arguments(service), "--http", addresses[i], "--nats-url", r.cluster.url, "--database-url", url)
		r.replicas = append(r.replicas, &replica{r.family.add(log, filepath.Join(bin, service), args...), service, addresses[i]})
		if err := r.replicas[i].start(); err != nil {
			return nil, err
		}
	}
	return r, r.await(ctx, r.allReady)
}

// arguments has the streams trimmed close behind their readers, and the pricers owing runs most of the time:
// those are the states in which a fault can do most harm.
func (r *rig) arguments(service string) []string {
	worker := []string{"--lease-ttl", r.ttl.String(), "--stream-replicas", fmt.Sprint(nodes), "--keep-processed", keepProcessed.String()}
	switch service {
	case ingest:
		return worker
	case pricer:
		return append(worker, "--min-interval", "400ms", "--risk", r.riskFile())
	default:
		return nil
	}
}

// mountDisk gives Postgres a disk of its own. What is on it at the end is moved to the folder beneath.
func (r *rig) mountDisk() (err error) {
	if r.disk, err = mishap.MountDisk(filepath.Dir(r.postgresDir())); err != nil {
		return err
	}
	r.undo = append(r.undo, func() {
		kept := r.disk.Dir + "-kept"
		copied := exec.Command("cp", "-a", r.postgresDir(), kept).Run()
		if r.disk.Unmount() == nil && copied == nil {
			_ = os.Rename(kept, r.postgresDir()) // if not, it is beside that folder
		}
	})
	return nil
}

// startDatabase returns the URL that leads through the proxy.
func (r *rig) startDatabase(ctx context.Context) (url string, err error) {
	if err := errors.Join(os.MkdirAll(r.dir, 0o711), r.startPostgres(ctx)); err != nil {
		return "", err
	}
	r.undo = append(r.undo, func() { r.postgres.Crash() })
	direct := r.postgres.URL(postgres.Database)
	if r.proxy, err = startProxy(direct); err != nil {
		return "", err
	}
	r.undo = append(r.undo, r.proxy.stop)
	if r.store, err = store.Open(ctx, direct); err != nil {
		return "", err
	}
	r.undo = append(r.undo, r.store.Close)
	if r.db, err = pgxpool.New(ctx, direct); err != nil {
		return "", err
	}
	r.undo = append(r.undo, r.db.Close)
	return r.proxy.url, nil
}

func (r *rig) startPostgres(ctx context.Context) error {
	cluster, err := postgres.Start(ctx, postgres.Config{Dir: r.postgresDir(), Disposable: true})
	if err == nil {
		r.postgres = cluster
	}
	return err
}

// stop ends every process that the rig has started.
func (r *rig) stop() {
	for _, undo := range slices.Backward(r.undo) {
		undo()
	}
}

// violation is a finding that no waiting can mend.
type violation struct{ error }

// poll calls check until it returns nil or a violation, or patience runs out.
func poll(ctx context.Context, check func(context.Context) error) error {
	deadline := time.Now().Add(patience)
	ctx, cancel := context.WithDeadline(ctx, deadline.Add(patience)) // for a check that hangs
	defer cancel()
	for {
		err := check(ctx)
		if _, final := errors.AsType[violation](err); final || err == nil {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("still after %v: %w", patience, err)
		}
		if err := sleep(ctx, pollEvery); err != nil {
			return err
		}
	}
}

// await is poll with an eye on the processes, none of which may end by itself.
func (r *rig) await(ctx context.Context, check func(context.Context) error) error {
	return poll(ctx, func(ctx context.Context) error {
		if err := r.family.casualty(); err != nil {
			return violation{err}
		}
		return check(ctx)
	})
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// shares returns every lane and then every partition. No fault here loses a message, so none may halt.
func (r *rig) shares(ctx context.Context) ([]store.Share, error) {
	shares, err := r.store.Shares(ctx)
	for _, share := range shares {
		if share.Halted != "" {
			return nil, violation{fmt.Errorf("%s share %d has halted: %s", share.Role, share.Number, share.Halted)}
		}
	}
	return shares, err
}

// worker returns the name under which a replica holds leases, once it holds one.
func (r *rig) worker(ctx context.Context, p *replica) (name string, err error) {
	err = r.await(ctx, func(ctx context.Context) error {
		shares, err := r.shares(ctx)
		for _, share := range shares {
			if name = share.Owner; strings.Contains(name, fmt.Sprintf("-%d-", p.cmd.Process.Pid)) {
				return nil
			}
		}
		return errors.Join(err, fmt.Errorf("%s holds no lease", p.name()))
	})
	return name, err
}

// logged counts how often the services have logged a text.
func (r *rig) logged(text string) (n int, err error) {
	for _, p := range r.replicas {
		log, err := os.ReadFile(p.log)
		if err != nil {
			return 0, err
		}
		n += bytes.Count(log, []byte(text))
	}
	return n, nil
}

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/testenv/mishap"
)

// kind is one way to hurt the system.
type kind struct {
	name, what string
	weight     int
	strike     func(*fault, context.Context) error
}

const fullDisk = "full-disk"

var kinds = []*kind{
	{"kill-ingest", "SIGKILL to an ingest", 3, stopping(ingest, syscall.SIGKILL)},
	{"kill-pricer", "SIGKILL to a pricer", 4, stopping(pricer, syscall.SIGKILL)},
	{"kill-api", "SIGKILL to an api, which is started again", 1, (*fault).killAPI},
	{"stop-ingest", "SIGTERM to an ingest", 1, stopping(ingest, syscall.SIGTERM)},
	{"stop-pricer", "SIGTERM to a pricer", 1, stopping(pricer, syscall.SIGTERM)},
	{"pause-ingest", "SIGSTOP to an ingest, past its lease", 1, pausing(ingest)},
	{"pause-pricer", "SIGSTOP to a pricer, past its lease", 3, pausing(pricer)},
	{"kill-leader", "SIGKILL to the NATS node that leads a stream", 2, (*fault).killLeader},
	{"kill-nats", "SIGKILL to all three NATS nodes", 1, (*fault).killCluster},
	{"crash-postgres", "Postgres stopped in immediate mode", 2, (*fault).crashPostgres},
	{"failover", "Postgres fails over to a replica that is behind", 2, (*fault).failOver},
	{fullDisk, "Postgres's disk is full", 1, (*fault).fillDisk},
	{"overtake", "one source overtakes another across an expiry", 1, (*fault).overtake},
	{"cut-before", "connections cut just before COMMIT", 2, cutting(beforeCommit)},
	{"cut-after", "connections cut between COMMIT and its answer", 3, cutting(afterCommit)},
	{"cut-half", "as cut-before, with the transaction left open on the server", 2, cutting(halfOpen)},
	{"repeat", "inputs and log records sent again", 2, (*fault).repeat},
}

// kindsNamed returns the kinds with these names, or all of them for none.
func kindsNamed(names []string) (chosen []*kind, err error) {
	if len(names) == 0 {
		return kinds, nil
	}
	var known []string
	for _, k := range kinds {
		if known = append(known, k.name); slices.Contains(names, k.name) {
			chosen = append(chosen, k)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("--only: %q is not one of %s", name, strings.Join(known, ", "))
		}
	}
	return chosen, nil
}

// possible leaves out the full disk where no file system can be mounted, and says so.
func possible(kinds []*kind, dir string, progress io.Writer) ([]*kind, error) {
	disk, err := mishap.MountDisk(filepath.Join(dir, "probe"))
	if err == nil {
		return kinds, disk.Unmount()
	}
	others := slices.DeleteFunc(slices.Clone(kinds), isFullDisk)
	if len(others) == 0 {
		return nil, err
	}
	if len(others) < len(kinds) {
		fmt.Fprintf(progress, "leaving out %s: %v\n", fullDisk, mishap.ErrNoDisk)
	}
	return others, nil
}

func isFullDisk(k *kind) bool { return k.name == fullDisk }

// deal returns n faults from shuffled decks. The first deck has each kind once, and the others by its weight.
func deal(kinds []*kind, seed uint64, n int) (faults []*kind) {
	var weighted []*kind
	for _, k := range kinds {
		weighted = append(weighted, slices.Repeat([]*kind{k}, k.weight)...)
	}
	random := rand.New(rand.NewPCG(seed, ^uint64(0)))
	for deck := slices.Clone(kinds); len(faults) < n; deck = weighted {
		random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
		faults = append(faults, deck...)
	}
	return faults[:n]
}

// fault is one injection.
type fault struct {
	*rig
	load     *load
	random   *rand.Rand
	recovery time.Duration
}

// inflict strikes, and returns once all is running again. It does not wait for leases to even out or for a NATS
// node to catch up, so the next fault often lands in the middle of that.
func (f *fault) inflict(ctx context.Context, k *kind) error {
	const offset = 250 * time.Millisecond // so that faults do not keep step with the load
	if err := sleep(ctx, f.within(offset)); err != nil {
		return err
	}
	if err := k.strike(f, ctx); err != nil {
		return err
	}
	if err := f.await(ctx, f.allReady); err != nil {
		return err
	}
	return f.await(ctx, f.noStaleRun)
}

func (f *fault) within(d time.Duration) time.Duration {
	return time.Duration(f.random.Int64N(int64(d)))
}

// recoverFrom does something, and times from its start until new ticks on every lane and partition are valued.
func (f *fault) recoverFrom(ctx context.Context, act func() error) error {
	began := time.Now()
	if err := act(); err != nil {
		return err
	}
	err := f.load.probe(ctx)
	f.recovery = time.Since(began)
	return err
}

func (f *fault) victim(service string) *replica {
	candidates := slices.DeleteFunc(slices.Clone(f.replicas), func(p *replica) bool { return p.service != service })
	return candidates[f.random.IntN(len(candidates))]
}

// stopping ends a replica that holds leases, and starts it again only when the others have taken them.
func stopping(service string, signal syscall.Signal) func(*fault, context.Context) error {
	return func(f *fault, ctx context.Context) error {
		p := f.victim(service)
		if _, err := f.worker(ctx, p); err != nil {
			return err
		}
		if err := f.recoverFrom(ctx, func() error { return p.stop(ctx, signal) }); err != nil {
			return err
		}
		return p.start()
	}
}

func (f *fault) killAPI(ctx context.Context) error {
	p := f.victim(api)
	return f.recoverFrom(ctx, func() error {
		if err := errors.Join(p.stop(ctx, syscall.SIGKILL), p.start()); err != nil {
			return err
		}
		return f.await(ctx, f.allReady)
	})
}

// pausing freezes a replica until the others have taken its leases. When it wakes, its first heartbeat would tell it
// so. That is held up, by a lock on its row, so that it goes on to commit and only the fence can stop it.
func pausing(service string) func(*fault, context.Context) error {
	return func(f *fault, ctx context.Context) error {
		const unaware = time.Second
		p := f.victim(service)
		worker, err := f.worker(ctx, p)
		if err != nil {
			return err
		}
		if err := f.recoverFrom(ctx, func() error { return p.signal(syscall.SIGSTOP) }); err != nil {
			return err
		}
		return pgx.BeginFunc(ctx, f.db, func(tx pgx.Tx) error {
			_, err := tx.Exec(ctx, `SELECT FROM core.workers WHERE id = $1 FOR UPDATE`, worker)
			return errors.Join(err, p.signal(syscall.SIGCONT), sleep(ctx, unaware))
		})
	}
}

// killLeader leaves the node down until the other two have carried on.
func (f *fault) killLeader(ctx context.Context) error {
	stream := []bus.Stream{bus.Input, bus.Log}[f.random.IntN(2)]
	var leader *process
	if err := f.await(ctx, func(ctx context.Context) (err error) {
		if err = f.cluster.whole(ctx); err == nil {
			leader, err = f.cluster.leader(ctx, stream)
		}
		return err
	}); err != nil {
		return err
	}
	if err := f.recoverFrom(ctx, func() error { return leader.stop(ctx, syscall.SIGKILL) }); err != nil {
		return err
	}
	return leader.start()
}

func (f *fault) killCluster(ctx context.Context) error {
	each := func(do func(*process) error) (err error) {
		for _, node := range f.cluster.nodes {
			err = errors.Join(err, do(node))
		}
		return err
	}
	if err := each(func(node *process) error { return node.stop(ctx, syscall.SIGKILL) }); err != nil {
		return err
	}
	return f.outage(ctx, servers{postgres: true}, func() error { return each((*process).start) })
}

func (f *fault) crashPostgres(ctx context.Context) error {
	f.postgres.Crash()
	f.db.Reset()
	return f.outage(ctx, servers{nats: true}, func() error { return f.startPostgres(ctx) })
}

// outage leaves a server down for a while, which may outlast the leases. Recovery counts from its restart.
func (f *fault) outage(ctx context.Context, up servers, restart func() error) error {
	if err := errors.Join(f.admitOutage(ctx, up), sleep(ctx, f.within(3*f.ttl/2))); err != nil {
		return err
	}
	return f.recoverFrom(ctx, restart)
}

// cutting breaks the next few commits, whosever they are.
func cutting(how cut) func(*fault, context.Context) error {
	return func(f *fault, ctx context.Context) error {
		const commits = 12 // enough to reach past the lanes' commits, which come first, to the partitions'
		return f.recoverFrom(ctx, func() error {
			ctx, cancel := context.WithTimeout(ctx, patience)
			defer cancel()
			for range commits {
				select {
				case f.proxy.cuts <- how:
				case <-ctx.Done():
					return fmt.Errorf("no commit came to be cut: %w", ctx.Err())
				}
			}
			return nil
		})
	}
}

func (f *fault) repeat(ctx context.Context) error {
	const records = 40
	return f.recoverFrom(ctx, func() error {
		f.load.repeat()
		return f.await(ctx, func(ctx context.Context) error { return f.cluster.repeatLog(ctx, records) })
	})
}

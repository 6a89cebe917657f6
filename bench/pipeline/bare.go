package main

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
)

// The baselines: what the same servers do with nothing between them and the load.

func (r *rig) bareStream() (subject string) {
	must(r.js.CreateOrUpdateStream(r.ctx, jetstream.StreamConfig{Name: "BARE", Subjects: []string{"bare"}}))
	return "bare"
}

// barePublish is the rate at which JetStream acknowledges ticks that nobody reads.
func (r *rig) barePublish() quantity {
	subject, ticks, began := r.bareStream(), newFeed(r.Underlyings), time.Now()
	for time.Since(began) < r.Window/2 {
		r.send(subject, ticks.message(1))
	}
	r.acknowledged()
	defer func() { check(r.js.DeleteStream(r.ctx, "BARE")) }()
	return perSecond(ticks.sent, time.Since(began))
}

// notVacuumed keeps the upkeep of a baseline's table out of the measurement that follows it.
const notVacuumed = ` WITH (autovacuum_enabled = false)`

const figures = 7 // price, five Greeks and the error estimate

func appendRandom(b []byte) []byte {
	return binary.BigEndian.AppendUint64(b, math.Float64bits(rand.NormFloat64()))
}

// onEveryCore repeats a step on a connection for each core, and returns the rate of what the steps count.
func (r *rig) onEveryCore(step func(conn *pgconn.PgConn, number int64) (int, error)) quantity {
	var (
		group       errgroup.Group
		steps, done atomic.Int64
	)
	r.settle()
	began := time.Now()
	for range runtime.NumCPU() {
		conn := must(r.db.Acquire(r.ctx))
		group.Go(func() error {
			defer conn.Release()
			for time.Since(began) < r.Window/2 {
				n, err := step(conn.Conn().PgConn(), steps.Add(1))
				if done.Add(int64(n)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	check(group.Wait())
	defer r.settle()
	return perSecond(int(done.Load()), time.Since(began))
}

// packedPositions is how many positions a bare packed row holds.
const packedPositions = 1000

// bareBytes is the rate of valuations at which Postgres commits rows of ready-made figures as opaque bytes, which it
// need not parse, and which SQL cannot read.
func (r *rig) bareBytes() quantity {
	var packed []byte
	for range packedPositions * figures {
		packed = appendRandom(packed)
	}
	return r.barePacked("bytea", packed)
}

// bareArrays is bareBytes with the figures in an array, as views need them.
func (r *rig) bareArrays() quantity {
	var packed []byte
	for _, word := range []uint32{1, 0, pgtype.Float8OID, packedPositions * figures, 1} { // dimensions, has nulls, type, count, first index
		packed = binary.BigEndian.AppendUint32(packed, word)
	}
	for range packedPositions * figures {
		packed = appendRandom(binary.BigEndian.AppendUint32(packed, 8))
	}
	return r.barePacked("float8[]", packed)
}

func (r *rig) barePacked(columnType string, packed []byte) quantity {
	must(r.db.Exec(r.ctx, `DROP TABLE IF EXISTS bare_packed; CREATE TABLE bare_packed (run bigint PRIMARY KEY, figures `+columnType+`)`+notVacuumed+`;
		ALTER TABLE bare_packed ALTER figures SET STORAGE EXTERNAL`))
	return r.onEveryCore(func(conn *pgconn.PgConn, run int64) (int, error) {
		values := [][]byte{binary.BigEndian.AppendUint64(nil, uint64(run)), packed}
		return packedPositions, conn.ExecParams(r.ctx, `INSERT INTO bare_packed VALUES ($1, $2)`, values, nil, []int16{1}, nil).Read().Err
	})
}

// bareCopy is the rate at which Postgres takes one indexed row for each valuation, ready-made, by binary COPY.
func (r *rig) bareCopy() quantity {
	const rows, header = 10_000, "PGCOPY\n\xff\r\n\x00\x00\x00\x00\x00\x00\x00\x00\x00"
	must(r.db.Exec(r.ctx, `CREATE TABLE bare_rows (run bigint, slot bigint, price float8, delta float8, gamma float8, vega float8, theta float8,
		rho float8, error_estimate float8, PRIMARY KEY (run, slot))`+notVacuumed))
	be := binary.BigEndian
	var tail []byte
	for range figures {
		tail = appendRandom(be.AppendUint32(tail, 8))
	}
	return r.onEveryCore(func(conn *pgconn.PgConn, run int64) (int, error) {
		data := append(make([]byte, 0, 120*rows), header...)
		for slot := range uint64(rows) {
			data = be.AppendUint64(be.AppendUint32(be.AppendUint16(data, 2+figures), 8), uint64(run))
			data = append(be.AppendUint64(be.AppendUint32(data, 8), slot), tail...)
		}
		_, err := conn.CopyFrom(r.ctx, bytes.NewReader(append(data, 0xff, 0xff)), `COPY bare_rows FROM STDIN BINARY`)
		return rows, err
	})
}

// bareHops returns a step of two acknowledged publishes and one commit, one after another: the hops that a tick must make.
func (r *rig) bareHops() func() {
	must(r.db.Exec(r.ctx, `CREATE TABLE bare_commits (tick bytea)`))
	subject, ticks := r.bareStream(), newFeed(r.Underlyings)
	return func() {
		tick := ticks.message(1)
		must(r.js.Publish(r.ctx, subject, tick))
		must(r.js.Publish(r.ctx, subject, tick))
		must(r.db.Exec(r.ctx, `INSERT INTO bare_commits VALUES ($1)`, tick))
	}
}

package testenv_test

import (
	"errors"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
)

func TestDatabasesAreApart(t *testing.T) {
	first, second := testenv.Database(t), testenv.Database(t)
	testenv.Exec(t, first, `DELETE FROM core.leases`)
	if n := testenv.Query[int](t, second, `SELECT count(*) FROM core.leases`)[0]; n == 0 {
		t.Error("a change to one database reached another")
	}
	if err := testenv.Store(t, testenv.EmptyDatabase(t)).Ready(t.Context()); !errors.Is(err, store.ErrSchemaBehind) {
		t.Errorf("an empty database is %v", err)
	}
}

func TestNATSKeepsItsStreamsOverARestart(t *testing.T) {
	server := testenv.NATS(t)
	for want := uint64(1); want <= 2; want++ {
		got, err := testenv.Bus(t, server.URL()).Publish(t.Context(), domain.KindTick, "test", []byte("{}"))
		if got != want || err != nil {
			t.Fatalf("sequence %d, %v; want %d", got, err, want)
		}
		server.Restart(t)
	}
}

package standalone

import (
	"context"
	"fmt"
	"os/exec"

	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/store"
)

// restore fills an empty database from a pg_dump archive, in one transaction, before any service has seen it.
func restore(ctx context.Context, cluster *postgres.Cluster, dump string) error {
	url := cluster.URL(postgres.Database)
	s, err := store.Open(ctx, url)
	if err != nil {
		return err
	}
	defer s.Close()
	switch version, _, err := s.Version(ctx); {
	case err != nil:
		return err
	case version > 0:
		return fmt.Errorf("--restore will not overwrite a database; move the data folder's postgres aside, or start without --restore if %s is restored already", dump)
	}
	cmd := exec.CommandContext(ctx, cluster.Program("pg_restore"), "--single-transaction", "--no-owner", "--no-privileges", "--dbname", url, "--", dump)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("nothing was restored from %s, which should be made by `pg_dump --format custom`: %w\n%s", dump, err, output)
	}
	return nil
}

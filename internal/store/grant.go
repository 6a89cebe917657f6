package store

import (
	"context"
	"fmt"
)

// GrantRead lets an existing role read all of Tickmark's data and change none. The schema's owner calls it.
func (s *Store) GrantRead(ctx context.Context, role string) error {
	if _, err := s.pool.Exec(ctx, `CALL core.grant_read($1)`, role); err != nil {
		return fmt.Errorf("let the role %q read: %w", role, err)
	}
	return nil
}

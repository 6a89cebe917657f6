package store

import (
	"context"

	"github.com/tickmark/tickmark/internal/runfile"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Export returns a run as one file.
func (s *Store) Export(ctx context.Context, id int64) (*runfile.File, error) {
	r, err := s.loadForAudit(ctx, id)
	if err != nil {
		return nil, err
	}
	slots := make([]int32, len(r.Holdings))
	for i := range r.Holdings {
		slots[i] = r.Holdings[i].Slot
	}
	var texts runfile.Texts
	err = pg.Each(ctx, s.pool, `
		SELECT core.document(r.market)::text, core.document(r.config)::text, ARRAY(
			SELECT body::text FROM unnest($2::int[], $3::int[]) WITH ORDINALITY AS wanted (slot, version, i) JOIN core.trade_versions USING (slot, version)
			WHERE underlying_id = r.underlying_id ORDER BY i)
		FROM core.runs r WHERE r.id = $1`,
		[]any{id, slots, r.versions}, []any{&texts.Market, &texts.Config, &texts.Trades}, func() error { return nil })
	if err != nil {
		return nil, err
	}
	if texts.Market == "" { // retention has dropped it meanwhile
		return nil, ErrNotFound
	}
	return runfile.New(&r.Stored, texts), nil
}

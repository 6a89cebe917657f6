package reader

import (
	"context"
	"errors"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/runfile"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// ErrShared is returned for the export of a run that tells of books beyond the scope. No part of it could be left
// out, because its digest covers them all.
var ErrShared = errors.New("the run also concerns books that the token may not see, and cannot be exported in part; use a token for all books")

// Export returns a run as one file.
func (r Reader) Export(ctx context.Context, id int64) (*runfile.File, error) {
	if _, err := r.RunHead(ctx, id); err != nil {
		return nil, err
	}
	file, err := r.store.Export(ctx, id)
	if _, unreadable := errors.AsType[*store.DamagedError](err); unreadable {
		return nil, ErrAltered
	}
	if err != nil {
		return nil, err
	}
	var config valuation.Config
	if err := json.Unmarshal([]byte(file.Config), &config); err != nil {
		return nil, err
	}
	if len(r.rules(&config).Rules) < len(config.Rules) || slices.ContainsFunc(file.Totals, func(t runfile.BookTotal) bool { return !r.scope.Allows(t.Book) }) {
		return nil, ErrShared
	}
	return file, nil
}

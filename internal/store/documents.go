package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/valuation"
)

// leastPart is the size from which a value is stored apart from its document. A reference costs about 100 bytes.
const leastPart = 256

// A storedDocument is a row of core.documents.
type storedDocument struct {
	body  []byte
	parts [][]byte
}

// splitDocument returns the rows that hold a document: its own, and one for each large value at its top level. Markets
// that differ in a rate then share their surface. The schema's core.document puts the text together again.
func splitDocument(d valuation.Document) map[valuation.Digest]storedDocument {
	var (
		rows  = make(map[valuation.Digest]storedDocument)
		outer storedDocument
		done  int64
	)
	decoder := jsontext.NewDecoder(bytes.NewBuffer(d.Body))
	for _, err := decoder.ReadToken(); err == nil && decoder.PeekKind() != '}'; {
		var value jsontext.Value // names pass through here too, and are never large
		if value, err = decoder.ReadValue(); err != nil || len(value) < leastPart {
			continue
		}
		digest, end := sha256.Sum256(value), decoder.InputOffset()
		start := end - int64(len(value))
		rows[digest] = storedDocument{body: d.Body[start:end]}
		outer.body = fmt.Appendf(append(outer.body, d.Body[done:start]...), `[ "%x" ]`, digest)
		outer.parts, done = append(outer.parts, digest[:]), end
	}
	outer.body = append(outer.body, d.Body[done:]...)
	rows[d.Digest] = outer
	return rows
}

// documentQueue gathers the documents that a commit's runs need.
type documentQueue struct {
	// latest has the documents of each underlying's latest live run. That run is never removed, so they are known to be
	// stored. Any other may have been freed since it was written, and is sent again.
	latest  map[int32][2]valuation.Digest
	pending map[valuation.Digest]storedDocument
}

func newDocumentQueue() documentQueue {
	return documentQueue{make(map[int32][2]valuation.Digest), make(map[valuation.Digest]storedDocument)}
}

func (q *documentQueue) add(r *runRow) {
	known := q.latest[r.underlying]
	for i, d := range [...]valuation.Document{r.documents.Market, r.documents.Config} {
		if _, queued := q.pending[d.Digest]; !queued && d.Digest != known[i] {
			maps.Copy(q.pending, splitDocument(d))
		}
		known[i] = d.Digest
	}
	if r.Purpose != valuation.EndOfDay {
		q.latest[r.underlying] = known
	}
}

// documentsLock is shared by the commits that add documents. FreeDocuments takes it alone, so that it cannot remove one
// that such a commit has just found to be there.
const documentsLock = `hashtext('tickmark documents')`

// queue inserts in one order, since other partitions may be inserting the same documents.
func (q *documentQueue) queue(statements *pgx.Batch) {
	if len(q.pending) == 0 {
		return
	}
	statements.Queue(`SELECT pg_advisory_xact_lock_shared(` + documentsLock + `)`)
	for _, digest := range slices.SortedFunc(maps.Keys(q.pending), func(a, b valuation.Digest) int { return bytes.Compare(a[:], b[:]) }) {
		row := q.pending[digest]
		statements.Queue(`INSERT INTO core.documents (digest, body, parts) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`, digest[:], row.body, row.parts)
	}
	clear(q.pending)
}

// FreeDocuments removes the markets, and parts of markets, that only runs which are now gone needed. It returns how
// many that was. It gives way if a commit is adding documents for more than a moment.
func (s *Store) FreeDocuments(ctx context.Context) (freed int64, err error) {
	err = s.upkeep(ctx, func(tx pgx.Tx) error {
		// The search through all runs holds up nobody. Runs that commit during it have ids from since on.
		var since int64
		if err := tx.QueryRow(ctx, `
			SELECT core.run_id_at(least(now(), min(xact_start)) - interval '1 minute') FROM pg_stat_activity
			WHERE datname = current_database() AND backend_xid IS NOT NULL`).Scan(&since); err != nil {
			return err
		}
		var unused [][]byte
		if err := tx.QueryRow(ctx, `
			WITH loose AS (DELETE FROM core.loose_documents RETURNING digest)
			SELECT array_agg(digest) FROM loose WHERE NOT EXISTS (SELECT FROM core.runs WHERE market = digest)`).Scan(&unused); err != nil || len(unused) == 0 {
			return err
		}
		if _, err := tx.Exec(ctx, `SET LOCAL lock_timeout = '200ms'; SELECT pg_advisory_xact_lock(`+documentsLock+`)`); err != nil {
			return err
		}
		var parts [][]byte
		if err := tx.QueryRow(ctx, `
			WITH gone AS (
				DELETE FROM core.documents WHERE digest = ANY ($1)
				AND digest NOT IN (SELECT market FROM core.runs WHERE id >= $2 UNION SELECT config FROM core.runs WHERE id >= $2) RETURNING parts)
			SELECT count(*), ARRAY(SELECT DISTINCT unnest(parts) FROM gone) FROM gone`, unused, since).Scan(&freed, &parts); err != nil {
			return err
		}
		tag, err := tx.Exec(ctx, `
			DELETE FROM core.documents p WHERE digest = ANY ($1) AND NOT EXISTS (SELECT FROM core.documents d WHERE d.parts @> ARRAY[p.digest])`, parts)
		freed += tag.RowsAffected()
		return err
	})
	return freed, err
}

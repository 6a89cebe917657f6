package store

import (
	"context"
	"fmt"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// ActionVersion is one version of an unwind, an exercise or a split, to be kept for ever.
type ActionVersion struct {
	domain.Action
	Canonical []byte
}

func newActionTable() table {
	return newTable("core.actions", "kind, id, version, underlying_id, cancelled, body, seq, source, input_seq, received_at, trade_id")
}

// AddAction journals a version that is new. tradeID is empty for a split.
func (w *Writer) AddAction(u *Underlying, v ActionVersion, tradeID string, a *Arrival) {
	head := v.Head()
	w.actions.row().text(string(v.Kind())).text(head.ID).int4(head.Number()).int4(int(u.ID)).bool(head.Cancelled).bytes(v.Canonical).int8(a.Seq).arrival(a)
	w.actions.optionalText(tradeID)
}

func (t *table) optionalText(text string) *table {
	if text == "" {
		t.null()
		return t
	}
	return t.text(text)
}

func (t *table) optionalFloat(x float64) *table {
	if x == 0 {
		t.null()
		return t
	}
	return t.float8(x)
}

// AddSettlement marks the tick that has just been journalled as a settlement price.
func (w *Writer) AddSettlement(u *Underlying, tick domain.Print, a *Arrival) {
	w.statements.Queue(`INSERT INTO core.settlements VALUES ($1, $2, $3)`, u.ID, pg.Instant(tick.Time), a.Seq)
}

func (s *Store) loadActions(ctx context.Context, u *Saved) error {
	var (
		kind domain.Kind
		body string
	)
	return pg.Each(ctx, s.pool, `SELECT kind, body::text FROM core.actions WHERE underlying_id = $1`, []any{u.ID}, []any{&kind, &body}, func() error {
		action, ok := kind.New().(domain.Action)
		if !ok {
			return fmt.Errorf("the stored action %s is of the unknown kind %q", body, kind)
		}
		u.Actions = append(u.Actions, ActionVersion{action, []byte(body)})
		return json.Unmarshal([]byte(body), action)
	})
}

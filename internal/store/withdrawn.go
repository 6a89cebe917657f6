package store

import (
	"context"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// marketStands is the condition that the row m of core.market_updates had not been withdrawn at an entry of the journal.
func marketStands(seq string) string {
	return `(SELECT true FROM core.market_busts b WHERE (b.underlying_id, b.message_seq) = (m.underlying_id, m.seq) AND b.seq <= ` + seq + `) IS NULL`
}

// MarketMessage is a market message as the journal has it.
type MarketMessage struct {
	domain.MarketData
	Seq       int64
	Withdrawn bool
}

// MarketMessagesAt returns the market messages that are dated at an instant, withdrawn or not.
func (w *Writer) MarketMessagesAt(ctx context.Context, u *Underlying, t domain.Instant) (list []MarketMessage, err error) {
	q, err := w.journal(ctx)
	if err != nil {
		return nil, err
	}
	var (
		m    MarketMessage
		body []byte
	)
	return list, pg.Each(ctx, q, `
		SELECT seq, NOT `+marketStands("$4")+`, body FROM core.market_updates m WHERE underlying_id = $1 AND part = ANY ($2) AND time = $3 ORDER BY seq`,
		[]any{u.ID, domain.MarketPartNames(), pg.Instant(t), everything}, []any{&m.Seq, &m.Withdrawn, &body}, func() error {
			if len(list) == 0 || list[len(list)-1].Seq != m.Seq {
				list = append(list, m)
			}
			return json.Unmarshal(body, &list[len(list)-1].MarketData) // the parts have no field in common
		})
}

// BustMarket journals the withdrawal of a market message.
func (w *Writer) BustMarket(u *Underlying, t domain.Instant, m *MarketMessage, a *Arrival) {
	w.statements.Queue(`INSERT INTO core.market_busts (underlying_id, message_seq, time, seq, source, input_seq, received_at) VALUES ($1, $2, $3, $4, $5, $6, $7)`,
		u.ID, m.Seq, pg.Instant(t), a.Seq, a.Source, a.Sequence, pg.Instant(a.Received))
}

// VolBefore returns the vol against which one that was set on a day is judged: the last from before that day began, or
// else the day's first. The journal is read as it was at an entry.
func (s *Store) VolBefore(ctx context.Context, underlying int32, open domain.Instant, seq int64) (data domain.MarketData, err error) {
	vols := `SELECT body FROM core.market_updates m WHERE underlying_id = $1 AND part = 'vol' AND seq <= $3 AND ` + marketStands("$3")
	var body []byte
	err = pg.Each(ctx, s.pool, `
		SELECT coalesce((`+vols+` AND time < $2 ORDER BY time DESC, seq DESC LIMIT 1), (`+vols+` ORDER BY time, seq LIMIT 1), '{}')`,
		[]any{underlying, pg.Instant(open), seq}, []any{&body}, func() error { return json.Unmarshal(body, &data) })
	return data, err
}

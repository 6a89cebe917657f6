package pricer

import (
	"bytes"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// withdrawMarket withdraws the market messages of an instant. What they replaced holds again, and the clock goes back
// if they had set it.
func (s *step) withdrawMarket(bust *domain.Bust) error {
	u, writer := s.u, s.p.writer
	messages, err := writer.MarketMessagesAt(s.ctx, u.Underlying, bust.Time)
	if err != nil {
		return err
	}
	if len(messages) == 0 {
		return s.refuse(domain.Refuse(domain.UnknownTick, "time", "%s has no market message at %s to withdraw", bust.Underlying, bust.Time))
	}
	if messages = slices.DeleteFunc(messages, func(m store.MarketMessage) bool { return m.Withdrawn }); len(messages) == 0 {
		return nil // a repeat
	}
	for i := range messages {
		writer.BustMarket(u.Underlying, bust.Time, &messages[i], &s.arrival)
	}
	u.withdrawn = append(u.withdrawn, bust.Time)
	next, latest, err := writer.Market(s.ctx, u.Underlying)
	if err == nil {
		s.moveMarket(next, latest)
	}
	return err
}

// repeatsWithdrawn reports whether a market message is the same as one that was withdrawn, as when a file is imported again.
func (s *step) repeatsWithdrawn(update *domain.MarketUpdate) (bool, error) {
	if !slices.Contains(s.u.withdrawn, update.Time) {
		return false, nil
	}
	encode := func(d domain.MarketData) []byte { return valuation.NewDocument(&domain.Market{MarketData: d}).Body }
	sent := encode(update.MarketData)
	messages, err := s.p.writer.MarketMessagesAt(s.ctx, s.u.Underlying, update.Time)
	return slices.ContainsFunc(messages, func(m store.MarketMessage) bool { return m.Withdrawn && bytes.Equal(encode(m.MarketData), sent) }), err
}

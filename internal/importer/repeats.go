package importer

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
)

// The first release ignored a file's premiums and fees, so a row that it booked now conflicts with itself. Such a row
// is sent again without them. That can book nothing, since its version is stored: it is either a repeat, or refused again.

// possibleRepeat is a trade that was refused as a conflict, without its premium and fees.
type possibleRepeat struct {
	line int
	item []byte
}

// setAside keeps a rejection for a second try, if its premium and fees may be all that conflicts.
func (s *sender) setAside(line int, rejection *domain.Rejection) bool {
	var t domain.Trade
	if rejection.Kind != domain.KindTrade || rejection.Reason.Code != domain.VersionConflict ||
		json.Unmarshal([]byte(rejection.Payload), &t) != nil || t.Premium == nil && t.Fees == 0 {
		return false
	}
	t.Premium, t.Fees = nil, 0
	item, reason := encode(&t)
	if reason == nil {
		s.repeats = append(s.repeats, possibleRepeat{line, item})
	}
	return reason == nil
}

// settleRepeats sends what was set aside, and counts as skipped what is not refused again.
func (s *sender) settleRepeats(ctx context.Context) error {
	const perArray = 100 // a rejection's payload has at most 4,096 bytes
	repeats, refused := s.repeats, s.summary.Refused
	s.repeats, s.unsettled, s.kind = nil, nil, domain.KindTrade
	for chunk := range slices.Chunk(repeats, perArray) {
		var (
			items [][]byte
			lines []int
		)
		for _, r := range chunk {
			items, lines = append(items, r.item), append(lines, r.line)
		}
		sequence, err := s.publish(ctx, fmt.Appendf(nil, "[%s]", bytes.Join(items, []byte(","))))
		if err != nil {
			return err
		}
		s.unsettled = append(s.unsettled, batch{sequence, lines})
	}
	_, err := s.settle(ctx, 0)
	if same := len(repeats) - (s.summary.Refused - refused); same > 0 && err == nil {
		s.summary.Accepted, s.summary.Skipped = s.summary.Accepted-same, s.summary.Skipped+same
		s.table.Note("skipped trades that are already booked without their premium and fees; to add those, give the rows a higher version")
	}
	return err
}

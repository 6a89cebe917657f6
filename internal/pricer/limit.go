package pricer

import (
	"bytes"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// limit stores a version of a limit, by the same rules as a trade's. Limits name no underlying to ingest, so one
// partition gets them all. Package limits checks them.
func (s *step) limit(l *domain.Limit) error {
	known, err := s.p.writer.Limit(s.ctx, l.ID, l.Number())
	if err != nil {
		return err
	}
	if l.Cancelled {
		if known.Newest == nil {
			return s.refuse(domain.Refuse(domain.UnknownAction, "id", "there is no limit %q to cancel", l.ID))
		}
		last := *known.Newest
		last.Version, last.Cancelled, l = l.Version, true, &last
	}
	if same := known.SameVersion; same != nil {
		if same.Cancelled && l.Cancelled || bytes.Equal(same.Canonical(), l.Canonical()) {
			return nil // a repeat
		}
		return s.refuse(domain.Refuse(domain.VersionConflict, "version",
			"version %d of limit %q is already stored with other terms; to amend or cancel it, send version %d", l.Number(), l.ID, known.Newest.Number()+1))
	}
	if !l.Cancelled && (known.Newest == nil || known.Newest.Cancelled) {
		if full, err := s.p.writer.HasLimits(s.ctx, domain.MaxLimits); err != nil {
			return err
		} else if full {
			return s.refuse(domain.Refuse(option.LimitExceeded, "id", "there are already %d limits, which is the most; cancel some", domain.MaxLimits))
		}
	}
	return s.p.writer.AddLimit(s.ctx, l, &s.arrival)
}

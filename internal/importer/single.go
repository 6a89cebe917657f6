package importer

import (
	"context"
	"fmt"
	"strconv"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// Send publishes one message that comes from no file, and waits for the pipeline as an import does. If the message is
// refused, here or there, the error is its *domain.Reason.
func Send(ctx context.Context, b *bus.Bus, source string, message domain.Message, note func(string)) (Stage, error) {
	if err := bus.CheckSource(source); err != nil {
		return Checked, err
	}
	t, err := table.New(&table.Schema{}, table.Options{Note: note})
	if err != nil {
		return Checked, err
	}
	var refused *domain.Reason
	s := &sender{job: &Job{Bus: b, Source: source, Refused: func(r Refusal) { refused = &r.Reason }}, table: t}
	if err = s.send(ctx, 0, message); err == nil {
		err = s.finish(ctx)
	}
	if err == nil && refused != nil {
		return Checked, refused
	}
	return s.summary.Stage, err
}

// NameAction gives an action that has no id the one that it would have in a file without ids.
func NameAction(action domain.Action) {
	switch head, split := action.Head(), splitOf(action); {
	case head.ID != "":
	case split != nil:
		head.ID = listed.SplitID(split.Underlying, split.ExDate)
	default:
		head.ID = numbering{}.id(domain.ExitOf(action).TradeID, domain.CanonicalAction(action))
	}
}

func splitOf(action domain.Action) *domain.Split {
	split, _ := action.(*domain.Split)
	return split
}

// Ratio is that of a split, written as a number or as in 3:2.
type Ratio float64

// UnmarshalText reads 1.5, 3:2, 3/2 or 3-for-2.
func (r *Ratio) UnmarshalText(text []byte) error {
	ratio, err := strconv.ParseFloat(divide(string(text)), 64)
	if err != nil {
		return fmt.Errorf("%s is not a ratio such as 4, 3:2 or 1:10", table.Quote(string(text)))
	}
	*r = Ratio(ratio)
	return nil
}

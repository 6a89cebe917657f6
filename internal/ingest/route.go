package ingest

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/store"
)

// route keeps all versions of a trade on one underlying, and so with one pricer: it finds the underlying for a
// cancellation that names none, and refuses an amendment that names another. Actions go the same way.
func (l *lane) route(ctx context.Context, in *intake, before store.Progress) error {
	rest, routed := in.inputs, in.inputs[:0]
	for len(rest) > 0 {
		n := independent(rest)
		in.inputs, rest = rest[:n], rest[n:]
		if err := l.routeTogether(ctx, in, before); err != nil {
			return err
		}
		routed = append(routed, in.inputs...)
	}
	in.inputs = routed
	return nil
}

// independent returns how many inputs can be routed together: those before the first message that books what an
// earlier one refers to. So whether that one is refused does not depend on where batches are cut. After a failover
// it must be refused again, because the pricer, which has seen later inputs, would pass it over as a repeat.
func independent(inputs []input) int {
	referred := make(map[string]uint64) // by the first message that does
	refer := func(key string, sequence uint64) {
		if _, known := referred[key]; !known && key != "" {
			referred[key] = sequence
		}
	}
	for i, messageStart := 0, 0; i < len(inputs); i++ {
		in := &inputs[i]
		if in.Sequence != inputs[messageStart].Sequence {
			messageStart = i
		}
		var key string
		var cancels bool
		switch {
		case in.trade != nil:
			key, cancels = in.trade.ID, in.trade.Cancelled
		case in.action != nil:
			key, cancels = actionKey(in.action), in.action.Head().Cancelled
			refer(in.contractOf(), in.Sequence)
		default:
			continue
		}
		if first, known := referred[key]; cancels {
			refer(key, in.Sequence)
		} else if known && first != in.Sequence {
			return messageStart
		}
	}
	return len(inputs)
}

func (l *lane) routeTogether(ctx context.Context, in *intake, before store.Progress) error {
	claims, refers := make(map[string]string), false // some input refers to an earlier one
	for i := range in.inputs {
		if t := in.inputs[i].trade; t != nil && claims[t.ID] == "" {
			if claims[t.ID] = t.Underlying; t.Cancelled {
				claims[t.ID], refers = "", true
			}
		}
		if contract := in.inputs[i].contractOf(); contract != "" && claims[contract] == "" {
			claims[contract] = "" // which only looks it up
		}
		refers = refers || in.inputs[i].action != nil
	}
	if len(claims) == 0 && !refers {
		return nil
	}
	routes, err := l.tenure.Writer.Route(ctx, claims)
	if err == nil {
		err = l.routeActions(ctx, in.inputs, routes)
	}
	if err != nil {
		return err
	}
	refusedBefore, err := l.refusedBefore(ctx, in.inputs, refers)
	if err != nil {
		return err
	}
	kept, unknown := in.inputs[:0], false
	for _, next := range in.inputs {
		if reason := next.follow(routes); reason != nil {
			in.rejections, unknown = append(in.rejections, next.Reject(reason)), unknown || reason.Code == domain.UnknownTrade || reason.Code == domain.UnknownAction
		} else if !refusedBefore[next.Origin] {
			kept = append(kept, next)
		}
	}
	if in.inputs = kept; !unknown {
		return nil
	}
	// Of all refusals, only this one could come out otherwise if the batch were read again: the trade may have
	// been booked by then. So it is committed before anything after it is sent, and it stands.
	err = l.tenure.Commit(ctx, before, nil, in.rejections)
	in.rejections = nil
	return err
}

// refusedBefore returns the inputs that an earlier, interrupted pass over the batch refused.
func (l *lane) refusedBefore(ctx context.Context, inputs []input, refers bool) (map[domain.Origin]bool, error) {
	if !refers {
		return nil, nil
	}
	rejections, err := l.Store.Rejections(ctx, "", inputs[0].Origin, inputs[len(inputs)-1].Sequence, math.MaxInt32)
	refused := make(map[domain.Origin]bool, len(rejections))
	for _, r := range rejections {
		refused[r.Origin] = true
	}
	return refused, err
}

// follow gives a trade or an action its route, or says why it has none.
func (in *input) follow(routes map[string]string) *domain.Reason {
	if in.action != nil {
		return in.followAction(routes)
	}
	if in.trade == nil {
		return nil
	}
	switch route := routes[in.trade.ID]; {
	case route == "":
		return in.trade.NothingToCancel()
	case in.Underlying != "" && in.Underlying != route:
		return domain.Refuse(option.InvalidInput, "underlying",
			"trade %q is booked on another underlying, which cannot be amended; cancel it, and book one with a new id", in.trade.ID)
	default:
		in.Underlying = route
		return nil
	}
}

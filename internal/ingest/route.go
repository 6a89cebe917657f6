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

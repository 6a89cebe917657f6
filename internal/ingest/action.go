package ingest

import (
	"context"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// An action is tied to an underlying as a trade is, and in the same table, under a key that no trade's id can be.
func actionKey(a domain.Action) string { return string(a.Kind()) + "\x1f" + a.Head().ID }

// contractOf returns the id of the trade whose route an exit takes, or "" if the input is no exit or cancels one.
func (in *input) contractOf() string {
	exit := domain.ExitOf(in.action)
	if exit == nil || exit.Cancelled {
		return ""
	}
	contract, _ := domain.DeliveredBy(exit.TradeID)
	return contract
}

// routeActions adds the actions' own routes to those of the trades that they name.
func (l *lane) routeActions(ctx context.Context, inputs []input, routes map[string]string) error {
	claims := make(map[string]string)
	for i := range inputs {
		in := &inputs[i]
		if in.action == nil || claims[actionKey(in.action)] != "" {
			continue
		}
		claim := in.Underlying // of a split
		if contract := in.contractOf(); contract != "" || in.action.Head().Cancelled {
			claim = routes[contract]
		}
		claims[actionKey(in.action)] = claim
	}
	if len(claims) == 0 {
		return nil
	}
	own, err := l.tenure.Writer.Route(ctx, claims)
	for key, underlying := range own {
		routes[key] = underlying
	}
	return err
}

// followAction gives an action its route, or says why it has none.
func (in *input) followAction(routes map[string]string) *domain.Reason {
	if contract := in.contractOf(); contract != "" {
		if in.Underlying = routes[contract]; in.Underlying == "" {
			return domain.ExitOf(in.action).NoSuchTrade()
		}
	}
	switch route := routes[actionKey(in.action)]; {
	case route == "":
		return domain.NoActionToCancel(in.action)
	case in.Underlying != "" && in.Underlying != route:
		return domain.Refuse(option.InvalidInput, "id", "%s %q was first sent for another underlying; use a new id, and cancel the first if it stands", in.action.Kind(), in.action.Head().ID)
	default:
		in.Underlying = route
		return nil
	}
}

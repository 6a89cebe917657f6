package domain

import (
	"cmp"
	"strings"
)

// deliveryMark is in the id of every stock trade that a physical settlement books, and of no other trade. Before it
// stands the id of the contract, and after it that of the exercise, if there was one.
const deliveryMark = "~delivery"

// DeliveredBy returns the id of the contract that delivered the trade with this id, if one did, or else the id itself.
func DeliveredBy(id string) (contract string, delivered bool) {
	contract, _, delivered = strings.Cut(id, deliveryMark)
	return contract, delivered
}

func checkOwnID(id string) *Reason {
	if contract, delivered := DeliveredBy(id); delivered {
		return invalid("id", "holds %q, which marks the stock that a contract delivered; that changes only with trade %s and its exercises", deliveryMark, quote(contract))
	}
	return nil
}

// checkTradeReference passes the id of any trade. That of delivered stock can be longer than a user's own.
func checkTradeReference(id string) *Reason {
	contract, exercise, _ := strings.Cut(id, deliveryMark)
	return cmp.Or(checkName("trade_id", contract), checkName("trade_id", cmp.Or(strings.TrimPrefix(exercise, "~"), "none")))
}

package broker

import (
	"errors"

	"github.com/tickmark/tickmark/internal/domain"
)

// holdings returns the rows of positions, with the lots of one contract in one book added together.
func (s *Statement) holdings() (all []*entry) {
	first := map[place]*entry{}
	for _, e := range s.entries {
		if e.kind != holding {
			continue
		}
		if e.fault != nil {
			all = append(all, e)
			continue
		}
		at := place{s.bookOf(e), e.String()}
		sum := first[at]
		if sum == nil {
			first[at], all = e, append(all, e)
			continue
		}
		switch total := sum.quantity + e.quantity; {
		case sum.net != nil && e.net != nil && sum.quantity*e.quantity > 0:
			sum.net = new(*sum.net + *e.net)
		case sum.price != nil && e.price != nil && sum.quantity*e.quantity > 0:
			sum.price = new((*sum.price*sum.quantity + *e.price*e.quantity) / total)
		default:
			sum.net, sum.price = nil, nil
		}
		sum.quantity, e.kind = sum.quantity+e.quantity, aside
	}
	return all
}

// Position is one that a broker lists, or the fault of its row.
type Position struct {
	Line  int
	Fault *domain.Reason
	// Trade has the book, the contract and the quantity.
	Trade *domain.Trade
}

// Positions returns those that the file lists.
func (s *Statement) Positions() (all []Position, err error) {
	b := booker{Statement: s, counts: map[uint64]int{}}
	s.note = func(string, ...any) {}
	for _, e := range s.holdings() {
		p := Position{Line: e.line}
		if e.fault == nil && e.quantity == 0 {
			continue
		} else if e.fault == nil {
			p.Trade = b.trade(e)
		}
		p.Fault = e.fault
		all = append(all, p)
	}
	if len(all) == 0 && s.active {
		return nil, errors.New("it lists no positions; export the account's positions, or a statement that has them")
	}
	return all, nil
}

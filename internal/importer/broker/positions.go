package broker

import (
	"errors"
	"slices"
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

// Positions returns a trade for each position that the file lists, whatever else it has.
func (s *Statement) Positions() ([]Booking, error) {
	if s.active && !slices.ContainsFunc(s.entries, func(e *entry) bool { return e.kind == holding }) {
		return nil, errors.New("it lists no positions; export the account's positions, or a statement that has them")
	}
	quiet := *s
	quiet.note, quiet.options.Positions = func(string, ...any) {}, s.active
	return quiet.Bookings()
}

package pricer

import (
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// A physical settlement books stock as a trade of its own, which can be netted and unwound like any other. The pricer
// writes its versions: it amends or cancels the trade whenever the contract's life comes out otherwise.

// deliverySource stands where a version names the source of its message.
const deliverySource = "settlement"

// noteDelivery remembers a position that a contract has delivered.
func (u *underlying) noteDelivery(pos *position) {
	if contract, delivered := domain.DeliveredBy(pos.Trade.ID); delivered {
		if u.deliveries == nil {
			u.deliveries = make(map[string][]*position)
		}
		u.deliveries[contract] = append(u.deliveries[contract], pos)
	}
}

func (u *underlying) mayDeliver(contract *position) bool {
	return contract.Trade.Settlement == domain.Physical || len(u.deliveries) > 0 && u.deliveries[contract.Trade.ID] != nil
}

// deliver brings the stock into line with a contract that is up to date. What an amendment of the contract changes
// counts for the end of day when the amendment does; any other change corrects the past.
func (p *partition) deliver(u *underlying, contract *position) error {
	var effective domain.Instant
	if contract.amended {
		effective, contract.amended = contract.effective, false
	}
	wanted := make(map[string]bool)
	for _, t := range contract.Delivered() {
		wanted[t.ID] = true
		if stock := u.byID[t.ID]; stock == nil || !sameDelivery(stock.Trade, t) {
			p.bookDelivery(u, t, effective)
		}
	}
	for _, stock := range u.deliveries[contract.Trade.ID] {
		if !wanted[stock.Trade.ID] && !stock.Trade.Cancelled {
			void := *stock.Trade
			void.Cancelled, void.Premium = true, nil
			p.bookDelivery(u, &void, effective)
			if err := p.record(u, stock); err != nil { // which takes back what was paid for it
				return err
			}
		}
	}
	return nil
}

func sameDelivery(a, b *domain.Trade) bool {
	return !a.Cancelled && a.Book == b.Book && a.Quantity == b.Quantity && a.Start == b.Start && a.OpeningCash() == b.OpeningCash()
}

func (p *partition) bookDelivery(u *underlying, t *domain.Trade, effective domain.Instant) {
	stock, version := u.byID[t.ID], 1
	if stock == nil {
		stock = &position{Position: &domain.Position{Trade: t}, slot: int32(len(u.positions)), saved: true}
		u.positions, u.byID[t.ID] = append(u.positions, stock), stock
		u.noteDelivery(stock)
	} else {
		version = stock.Trade.Number() + 1
	}
	t.Version, t.Effective = &version, effective
	canonical := t.Canonical()
	p.writer.AddVersion(store.TradeVersion{
		Trade: t, Canonical: canonical, Underlying: u.ID, Slot: stock.slot, Effective: effective,
		Arrival: store.Arrival{Seq: p.marks.JournalSeq, Source: deliverySource},
	})
	stock.fingerprint, stock.effective = domain.Fingerprint(canonical), effective
	p.change(u, stock, domain.NewPosition(t, 0, u.market.Calendar))
	u.enqueue(stock, domain.Afresh)
	p.rows++
}

// snapshots returns the end of day's requests for a snapshot, or nil while a contract that may deliver is not up to date.
// An end of day can bring a position up to date by itself, but it cannot book stock.
func (p *partition) snapshots() <-chan chan<- []frozen {
	for _, u := range p.unsettled {
		if slices.ContainsFunc(u.queue, u.mayDeliver) {
			return nil
		}
	}
	return p.closer.snapshots
}

package ingest

import (
	"context"
	"fmt"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// rejectionsPerReceipt is the length of a page.
const rejectionsPerReceipt = 32

// receipt tells a source what has become of its messages. They are applied once its lane has passed them, and every
// partition has passed what the lane had sent it by then: that is the barrier.
func (c *Config) receipt(ctx context.Context, source string, request bus.ReceiptRequest) bus.Receipt {
	shares, err := c.Store.Shares(ctx)
	if err != nil {
		return bus.Receipt{Error: "ingest cannot reach the database"}
	}
	lane, partitions := shares[bus.LaneOf(source)], shares[bus.Lanes:]
	receipt := bus.Receipt{Barrier: request.Barrier, Halted: whyHalted(lane)}
	if receipt.Halted != "" || lane.Checkpoint < request.Through {
		return receipt
	}
	if len(receipt.Barrier) != bus.Partitions {
		log, err := c.Bus.Bounds(ctx, bus.Log)
		if err != nil {
			return bus.Receipt{Error: "ingest cannot reach the log"}
		}
		receipt.Barrier = make([]uint64, bus.Partitions)
		for p, sent := range lane.Marks.Sent {
			receipt.Barrier[p] = min(sent, log.Last) // a recreated log counts from 1 again
		}
	}
	receipt.Applied, receipt.Valued = true, true
	for p, partition := range partitions {
		if partition.Checkpoint < receipt.Barrier[p] || partition.Halted != "" && receipt.Barrier[p] > 0 {
			receipt.Applied, receipt.Halted = false, max(receipt.Halted, whyHalted(partition))
		}
		receipt.Valued = receipt.Valued && receipt.Applied && partition.Marks.Valued >= receipt.Barrier[p]
	}
	if !receipt.Applied {
		return receipt
	}
	from := domain.Origin{Stream: lane.Stream, Sequence: request.From, Item: request.FromItem}
	rejections, err := c.Store.Rejections(ctx, domain.Label(source), from, request.Through, rejectionsPerReceipt+1)
	if err != nil {
		return bus.Receipt{Error: "ingest cannot read the rejections"}
	}
	receipt.Rejections, receipt.More = rejections[:min(len(rejections), rejectionsPerReceipt)], len(rejections) > rejectionsPerReceipt
	return receipt
}

func whyHalted(share store.Share) string {
	if share.Halted == "" {
		return ""
	}
	if share.Role == store.Ingest {
		return fmt.Sprintf("lane %d is halted: %s", share.Number, share.Halted)
	}
	return fmt.Sprintf("partition %d is halted: %s", share.Number, share.Halted)
}

package domain

import "cmp"

// SurfaceQuote is the vols of a bid and an ask that a surface was fitted to. It is shown, and prices nothing.
type SurfaceQuote struct {
	Expiry When    `json:"expiry"`
	Strike float64 `json:"strike"`
	Bid    float64 `json:"bid"`
	Ask    float64 `json:"ask"`
}

func (d *MarketData) checkSurfaceQuotes() *Reason {
	for _, q := range d.SurfaceQuotes {
		if q.Expiry.IsZero() || checkPositive("", q.Strike) != nil || !(q.Bid >= 0 && q.Bid <= q.Ask && q.Ask <= MaxVol) {
			return invalid("surface_quotes", "needs an expiry, a positive strike, and a bid and an ask in order in each entry; they are vols, such as 0.25")
		}
	}
	return cmp.Or(
		refuseIf(d.SurfaceQuotes != nil && d.Surface == nil, "surface_quotes", "go with the surface that was fitted to them"),
		checkCount("surface_quotes", len(d.SurfaceQuotes), MaxSurfacePoints),
	)
}

package risk

import (
	"context"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
	"github.com/tickmark/tickmark/internal/valuation"
)

// The most expiries and strikes at which a surface is bumped. A listed chain has thousands of nodes, too close together
// for one to move alone without arbitrage, so each then moves with the two chosen ones on either side of it.
const (
	MaxExpiryBuckets = 16
	MaxStrikeBuckets = 21
)

// nodeBump is half a bump. It is small enough not to put arbitrage into an ordinary surface.
const nodeBump = 0.001

// axis is the expiries or strikes that are bumped, ascending. The nil axis is a single bucket.
type axis []float64

func axisOf(nodes []surface.Node, of func(surface.Node) float64, most int) (a axis) {
	for _, n := range nodes {
		a = append(a, of(n))
	}
	slices.Sort(a)
	if a = slices.Compact(a); len(a) <= most {
		return a
	}
	chosen := make(axis, most)
	for i := range chosen {
		chosen[i] = a[i*(len(a)-1)/(most-1)]
	}
	return chosen
}

// weight returns how much of the i-th bump falls on x. The weights at any x add up to 1.
func (a axis) weight(i int, x float64) float64 {
	switch {
	case a == nil || x == a[i]:
		return 1
	case x < a[i] && i > 0:
		return max(0, (x-a[i-1])/(a[i]-a[i-1]))
	case x > a[i] && i+1 < len(a):
		return max(0, (a[i+1]-x)/(a[i+1]-a[i]))
	}
	return 1
}

// vegaAtNodes adds the vega of each bump to its line, and reports for each holding whether its vega is among them.
func (b *bucketing) vegaAtNodes(ctx context.Context, byExpiry, byStrike bool, line func(contractKey) *Bucket) (onSurface []bool, err error) {
	onSurface = make([]bool, len(b.holdings))
	nodes := b.Nodes()
	if len(nodes) == 0 {
		return onSurface, nil
	}
	var (
		expiries, strikes axis
		vegas             []*float64
		oneVol            = make([]bool, len(b.holdings))
	)
	if byExpiry {
		expiries = axisOf(nodes, func(n surface.Node) float64 { return n.Years }, MaxExpiryBuckets)
	}
	if byStrike {
		strikes = axisOf(nodes, func(n surface.Node) float64 { return n.Strike }, MaxStrikeBuckets)
	}
	for i := range b.holdings {
		_, oneVol[i] = b.OneVol(&b.holdings[i])
	}
	for e := range max(len(expiries), 1) {
		var (
			key    contractKey
			before float64 // a contract that has expired by then does not feel this expiry's nodes
		)
		if byExpiry {
			key.expiry = b.Market.Calendar.DateOf(b.Clock.Add(time.Duration(expiries[e] * float64(365*24*time.Hour)).Round(time.Millisecond)))
		}
		if e > 0 {
			before = expiries[e-1]
		}
		var places []int
		for i, h := range b.holdings { // but Heston is fitted to all expiries at once
			if b.Clock.YearsUntil(h.Expiry) > before || b.base[i].Note.Model == option.Heston {
				places = append(places, i)
			}
		}
		for k := range max(len(strikes), 1) {
			weight := func(n surface.Node) float64 {
				return expiries.weight(e, n.Years) * strikes.weight(k, n.Strike)
			}
			if len(places) == 0 || !slices.ContainsFunc(nodes, func(n surface.Node) bool { return weight(n) > 0 }) {
				continue
			}
			vega, failed, err := b.vegaOf(ctx, places, weight, oneVol, onSurface)
			if err != nil {
				return nil, err
			}
			if byStrike {
				key.strike = strikes[k]
			}
			if vega != 0 || failed > 0 {
				l := line(key)
				if *l.Vega, l.Failed = *l.Vega+vega, l.Failed+failed; !slices.Contains(vegas, l.Vega) {
					vegas = append(vegas, l.Vega)
				}
			}
		}
	}
	var total float64
	for i, h := range b.holdings {
		if onSurface[i] {
			total += h.Trade.Scale(b.base[i].Vega)
		}
	}
	b.total.Residual = spread(vegas, total)
	return onSurface, nil
}

// vegaOf bumps each node by its weight. A contract that reads one vol needs no pricing: its vega and the change of
// that vol say all.
func (b *bucketing) vegaOf(ctx context.Context, places []int, weight func(surface.Node) float64, oneVol, touched []bool) (vega float64, failed int, err error) {
	bumped := func(by float64) *valuation.Valuer {
		return b.Moved(valuation.Move{Reshape: func(n surface.Node) float64 { return max(n.Vol+by*weight(n), n.Vol/2) }})
	}
	down, up := bumped(-nodeBump), bumped(nodeBump)
	var others []int
	for _, i := range places {
		h := &b.holdings[i]
		if !oneVol[i] {
			others = append(others, i)
			continue
		}
		low, fallen := down.OneVol(h)
		high, risen := up.OneVol(h)
		if !fallen || !risen {
			failed++
		} else if low != high {
			vega, touched[i] = vega+h.Trade.Scale(b.base[i].Vega*(high-low)/(2*nodeBump)), true
		}
	}
	slope, alsoFailed, err := b.slope(ctx, others, down, up, 2*nodeBump, touched)
	return vega + slope, failed + alsoFailed, err
}

package localvol

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// newLookback gives a column to each node at which the extreme can come to lie.
func newLookback(m *march) claim {
	s := newSheets(m, len(m.levels)-m.extreme)
	if !m.req.Discrete {
		t := &touches{s}
		t.hold()
		return t
	}
	d := &datedLookback{s}
	for l := range s.values {
		for i, S := range m.levels {
			for j, extreme := range m.levels[m.extreme:] {
				if s.row(l, i)[j] = max(m.sign*(extreme-S), 0); m.req.Payoff == option.LookbackFixed {
					s.row(l, i)[j] = max(m.sign*(extreme-m.req.Strike), 0)
				}
			}
		}
	}
	return d
}

// datedLookback is a lookback on dates. A column is its value if the extreme so far is that node.
type datedLookback struct{ sheets }

func (d *datedLookback) step() { d.sweep(noWall, each{}) }

func (d *datedLookback) drop(amount float64) { d.shift(amount) }

func (d *datedLookback) observe() {
	for l := range d.values {
		for passed := 1; passed < d.columns; passed++ {
			row := d.row(l, d.extreme+passed)
			for j := range passed {
				row[j] = row[passed]
			}
		}
	}
}

func (d *datedLookback) prices() (prices each) {
	for l, v := range d.values {
		r := d.atSpot(l, -1, len(d.levels))
		prices[l] = r.read(v, d.columns)
	}
	return prices
}

// touches is a continuous lookback. What a new extreme adds is (M − X)⁺ = ∫ 1{M ≥ H} dH over the levels H beyond X,
// so a column is the claim to 1 at expiry if its node is touched.
type touches struct{ sheets }

func (t *touches) step() { t.sweep(t.extreme, t.discounts()) }

func (t *touches) observe() {} // it has no dates

func (t *touches) drop(amount float64) {
	t.shift(amount)
	t.hold()
}

// hold gives each column its full value from its own node on.
func (t *touches) hold() {
	discounts := t.discounts()
	for l := range t.values {
		for passed := range t.columns {
			for j := range passed + 1 {
				t.row(l, t.extreme+passed)[j] = discounts[l]
			}
		}
	}
}

func (t *touches) prices() (prices each) {
	req, H, discounts := t.req, t.levels[t.extreme:], t.discounts()
	expiry := req.Surface.At(req.Years)
	for l, v := range t.values {
		secured := req.Pays(req.Extreme)
		if req.Payoff == option.LookbackFloating {
			secured = t.sign * (req.Extreme - t.moves[l].moment(req, expiry).Forward)
		}
		prices[l] = discounts[l] * secured
		r := t.atSpot(l, -1, t.extreme)
		for j := range H {
			prices[l] += r.read(v[j:], t.columns) * math.Abs(H[min(j+1, len(H)-1)]-H[max(j-1, 0)]) / 2
		}
	}
	return prices
}

package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

func (m *diffusion) corridor(b *option.Barrier) band {
	lower, upper := b.Corridor()
	alive := band{math.Inf(-1), upper}
	if lower > 0 {
		alive.lower = m.level(lower)
	}
	if !math.IsInf(upper, 1) {
		alive.upper = m.level(upper)
	}
	return alive
}

func paysAtHit(b *option.Barrier) bool {
	return b.Rebate != 0 && b.Type.KnocksOut() && b.RebateAt != option.AtExpiry
}

// barrier prices a vanilla or a digital whose barrier is watched continuously at the ends of alive, by the method of
// images. For one barrier the terms are those of Reiner and Rubinstein (1991), and for two those of Kunitomo and
// Ikeda (1992). Cutting the payoff at the barrier covers a strike on either side of it without a table of cases.
func (m *diffusion) barrier(c *option.Contract, alive band) jet {
	b := &c.Barrier
	pays, rebate := m.claimOf(c), claim{cash: b.Rebate, band: band{math.Inf(-1), math.Inf(1)}}
	sum := terms{m: m}
	if b.Type.KnocksIn() {
		sum.addIfTouched(pays, alive)
		sum.addIfUntouched(rebate, alive)
		return sum.total()
	}
	sum.addIfUntouched(pays, alive)
	if paysAtHit(b) {
		return sum.total().add(m.oneTouch(alive).scale(b.Rebate))
	}
	sum.addIfTouched(rebate, alive)
	return sum.total()
}

// addIfUntouched adds a claim that is paid only on the paths that stay in the corridor.
func (t *terms) addIfUntouched(c claim, alive band) {
	if c.asset == 0 && c.cash == 0 || t.m.T > t.m.lifetime(alive) {
		return
	}
	inside := c.within(alive)
	t.add(1, inside, image{})
	t.addReflections(-1, inside, alive)
}

// addIfTouched adds a claim that is paid only on the paths that leave the corridor: those that end outside, and those
// that come back. Summing them keeps the digits of a small price, which vanilla less knock-out would lose.
func (t *terms) addIfTouched(c claim, alive band) {
	if c.asset == 0 && c.cash == 0 {
		return
	}
	t.add(1, c.within(band{math.Inf(-1), alive.lower}), image{})
	t.add(1, c.within(band{alive.upper, math.Inf(1)}), image{})
	if t.m.T > t.m.lifetime(alive) {
		t.add(1, c.within(alive), image{})
		return
	}
	t.addReflections(1, c.within(alive), alive)
}

// reach is the distance, in standard deviations, past which an image adds under 1e-17 of the payoff.
const reach = 9

// addReflections adds weight times the value of c on the paths that touch a barrier and end inside the corridor.
func (t *terms) addReflections(weight float64, c claim, alive band) {
	width := alive.upper - alive.lower
	for _, side := range [...]struct{ level, outward float64 }{{alive.lower, -1}, {alive.upper, 1}} {
		if math.IsInf(side.level, 0) {
			continue
		}
		t.add(weight, c, image{y: 2 * side.level, mirrored: true})
		if math.IsInf(width, 1) {
			return
		}
		for n := 1.0; 2*(n-1)*width < reach*t.m.s; n++ {
			shift := 2 * n * width * side.outward
			t.add(-weight, c, image{y: shift})
			t.add(weight, c, image{y: 2*side.level + shift, mirrored: true})
		}
	}
}

// lifetime returns the time by which the discounted chance of staying between two barriers is under e⁻⁴⁴, which is
// below rounding. It bounds the number of images, however narrow the corridor.
func (m *diffusion) lifetime(alive band) float64 {
	width := alive.upper - alive.lower
	if math.IsInf(width, 1) {
		return width
	}
	wave := math.Pi * m.sigma / width
	if decay := wave*wave/2 + min(m.r, 0); decay > 0 {
		return 44 / decay
	}
	return math.Inf(1)
}

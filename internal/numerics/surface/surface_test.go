package surface

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func growing(rate float64, dividends ...Dividend) Carry {
	return NewCarry(100, func(t float64) float64 { return rate * t }, dividends)
}

// ssvi is Gatheral and Jacquier's (2014) surface, at parameters that are free of arbitrage.
func ssvi(carry *Carry, strike, years float64) float64 {
	const rho, eta = -0.7, 1.0
	theta, k := 0.04*years, math.Log(strike/carry.At(years).Forward)
	x := k * eta / math.Sqrt(theta*(1+theta))
	return math.Sqrt(theta / 2 * (1 + rho*x + math.Sqrt((x+rho)*(x+rho)+1-rho*rho)) / years)
}

// sampled has count strikes at each expiry, over so many deviations each way.
func sampled(carry *Carry, count int, deviations float64, expiries ...float64) (nodes []Node) {
	for _, years := range expiries {
		for j := range count {
			strike := 100 * math.Exp(deviations*0.2*math.Sqrt(years)*(2*float64(j)/float64(count-1)-1))
			nodes = append(nodes, Node{years, strike, ssvi(carry, strike, years)})
		}
	}
	return nodes
}

// requireNoArbitrage prices calls on a fine grid of forward moneyness and time, and knows nothing of the fit.
func requireNoArbitrage(t *testing.T, s *Surface, until float64, vol func(strike, years float64) float64) {
	t.Helper()
	const strikes, rounding = 400, 1e-8
	times := append(s.Expiries(), until)
	for i, years := range slices.Clone(times) {
		times = append(times, years/2, (years+times[max(i-1, 0)])/2)
	}
	slices.Sort(times)
	before := make([]float64, strikes)
	for _, years := range times {
		m, calls := s.At(years), make([]float64, strikes)
		for j := range calls {
			strike := m.Forward * (0.3 + 0.005*float64(j))
			sigma := vol(strike, years)
			calls[j] = m.call(strike, sigma*sigma)
			switch {
			case !(calls[j] >= before[j]-rounding):
				t.Fatalf("the call at %.4g falls by %.3g by %.4g years", strike, before[j]-calls[j], years)
			case j > 0 && calls[j] > calls[j-1]+rounding:
				t.Fatalf("calls rise at strike %.4g, %.4g years", strike, years)
			case j > 1 && calls[j]-2*calls[j-1]+calls[j-2] < -rounding:
				t.Fatalf("the butterfly at strike %.4g, %.4g years costs %.3g", strike, years, calls[j]-2*calls[j-1]+calls[j-2])
			}
		}
		before = calls
	}
}

func soundVol(s *Surface) func(strike, years float64) float64 {
	return func(strike, years float64) float64 {
		section := s.Section(years)
		vol, _ := section.Vol(strike)
		return vol
	}
}

func TestVolsBetweenPointsAreThoseOfTheTrueSurface(t *testing.T) {
	carry := growing(0.05)
	s := New(sampled(&carry, 17, 3, 0.25, 0.5, 0.75, 1), carry)
	for _, c := range []struct{ years, within float64 }{{0.5, 2e-4}, {0.875, 3e-4}} {
		for strike := 75.0; strike < 130; strike += 1.3 {
			if got, want := s.Vol(strike, c.years), ssvi(&carry, strike, c.years); math.Abs(got-want) > c.within {
				t.Errorf("strike %.4g at %v years has the vol %.6f, want %.6f", strike, c.years, got, want)
			}
		}
	}
}

func TestRaggedPointsWithoutArbitrageAreMetWithoutAny(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 25 {
		carry := growing(0.1 * rng.Float64())
		nodes := sampled(&carry, 15, 4, 0.02, 0.1, 0.11, 0.5, 1, 1.05, 2)
		share := 0.9 * rng.Float64()
		nodes = slices.DeleteFunc(nodes, func(Node) bool { return rng.Float64() < share })
		s := New(nodes, carry)
		if move, moved := s.LargestMove(); moved {
			t.Fatalf("%+v was moved, of %v", move, nodes)
		}
		for _, n := range nodes {
			if got := s.Vol(n.Strike*(1+1e-12), n.Years); math.Abs(got-n.Vol) > 1e-9 || math.Abs(soundVol(s)(n.Strike, n.Years)-n.Vol) > 1e-5 {
				t.Fatalf("%+v has the vol %v beside it", n, got)
			}
		}
		requireNoArbitrage(t, s, nodes[len(nodes)-1].Years, s.Vol)
		if found := s.Arbitrage(); len(found) > 0 {
			t.Fatalf("it reports %+v", found[0])
		}
	}
}

func TestArbitrageIsNamedAndRemoved(t *testing.T) {
	years := func(y float64) string { return strconv.FormatFloat(y, 'g', -1, 64) }
	for want, nodes := range map[string][]Node{
		"at 1: the call struck at 105 is worth more than the one at 100": {{1, 100, 0.2}, {1, 105, 0.3}},
		"at 1: the put struck at 95 is worth more than the one at 100":   {{1, 95, 0.3}, {1, 100, 0.2}},
		"the strikes 90, 100 and 110 has a negative price":               {{1, 80, 0.2}, {1, 90, 0.2}, {1, 100, 0.24}, {1, 110, 0.2}, {1, 120, 0.2}},
		"falls from strike 100 at 0.5 to strike 100 at 1":                {{0.5, 100, 0.3}, {1, 100, 0.15}},
		"falls from strike 100 at 0.9 to strike 100 at 1":                {{0.9, 90, 0.23}, {0.9, 100, 0.215}, {0.9, 110, 0.2}, {1, 90, 0.23}, {1, 100, 0.2}, {1, 110, 0.2}},
	} {
		s := New(nodes, growing(0.01))
		found := s.Arbitrage()
		if len(found) == 0 || !strings.Contains(found[0].Describe(years), want) {
			t.Errorf("want %q, found %+v", want, found)
		}
		if _, moved := s.LargestMove(); !moved {
			t.Errorf("%s: no point was moved", want)
		}
		for _, n := range nodes {
			if got := s.Vol(n.Strike*(1+1e-12), n.Years); math.Abs(got-n.Vol) > 1e-9 {
				t.Errorf("%+v is quoted as %v", n, got)
			}
		}
		requireNoArbitrage(t, s, 1, soundVol(s))
	}
}

func TestATermStructureWithArbitrageStaysFlatInStrike(t *testing.T) {
	s := New([]Node{{0.5, 100, 0.3}, {1, 100, 0.15}}, growing(0.05))
	for _, strike := range []float64{80, 100, 125} {
		if got := s.Vol(strike, 1); math.Abs(got-0.15) > 1e-15 {
			t.Errorf("strike %v is quoted at %v", strike, got)
		}
		if got, want := soundVol(s)(strike, 1), 0.3*math.Sqrt(0.5); math.Abs(got-want) > 0.005 {
			t.Errorf("strike %v has the vol %v without arbitrage, want about %v", strike, got, want)
		}
	}
}

func TestOneBadPointMovesAlone(t *testing.T) {
	carry := growing(0.03)
	nodes := sampled(&carry, 13, 3, 0.25, 0.5, 1)
	nodes[19].Vol += 0.1
	s := New(slices.Clone(nodes), carry)
	for i, n := range nodes {
		if got := soundVol(s)(n.Strike, n.Years); (math.Abs(got-n.Vol) > 1e-4) != (i == 19) {
			t.Errorf("point %d, %+v, became %v", i, n, got)
		}
	}
}

func TestNoisyPointsBecomeASurfaceWithoutArbitrage(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for i := range 24 {
		carry, noise := growing(0.04), []float64{0.003, 0.03, 0.3}[i%3]
		nodes := sampled(&carry, 5+rng.IntN(50), 3, 0.05, 0.25, 0.3, 1)
		for j := range nodes {
			nodes[j].Vol *= math.Exp(noise * rng.NormFloat64())
		}
		s := New(nodes, carry)
		requireNoArbitrage(t, s, 1, soundVol(s))
	}
}

func TestASteepSmileStaysSoundLongAfterItsExpiry(t *testing.T) {
	carry := growing(0.02)
	s := New(sampled(&carry, 11, 3, 0.05), carry)
	if s.Until(0.05) != s || s.Until(3) == s {
		t.Fatal("the smile is extended when it need not be, or not when it must")
	}
	requireNoArbitrage(t, s.Until(3), 3, soundVol(s.Until(3)))
}

func TestTheDensityHasUnitMassAndTheForwardForItsMean(t *testing.T) {
	carry := growing(0.04)
	section := New(sampled(&carry, 15, 4, 0.5, 1), carry).Section(0.7)
	var mass, mean float64
	for level := 0.05; level < 400; level += 0.1 {
		p := 0.1 * section.Density(level)
		mass, mean = mass+p, mean+p*level
	}
	if math.Abs(mass-1) > 1e-4 || math.Abs(mean-section.Forward) > 1e-3 {
		t.Errorf("the mass is %v and the mean %v, for a forward of %v", mass, mean, section.Forward)
	}
}

func TestFitLiesInsideTheSpreadsAndNeedsNoRepair(t *testing.T) {
	rng, carry := rand.New(rand.NewPCG(5, 6)), growing(0.04)
	var quotes []Quote
	for _, n := range sampled(&carry, 80, 4, 0.01, 0.05, 0.06, 0.25, 1) {
		quotes = append(quotes, Quote{n.Years, n.Strike, n.Vol - 0.0005 - 0.003*rng.Float64(), n.Vol + 0.0005 + 0.003*rng.Float64()})
	}
	stale := &quotes[280]
	stale.Bid, stale.Ask = stale.Bid+0.05, stale.Ask+0.05
	s := New(Fit(quotes, carry, 10_000), carry)
	for i, q := range quotes {
		if vol := s.Vol(q.Strike, q.Years); (vol < q.Bid || vol > q.Ask) != (&quotes[i] == stale) {
			t.Errorf("%+v is fitted at %v", q, vol)
		}
	}
	if s.IsRefitted() {
		t.Error("the fitted points had to be fitted again")
	}
	requireNoArbitrage(t, s, 1, s.Vol)
	for _, spot := range []float64{97, 103} {
		moved := New(slices.Clone(s.Nodes()), NewCarry(spot, carry.logGrowth, nil))
		for _, years := range moved.Expiries() {
			if got, want := soundVol(moved)(spot, years), s.Vol(spot, years); math.Abs(got-want) > 0.002 {
				t.Errorf("at a spot of %v, local vol reads %v at the money for %v years, not %v", spot, got, years, want)
			}
		}
	}
	if n := len(Fit(quotes, carry, 60)); n > 60 {
		t.Errorf("%d points are past the limit of 60", n)
	}
}

func TestAbsurdPointsGiveFiniteVols(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	pick := func(from ...float64) float64 { return from[rng.IntN(len(from))] }
	for range 20 {
		nodes := make([]Node, 1+rng.IntN(7))
		for i := range nodes {
			nodes[i] = Node{pick(1e-9, 0.01, 1, 1+1e-12, 900), pick(1e-12, 1, 99, 100, 100.000001, 1e15), pick(1e-9, 0.01, 0.2, 0.21, 10)}
		}
		s := New(nodes, growing(pick(-1, 0, 1), Dividend{0.5, pick(0, 1, 1000)}))
		s.Arbitrage()
		s.Until(5).LargestMove()
		if vol := s.Vol(pick(1e-6, 90, 1e9), pick(0, 0.3, 50)); !(vol > 0 && vol < math.Inf(1)) {
			t.Fatalf("%v give the vol %v", nodes, vol)
		}
	}
}

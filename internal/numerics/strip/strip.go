// Package strip prices a lookback as a strip of digitals with barriers.
//
// A cash dividend ties a lookback to two states, the price and its extreme. But (M − X)⁺ = ∫ 1{M ≥ H} dH over the
// levels H above X, so the option is a strip of digitals that each have one state and one barrier.
package strip

import (
	"context"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/certain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/quadrature"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Barriers is a family of methods that can price a digital with a barrier.
type Barriers struct {
	Supports func(*option.Request) error
	Price    func(context.Context, *option.Request) (option.Result, error)
	// Convolves lets the strip find its digitals by a convolution of its own, where there are cash dividends.
	Convolves bool
}

// Price prices a lookback that Supports has passed.
func Price(ctx context.Context, f Barriers, req *option.Request) (option.Result, error) {
	return newStrip(f, req).price(ctx)
}

const (
	// maxSpread is the greatest σ√T of a strip. Past it the value lies in chances too small to resolve.
	maxSpread = 3
	// These bound the work. A digital of more nodes than digitalBudget eases the tolerance of those that follow it.
	maxDates      = 2000
	maxPanels     = 12
	digitalBudget = 2e6
)

// Supports returns nil if the lookback can be priced as a strip of the digitals of f.
func Supports(f Barriers, req *option.Request) error {
	s := newStrip(f, req)
	switch digital := s.digital(s.start, 1); {
	case s.toucher == nil && f.Supports(&digital) != nil:
		return f.Supports(req)
	case req.Sizes != option.Sizes{}:
		return option.Errorf(option.Unsupported, "%s prices this lookback to a tolerance only, not at given sizes", req.Method)
	case len(req.Dates) > maxDates:
		return option.Errorf(option.Unsupported, "%s cannot price this lookback on more than %d dates", req.Method, maxDates)
	case s.spread > maxSpread:
		return option.Errorf(option.Unsupported, "%s cannot price this lookback with vol × √years above %d", req.Method, maxSpread)
	case DriftDwarfsVol(req):
		return option.Errorf(option.Unsupported, "%s cannot price a lookback whose drift and dividends dwarf its vol", req.Method)
	}
	return nil
}

// DriftDwarfsVol reports whether the forward spans more than eight standard deviations. The chance of a touch then has
// cliffs that could fall between a strip's levels, and a tree needs a great many steps; a simulation is quick.
func DriftDwarfsVol(req *option.Request) bool {
	lowest, highest := certain.NewPath(&req.Market, req.Years).Span()
	return highest > lowest*vec.Exp(8*req.Vol*math.Sqrt(req.Years))
}

// strip is a lookback as digitals on the levels H = start·exp(outward·u), for u from 0.
type strip struct {
	family  Barriers
	req     *option.Request
	start   float64 // the level past which a new extreme pays more
	outward float64 // +1 for a maximum, −1 for a minimum
	spread  float64 // σ√T
	end     float64 // the last u
	each    float64 // the tolerance of a digital

	toucher  *toucher // nil if the family prices the digitals
	fineness float64
}

func newStrip(f Barriers, req *option.Request) *strip {
	s := &strip{family: f, req: req, start: req.Extreme, outward: -1, spread: req.Vol * math.Sqrt(req.Years), each: req.Tolerance / 2}
	if option.TracksMaximum(req.Payoff, req.Type) {
		s.outward = 1
	}
	if req.Payoff == option.LookbackFixed && req.Pays(req.Extreme) == 0 {
		s.start = req.Strike
	}
	if f.Convolves && len(req.Dividends) > 0 && !s.endsUnobserved() && len(req.Dates) <= maxDates {
		s.toucher, s.fineness = newToucher(req, s.outward), firstFineness
	}
	return s
}

// endsUnobserved reports whether a floating lookback can end beyond its extreme, and so pay nothing.
func (s *strip) endsUnobserved() bool {
	r := s.req
	return r.Payoff == option.LookbackFloating && r.Discrete && r.Dates[len(r.Dates)-1] < r.Years
}

// digital returns the claim to amount at expiry if the level is touched. Where the price can end unobserved, a level
// counts only if the price also comes back from it.
func (s *strip) digital(level, amount float64) option.Request {
	d := *s.req
	d.Payoff, d.Strike, d.Extreme, d.Cash, d.Tolerance = option.CashDigital, level, 0, 0, s.each
	in, out := option.DownIn, option.DownOut
	if s.outward > 0 {
		in, out = option.UpIn, option.UpOut
	}
	if s.endsUnobserved() {
		d.Cash, d.Barrier = amount, option.Barrier{Type: in, Level: level}
	} else {
		d.Barrier = option.Barrier{Type: out, Level: level, Rebate: amount, RebateAt: option.AtExpiry}
	}
	return d
}

// secured prices what would be paid if the extreme went no further: cash for a fixed strike, and for a floating one
// a forward struck at the extreme, or a vanilla where the price can end unobserved.
func (s *strip) secured(ctx context.Context) (option.Result, error) {
	req := *s.req
	if req.Payoff == option.LookbackFixed {
		return certain.PaidAtExpiry(&req, req.Pays(req.Extreme)*certain.Discount(&req, req.Years)), nil
	}
	req.Payoff, req.Strike, req.Extreme, req.Discrete, req.Dates = option.Vanilla, req.Extreme, 0, false, nil
	req.Settings = option.Settings{Method: option.Quadrature, Tolerance: req.Tolerance / 16}
	long, err := quadrature.Price(ctx, &req)
	if err != nil || s.endsUnobserved() {
		return long, err
	}
	req.Type = req.Type.Opposite()
	short, err := quadrature.Price(ctx, &req)
	addTo(&long, -1, &short)
	return long, err
}

func (s *strip) price(ctx context.Context) (option.Result, error) {
	total, err := s.secured(ctx)
	if err != nil {
		return option.Result{}, err
	}
	total.Sizes = option.Sizes{} // those of the digitals are the ones to report
	var tail float64
	s.end, tail = s.reach()
	panels, err := s.integrate(ctx, s.cuts())
	if err != nil {
		return option.Result{}, err
	}
	for i := range panels {
		addTo(&total, 1, &panels[i].Result)
		total.ErrorEstimate += panels[i].doubt
	}
	total.ErrorEstimate += tail
	total.Method, total.Warning = s.req.Method, ""
	return total, nil
}

// reach returns the u at which the strip ends, and a bound on the value beyond: a sixteenth of the tolerance, if
// rounding allows. The last level is the extreme of a path that has had a shock of z deviations at once.
func (s *strip) reach() (end, tail float64) {
	shocked := s.req.Market
	_, highest := certain.NewPath(&shocked, s.req.Years).Span()
	stake := 2 * highest * min(s.spread, 1) * certain.Discount(s.req, s.req.Years)
	z := -vec.NormInv(min(max(s.req.Tolerance/16/stake, 1e-11), 1e-6))
	shocked.Spot *= vec.Exp(s.outward * (z*s.spread + s.spread*s.spread/2))
	lowest, last := certain.NewPath(&shocked, s.req.Years).Span()
	if s.outward < 0 { // a dividend can take all, and the levels next to zero are worth no more than their width
		last = max(lowest, stake*vec.NormCDF(-z)/certain.Discount(s.req, s.req.Years)/2)
	}
	return s.distance(last), stake * vec.NormCDF(-z)
}

func (s *strip) distance(level float64) float64 { return s.outward * vec.Log(level/s.start) }

// cuts returns the ends of the first panels. A date or a dividend that is near leaves a step in the chance of a touch,
// as narrow as the price's spread by then, so it gets a panel of its own.
func (s *strip) cuts() []float64 {
	if s.end <= 0 {
		return nil
	}
	const (
		near  = 1.0 / 100 // of the time to expiry
		apart = 100       // the ratio of times that share a panel
		width = 6         // standard deviations
	)
	cuts, last := []float64{0, s.end}, 0.0
	for t, spot := range certain.NewPath(&s.req.Market, s.req.Years, s.req.Dates...).Breaks() {
		if t < near*s.req.Years && t > apart*last {
			last = t
			half := width * s.req.Vol * math.Sqrt(t)
			for _, level := range [...]float64{s.req.Spot, spot} {
				cuts = append(cuts, s.distance(level)-half, s.distance(level)+half)
			}
		}
	}
	cuts = slices.DeleteFunc(cuts, func(u float64) bool { return u < 0 || u > s.end })
	slices.Sort(cuts)
	return slices.Compact(cuts)
}

// panel is the integral of the digitals from one u to another.
type panel struct {
	option.Result
	from, to float64
	doubt    float64 // the error of the rule; that of the digitals is in the result
}

// integrate halves the most doubtful panel until the doubts come to a quarter of the tolerance, or to no more than
// the digitals' own errors could explain.
func (s *strip) integrate(ctx context.Context, cuts []float64) (panels []panel, err error) {
	for {
		for i := 1; i < len(cuts); i++ {
			p := panel{from: cuts[i-1], to: cuts[i]}
			if err := s.fill(ctx, &p); err != nil {
				return nil, err
			}
			panels = append(panels, p)
		}
		worst, doubt, noise := 0, 0.0, 0.0
		for i, p := range panels {
			if doubt, noise = doubt+p.doubt, noise+p.ErrorEstimate; p.doubt > panels[worst].doubt {
				worst = i
			}
		}
		if doubt <= max(s.req.Tolerance/4, noise/4) || len(panels) >= maxPanels {
			return panels, nil
		}
		p := panels[worst]
		cuts, panels = []float64{p.from, (p.from + p.to) / 2, p.to}, slices.Delete(panels, worst, worst+1)
	}
}

func (s *strip) fill(ctx context.Context, p *panel) error {
	if s.toucher != nil {
		return s.convolve(ctx, p)
	}
	middle, half := (p.from+p.to)/2, (p.to-p.from)/2
	var gauss float64
	for _, n := range kronrod {
		for _, x := range slices.Compact([]float64{-n.x, n.x}) {
			level := s.start * vec.Exp(s.outward*(middle+half*x))
			// It is priced as if the whole strip were like it, which makes it of a size with its tolerance.
			digital := s.digital(level, level*s.end)
			res, err := s.family.Price(ctx, &digital)
			if err != nil {
				return err
			}
			if float64(res.Sizes.Steps)*float64(res.Sizes.Points) > digitalBudget {
				s.each = 2 * max(s.each, res.ErrorEstimate)
			}
			addTo(&p.Result, n.weight*half/s.end, &res)
			gauss += n.gaussWeight * half / s.end * res.Price
		}
	}
	p.doubt = math.Abs(p.Price - gauss)
	return nil
}

// convolve is fill by the toucher, whose nodes it refines until the panel is within its part of the tolerance. The
// Gauss rule alone is enough for vega, rho and the estimate.
func (s *strip) convolve(ctx context.Context, p *panel) error {
	const finest = 4 * firstFineness
	middle, half := (p.from+p.to)/2, (p.to-p.from)/2
	for ; ; s.fineness *= 4.0 / 3 {
		var gauss option.Result
		p.Result = option.Result{}
		for _, n := range kronrod {
			if err := backward.Cancelled(ctx); err != nil {
				return err
			}
			for _, x := range slices.Compact([]float64{-n.x, n.x}) {
				level := s.start * vec.Exp(s.outward*(middle+half*x))
				res := s.toucher.digital(level, level, s.fineness, n.gaussWeight > 0)
				addTo(&p.Result, n.weight*half, &res)
				addTo(&gauss, n.gaussWeight*half, &res)
			}
		}
		p.Vega, p.Rho, p.ErrorEstimate, p.doubt = gauss.Vega, gauss.Rho, gauss.ErrorEstimate, math.Abs(p.Price-gauss.Price)
		if p.ErrorEstimate <= s.each || s.fineness > finest {
			return nil
		}
	}
}

// addTo adds a multiple of one result to another. The sizes are the largest of either.
func addTo(sum *option.Result, weight float64, r *option.Result) {
	sum.Price += weight * r.Price
	sum.Delta += weight * r.Delta
	sum.Gamma += weight * r.Gamma
	sum.Vega += weight * r.Vega
	sum.Theta += weight * r.Theta
	sum.Rho += weight * r.Rho
	sum.ErrorEstimate += math.Abs(weight) * r.ErrorEstimate
	sum.Sizes.Steps, sum.Sizes.Points = max(sum.Sizes.Steps, r.Sizes.Steps), max(sum.Sizes.Points, r.Sizes.Points)
}

// kronrod holds the nodes ±x on [−1, 1] of the 21-point Kronrod rule, and of the 10-point Gauss rule within it.
var kronrod = [...]struct{ x, weight, gaussWeight float64 }{
	{0.995657163025808081, 0.011694638867371874, 0},
	{0.973906528517171720, 0.032558162307964727, 0.066671344308688138},
	{0.930157491355708226, 0.054755896574351996, 0},
	{0.865063366688984511, 0.075039674810919953, 0.149451349150580593},
	{0.780817726586416897, 0.093125454583697606, 0},
	{0.679409568299024406, 0.109387158802297642, 0.219086362515982044},
	{0.562757134668604683, 0.123491976262065851, 0},
	{0.433395394129247191, 0.134709217311473326, 0.269266719309996355},
	{0.294392862701460198, 0.142775938577060081, 0},
	{0.148874338981631211, 0.147739104901338491, 0.295524224714752870},
	{0, 0.149445554002916906, 0},
}

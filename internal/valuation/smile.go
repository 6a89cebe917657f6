package valuation

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/heston"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
)

// Smile is an underlying's surface as its contracts read it. A run makes one, and all its positions share the work
// that it does. The nil Smile is a flat vol.
type Smile struct {
	// quoted gives each contract its own vol, and modelled gives the rest. They differ only in a scenario.
	quoted   *surface.Surface
	modelled func() *surface.Surface
	lowest   float64 // in a scenario, the least vol of any point before the parallel shift
	// name gives an expiry as the user wrote it.
	name      func(years float64) string
	arbitrage func() string

	fitWithGreeks, fitAlone func() (heston.Fit, error)
}

// NewSmile returns the smile of one or more nodes, which it keeps, on the forwards of a market.
func NewSmile(nodes []surface.Node, m *option.Market, name func(years float64) string) *Smile {
	s := &Smile{quoted: surface.New(nodes, m.Carry()), name: name}
	s.modelled = func() *surface.Surface { return s.quoted }
	s.arbitrage = sync.OnceValue(s.describeArbitrage)
	s.calibrateOn(*m)
	return s
}

// Apply completes a request whose contract, settings and wanted model are filled in. It sets the contract's own vol,
// settles which model auto stands for, and attaches the surface if that model reads it. Heston is calibrated
// unless the request has its parameters.
func (s *Smile) Apply(r *option.Request) *domain.Reason {
	auto := r.Model == "" || r.Model == option.AutoModel
	if auto {
		r.Model = option.BlackScholes
	}
	if r.Model == option.Heston && r.Heston != nil {
		r.Vol = heston.TypicalVol(r.Heston.HestonParameters, r.Years)
		return nil
	}
	if s == nil {
		return nil
	}
	r.Vol = s.quoted.Vol(cmp.Or(r.Strike, r.Spot), r.Years)
	switch {
	case r.Model == option.LocalVol:
		r.Surface = s.modelled()
	case r.Model == option.Heston:
		fit, err := s.fit(r)
		r.Heston, r.Surface = &fit.Model, s.modelled()
		return domain.ReasonOf(err)
	case auto && !isQuoted(r) && !s.quoted.IsFlat():
		local := *r
		local.Model, local.Surface = option.LocalVol, s.modelled()
		// A method that was named is kept, at the cost of the skew if it takes only one vol.
		if r.Method == "" || r.Method == option.Auto || numerics.Supports(local) == nil {
			*r = local
		}
	}
	return nil
}

// isQuoted reports whether a contract is a vanilla, which the market quotes by its own vol.
func isQuoted(r *option.Request) bool {
	knockedIn := r.Barrier.Type.KnocksIn() && !r.Discrete && r.Barrier.Touched(r.Spot)
	return r.Payoff == option.Vanilla && r.Exercise != option.Bermudan && (r.Barrier.Type == option.NoBarrier || knockedIn)
}

// Warning says what the user should know of the way in which an applied request reads the surface.
func (s *Smile) Warning(r *option.Request) string {
	if s == nil || s.quoted.IsFlat() || r.Years == 0 || r.Model == option.Heston && r.Surface == nil {
		return ""
	}
	warning := s.arbitrage()
	switch {
	case r.Model == option.LocalVol:
		if move, moved := r.Surface.Until(r.Years).LargestMove(); moved {
			warning = join(warning, fmt.Sprintf("local vol uses the nearest surface without arbitrage, which moves the vol of strike %.8g at %s from %.4g to %.4g",
				move.Strike, s.name(move.Years), move.Vol, move.To))
		}
	case r.Model == option.Heston:
		warning = join(warning, s.misfitWarning(r))
	case r.Model == option.BlackScholes && !isQuoted(r):
		warning = join(warning, "black-scholes reads one vol from the surface, but the skew matters to this contract and the error estimate does not cover it; use model auto with method auto")
	}
	return warning
}

func (s *Smile) describeArbitrage() string {
	found := s.quoted.Arbitrage()
	if len(found) == 0 {
		return ""
	}
	text := "the surface has " + found[0].Describe(s.name)
	for _, other := range found[1:] { // the worst of the other sort, which has another cause
		if (other.Kind == surface.Calendar) != (found[0].Kind == surface.Calendar) {
			text += ", and " + other.Describe(s.name)
			break
		}
	}
	if len(found) > 1 {
		text += fmt.Sprintf(" (%d cases in all)", len(found))
	}
	return text
}

// readsTheSmile reports whether a case reads more of a surface than one published point, or has gained a warning.
func readsTheSmile(c *Case) bool {
	if c.Market.Surface == nil || c.Request.Spot == 0 {
		return false
	}
	v := NewValuer(c.Snapshot)
	atAPoint := slices.Contains(v.smile.quoted.Nodes(), surface.Node{Years: c.Request.Years, Strike: c.Request.Strike, Vol: c.Request.Vol})
	return !atAPoint || c.Request.Surface != nil || v.smile.Warning(&c.Request) != ""
}

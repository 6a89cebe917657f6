package risk

import (
	"context"
	"maps"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Scenario is a shift of every underlying, with exceptions.
type Scenario struct {
	Name string `json:"name,omitzero"`
	Shift
	Underlyings map[string]Shock   `json:"underlyings,omitzero" doc:"For each of these, the shifts that differ"`
	Currencies  map[string]float64 `json:"currencies,omitzero"  doc:"Each gains this fraction against all others. That moves its pairs, and the rates to the reporting currency."`
	From        domain.Date        `json:"from,omitzero"        doc:"With to, in place of spot_shift and vol_scale: repeat each underlying's own move between these two closes"`
	To          domain.Date        `json:"to,omitzero"`
}

// Shock is those parts of a Shift in which one underlying differs from the rest.
type Shock struct {
	Spot     *float64 `json:"spot_shift,omitzero"`
	Vol      *float64 `json:"vol_shift,omitzero"`
	Rate     *float64 `json:"rate_shift,omitzero"`
	VolScale *float64 `json:"vol_scale,omitzero"`
	Skew     *float64 `json:"skew_shift,omitzero"`
	Term     *float64 `json:"term_shift,omitzero"`
}

func (s Shock) over(general Shift) Shift {
	g := general
	g.Spot, g.Vol, g.Rate = orDefault(s.Spot, g.Spot), orDefault(s.Vol, g.Vol), orDefault(s.Rate, g.Rate)
	g.VolScale, g.Skew, g.Term = orDefault(s.VolScale, g.VolScale), orDefault(s.Skew, g.Skew), orDefault(s.Term, g.Term)
	return g
}

// Check refuses a scenario that makes no sense for any market.
func (s *Scenario) Check() *domain.Reason {
	if reason := s.Shift.Check(); reason != nil {
		return reason
	}
	for _, symbol := range slices.Sorted(maps.Keys(s.Underlyings)) {
		if reason := s.Underlyings[symbol].over(s.Shift).Check(); reason != nil {
			return invalid(reason.Field, "for %.128q, %s", symbol, reason.Message)
		}
	}
	for _, currency := range slices.Sorted(maps.Keys(s.Currencies)) {
		if x := s.Currencies[currency]; !isFraction(x) {
			return invalid("currencies", "the move of %.128q, %v, must be above -1 and at most 4: -0.05 is a fall of 5%%", currency, x)
		}
	}
	switch {
	case len(s.Name) > domain.MaxNameBytes:
		return invalid("name", "name is %d bytes long; the limit is %d", len(s.Name), domain.MaxNameBytes)
	case (s.From == 0) != (s.To == 0) || s.Replays() && s.To <= s.From:
		return invalid("from", "from and to go together, and to must be the later date")
	case s.Replays() && (s.Spot != 0 || s.VolScale != 0):
		return invalid("from", "from and to give each underlying its spot_shift and vol_scale; to set one of them yourself, name the underlying in underlyings")
	}
	return nil
}

// Replays reports whether the scenario takes its moves from history.
func (s *Scenario) Replays() bool { return s.From != 0 }

// Stress is some scenarios, and the past moves that they repeat.
type Stress struct {
	Scenarios []Scenario `json:"scenarios"`
	// Moves has a span for each scenario. It is nil if none replays.
	Moves *Moves `json:"moves,omitzero"`
}

// Spans returns the dates that each scenario replays.
func (s *Stress) Spans() []Span {
	spans := make([]Span, len(s.Scenarios))
	for k := range s.Scenarios {
		spans[k] = Span{s.Scenarios[k].From, s.Scenarios[k].To}
	}
	return spans
}

// shift returns what the k-th scenario does to an underlying, which is a pair if it has a base currency. It is not
// known if the scenario replays dates that the underlying has no closes for.
func (s *Stress) shift(k int, general Shift, symbol, base, quote string) (shift Shift, known bool) {
	scenario, known := &s.Scenarios[k], true
	if scenario.Replays() {
		if f := s.Moves.Factors[symbol]; f != nil { // an underlying whose positions have all ended has none
			general.Spot, general.VolScale, known = f.shift(k).Spot, f.shift(k).VolScale, !f.lacks(k)
		}
	}
	gain, loss := scenario.Currencies[majorCurrency(base)], scenario.Currencies[majorCurrency(quote)]
	if base != "" && gain != loss {
		general.Spot, known = (1+gain)/(1+loss)-1, true
	}
	shock := scenario.Underlyings[symbol]
	return shock.over(general), known || shock.Spot != nil
}

// Stressed is one underlying under each scenario.
type Stressed struct {
	Run *valuation.Run
	// Currency is the reporting currency, if there is one and a rate to it, and otherwise the underlying's own.
	Currency string
	Result
}

// Stress revalues the portfolio under each scenario.
func (e Evaluator) Stress(ctx context.Context, p *Portfolio, s *Stress, by Grouping) ([]Stressed, error) {
	parts, lacking := make([]Part, len(p.Runs)), make([][]string, len(p.Runs))
	for i, run := range p.Runs {
		parts[i], lacking[i] = Part{run, Task{Shifts: make([]Shift, len(s.Scenarios)), By: by}}, make([]string, len(s.Scenarios))
		for k := range s.Scenarios {
			shift, known := s.shift(k, s.Scenarios[k].Shift, run.Underlying, run.Market.BaseCurrency, run.Market.Currency)
			if parts[i].Shifts[k] = shift; !known {
				lacking[i][k] = run.Underlying
			}
		}
	}
	results, err := e.evaluate(ctx, parts)
	if err != nil {
		return nil, err
	}
	stressed := make([]Stressed, len(parts))
	for i, run := range p.Runs {
		stressed[i] = Stressed{run, p.CurrencyOf(run), results[i]}
		c := p.conversion(run)
		for k := range s.Scenarios {
			// The general spot_shift is no view on currencies, so it moves a rate only for the positions in that very pair.
			rate := c.after(func(link Link) float64 {
				if link.Pair == run.Underlying {
					return parts[i].Shifts[k].Spot
				}
				shift, known := s.shift(k, Shift{}, link.Pair, link.Base, link.Quote)
				if !known {
					lacking[i][k] = link.Pair
				}
				return shift.Spot
			})
			for _, g := range results[i].Groups {
				g.Outcomes[k] = g.Outcomes[k].converted(g.Held, c.Rate, rate)
			}
			if lacking[i][k] != "" {
				stressed[i].lack(&s.Scenarios[k], k, lacking[i][k])
			}
		}
	}
	return stressed, nil
}

// lack fails the positions under the k-th scenario, for want of an underlying's closes: they must not pass for unharmed.
func (s *Stressed) lack(scenario *Scenario, k int, symbol string) {
	for _, g := range s.Groups {
		g.Outcomes[k] = Outcome{Positions: g.Outcomes[k].Positions, Failed: g.Outcomes[k].Positions}
	}
	reason := domain.Refuse(domain.MissingFixing, "", "%s has no official closes for %s and %s; import them, or give it a spot_shift in underlyings",
		symbol, scenario.From, scenario.To)
	for _, h := range s.Run.Holdings[:min(len(s.Run.Holdings), MaxFailures-len(s.Failures))] {
		s.Failures = append(s.Failures, Failure{h.Trade.ID, k, *reason})
	}
}

// majorCurrency returns the currency that a unit such as GBp is a part of.
func majorCurrency(unit string) string {
	currency, _ := fx.Major(unit)
	return currency
}

// Unused lists the underlyings and currencies that the scenarios name and that touch nothing in the portfolio.
func (s *Stress) Unused(p *Portfolio) (names []string) {
	symbols, currencies := make(map[string]bool), make(map[string]bool)
	for _, run := range p.Runs {
		links := p.conversion(run).Links
		if symbols[run.Underlying] = true; run.Market.BaseCurrency != "" {
			links = append(slices.Clip(links), Link{Pair: run.Underlying, Base: run.Market.BaseCurrency, Quote: run.Market.Currency})
		}
		for _, link := range links {
			symbols[link.Pair], currencies[majorCurrency(link.Base)], currencies[majorCurrency(link.Quote)] = true, true, true
		}
	}
	for i := range s.Scenarios {
		for symbol := range s.Scenarios[i].Underlyings {
			if !symbols[symbol] {
				names = append(names, symbol)
			}
		}
		for currency := range s.Scenarios[i].Currencies {
			if !currencies[currency] {
				names = append(names, currency)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

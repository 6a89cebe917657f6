package importer

import (
	"cmp"
	"regexp"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func termsOf(r *table.Record) domain.Terms {
	terms := domain.Terms{
		Type: word[option.Type](r, "type"), Strike: r.Amount("strike"),
		Exercise: word[option.Exercise](r, "exercise"), Payoff: word[option.Payoff](r, "payoff"),
		BarrierType: word[option.BarrierType](r, "barrier_type"), Barrier: r.Amount("barrier"), BarrierUpper: r.Amount("barrier_upper"),
		Rebate: r.Amount("rebate"), RebateAt: word[option.RebateAt](r, "rebate_at"),
		Observations: r.Count("observations"), Extreme: r.Amount("extreme"), Cash: r.Number("cash"),
	}
	readInstrument(r, &terms)
	return terms
}

func settingsOf(r *table.Record) option.Settings {
	return option.Settings{
		Method: word[option.Method](r, "method"), Tolerance: r.Amount("tolerance"),
		Sizes: option.Sizes{Steps: r.Count("steps"), Points: r.Count("points"), SMax: r.Amount("s_max"), Paths: r.Count("paths")},
		Seed:  r.Whole("seed"), Solver: word[option.Solver](r, "solver"), Sampling: word[option.Sampling](r, "sampling"),
	}
}

// checkDefaults keeps a file whose column of types, say, went unrecognised from passing quietly for one of calls.
func checkDefaults(r *table.Record, terms *domain.Terms) {
	if terms.Holds() != domain.Option {
		return
	}
	if terms.Type == "" {
		refuseStray(r, "type")
		if header, text, found := r.Stray(notOptions); found {
			refuse(r, "type", "is not given, but the unknown column %s has %s, which is not a call; use --column %s, or --ignore %s",
				table.Quote(header), table.Quote(text), table.Quote(header+"=instrument"), table.Quote(header))
		}
	}
	if terms.Exercise == "" {
		refuseStray(r, "exercise")
	}
	if terms.Payoff == "" {
		refuseStray(r, "payoff")
	}
	if terms.Type == "" && r.Line != 0 && r.Fault() == nil && (terms.Strike != 0 || terms.Payoff != "") && !terms.IsTouch() {
		r.Note("rows with no type are calls")
	}
}

// refuseStray fails a row that would take a field's default, though an ignored column says otherwise.
func refuseStray(r *table.Record, field string) {
	if header, text, found := r.Stray(telltales[field]); found {
		refuse(r, field, "is not given, but the unknown column %s has %s; use --column %s, or --ignore %s",
			table.Quote(header), table.Quote(text), table.Quote(header+"="+field), table.Quote(header))
	}
}

// listOf reads each entry of a list. It keeps an absent list, which is nil, apart from an empty one.
func listOf[T any](r *table.Record, field string, read func(*table.Record) T) []T {
	entries := r.List(field)
	if entries == nil {
		return nil
	}
	values := make([]T, len(entries))
	for i, entry := range entries {
		values[i] = read(entry)
	}
	return values
}

// shorthand matches what seems meant for an option's symbol.
var shorthand = regexp.MustCompile(`(?i)\d{6}[CP][\d.]+$|\d (?:C|P|call|put)$| [CP]\d`)

// listedIn returns the contract of the first of the fields that holds an option's symbol, and that field.
func listedIn(r *table.Record, fields ...string) (listed.Option, string) {
	for _, field := range fields {
		text := r.Text(field)
		switch l, isOption, err := listed.Parse(text); {
		case err != nil:
			refuse(r, field, "%s %v", table.Quote(text), err)
		case isOption:
			return l, field
		case !r.Has("strike") && (field == "occ_symbol" && text != "" || field == "symbol" && shorthand.MatchString(text)):
			refuse(r, field, "%s is not an option's symbol such as SPY260320C00600000", table.Quote(text))
		}
	}
	return listed.Option{}, ""
}

// fill gives terms the symbol's type and strike, and refuses the row if it states others.
func fill(r *table.Record, l listed.Option, terms *domain.Terms) {
	if terms.Holds() != domain.Option {
		refuse(r, "instrument", "is %s, but the symbol %s is an option's", terms.Instrument, l)
	}
	if terms.Type = cmp.Or(terms.Type, l.Type); terms.Type != l.Type {
		refuse(r, "type", "is %s, but the symbol %s says %s", table.Quote(string(terms.Type)), l, l.Type)
	}
	if terms.Strike = cmp.Or(terms.Strike, l.Strike); terms.Strike != l.Strike {
		refuse(r, "strike", "is %v, but the symbol %s says %v", terms.Strike, l, l.Strike)
	}
}

// expiryIn returns the symbol's expiry, or the row's own if that is a time on the same day.
func expiryIn(r *table.Record, l listed.Option) domain.When {
	own := r.When("expiry")
	if root := listed.Roots(nil).Of(l); own.IsZero() && l.Deribit {
		return domain.When{Instant: root.ExpiresAt(l.Expiry)}
	} else if own.IsZero() {
		return domain.When{Date: l.Expiry}
	}
	// An evening in America is the next day in UTC.
	if day := domain.DateOf(own.Instant.Time()); own.Date != l.Expiry && (own.Date != 0 || day != l.Expiry && day != l.Expiry+1) {
		refuse(r, "expiry", "is %s, but the symbol %s says %s", own, l, l.Expiry)
	}
	return own
}

// refuse fails a row, with a message that starts with the field's name.
func refuse(r *table.Record, field, format string, args ...any) {
	r.Fail(domain.Refuse(option.InvalidInput, field, field+" "+format, args...))
}

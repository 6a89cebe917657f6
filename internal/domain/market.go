package domain

import (
	"cmp"
	"math"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// SurfacePoint is the implied vol of one strike and expiry.
type SurfacePoint struct {
	Expiry When    `json:"expiry"`
	Strike float64 `json:"strike"`
	Vol    float64 `json:"vol"`
}

// Pillar is the zero rate, or yield, to a fixed date or to a tenor that rolls with the clock.
type Pillar struct {
	Date  When     `json:"date,omitzero"`
	Years float64  `json:"years,omitzero"`
	Rate  *float64 `json:"rate"`
}

// Dividend is a cash amount by which the price drops at the start of its ex-date.
type Dividend struct {
	ExDate When    `json:"ex_date"`
	Amount float64 `json:"amount"`
}

// MarketData is what is known of an underlying beside its price. Any field may be absent.
type MarketData struct {
	Vol         *float64       `json:"vol,omitzero"`
	Surface     []SurfacePoint `json:"surface,omitzero"`
	Rate        *float64       `json:"rate,omitzero"`
	RateCurve   []Pillar       `json:"rate_curve,omitzero"`
	Yield       *float64       `json:"yield,omitzero"`
	YieldCurve  []Pillar       `json:"yield_curve,omitzero"`
	Dividends   []Dividend     `json:"dividends,omitzero"`
	Currency    string         `json:"currency,omitzero"`
	Model       option.Model   `json:"model,omitzero"`
	VGNu        *float64       `json:"vg_nu,omitzero"`
	VGTheta     *float64       `json:"vg_theta,omitzero"`
	ClosingTime string         `json:"closing_time,omitzero"`
	TimeZone    string         `json:"time_zone,omitzero"`

	UnderlyingType UnderlyingType `json:"underlying_type,omitzero" enum:"spot,future"`
	// BaseCurrency makes the underlying a currency pair: one unit of this, priced in Currency.
	BaseCurrency string `json:"base_currency,omitzero"`
	// MaxMove is the fraction of the last good price beyond which a tick is held for confirmation; 0 holds none.
	MaxMove *float64 `json:"max_move,omitzero"`

	SurfaceQuotes []SurfaceQuote `json:"surface_quotes,omitzero"`
	// FXSmile stands in place of Vol and Surface.
	FXSmile []FXPoint `json:"fx_smile,omitzero"`
	FXConventions

	HestonFields
	// HestonCalibrate withdraws the parameters that an earlier message gave.
	HestonCalibrate bool `json:"heston_calibrate,omitzero"`
}

// HasVol reports whether d gives a vol in any of its three forms.
func (d *MarketData) HasVol() bool { return d.Vol != nil || d.Surface != nil || d.FXSmile != nil }

// Market is the snapshot against which a run values its positions.
type Market struct {
	MarketData
	Calendar Calendar `json:"calendar,omitzero"`
	// AsOf is left out of a run's document, or a vol that is only repeated would make a new one.
	AsOf PartTimes `json:"-"`
	// Declared is every dividend that stock is paid, with those that the list has dropped. No price depends on it.
	Declared DividendHistory `json:"-"`
	// Splits are those that have gone ex, for which the rest is already restated, and any that bear on a special
	// dividend still to come.
	Splits Splits `json:"splits,omitzero"`
}

// PartTimes are the times of the messages that gave a market's parts, or zero.
type PartTimes struct{ Vol, Rate, Yield, Dividends Instant }

// Set notes the time of a part, if it is one of these.
func (p *PartTimes) Set(part string, t Instant) {
	switch part {
	case "vol":
		p.Vol = t
	case "rate":
		p.Rate = t
	case "yield":
		p.Yield = t
	case "dividends":
		p.Dividends = t
	}
}

// PaidBetween sums the cash dividends that go ex after one instant, and by another. A future has none.
func (m *Market) PaidBetween(after, through Instant) (paid float64) {
	if m.UnderlyingType == FutureUnderlying {
		return 0
	}
	for _, d := range m.Dividends {
		if ex := m.Calendar.AtOpen(d.ExDate); after < ex && ex <= through {
			paid += d.Amount
		}
	}
	return paid
}

// MarketUpdate is a market message: what it leaves out stays as it was.
type MarketUpdate struct {
	Underlying string  `json:"underlying"`
	Time       Instant `json:"time"`
	MarketData
}

// MarketPart is a group of fields that an update replaces together: a vol replaces a surface, and a rate a curve.
type MarketPart struct {
	Name  string
	given func(*MarketData) bool
	take  func(to, from *MarketData)
}

var marketParts = []MarketPart{
	{"vol", (*MarketData).HasVol, func(to, from *MarketData) {
		to.Vol, to.Surface, to.FXSmile, to.FXConventions = from.Vol, from.Surface, from.FXSmile, from.FXConventions
		to.SurfaceQuotes = from.SurfaceQuotes
	}},
	{"rate", func(d *MarketData) bool { return d.Rate != nil || d.RateCurve != nil }, func(to, from *MarketData) { to.Rate, to.RateCurve = from.Rate, from.RateCurve }},
	{"yield", func(d *MarketData) bool { return d.Yield != nil || d.YieldCurve != nil }, func(to, from *MarketData) { to.Yield, to.YieldCurve = from.Yield, from.YieldCurve }},
	{"dividends", func(d *MarketData) bool { return d.Dividends != nil }, func(to, from *MarketData) { to.Dividends = from.Dividends }},
	{"currency", func(d *MarketData) bool { return d.Currency != "" }, func(to, from *MarketData) { to.Currency = from.Currency }},
	{"model", func(d *MarketData) bool { return d.Model != "" }, func(to, from *MarketData) { to.Model = from.Model }},
	{"vg_nu", func(d *MarketData) bool { return d.VGNu != nil }, func(to, from *MarketData) { to.VGNu = from.VGNu }},
	{"vg_theta", func(d *MarketData) bool { return d.VGTheta != nil }, func(to, from *MarketData) { to.VGTheta = from.VGTheta }},
	{"heston", func(d *MarketData) bool { return d.GivesHeston() || d.HestonCalibrate }, func(to, from *MarketData) {
		to.HestonFields, to.HestonCalibrate = from.HestonFields, from.HestonCalibrate
	}},
	{"closing_time", func(d *MarketData) bool { return d.ClosingTime != "" }, func(to, from *MarketData) { to.ClosingTime = from.ClosingTime }},
	{"time_zone", func(d *MarketData) bool { return d.TimeZone != "" }, func(to, from *MarketData) { to.TimeZone = from.TimeZone }},
	{"max_move", func(d *MarketData) bool { return d.MaxMove != nil }, func(to, from *MarketData) { to.MaxMove = from.MaxMove }},
	{"base_currency", func(d *MarketData) bool { return d.BaseCurrency != "" }, func(to, from *MarketData) { to.BaseCurrency = from.BaseCurrency }},
	{"underlying_type", func(d *MarketData) bool { return d.UnderlyingType != "" }, func(to, from *MarketData) { to.UnderlyingType = from.UnderlyingType }},
}

// MarketPartNames lists the names of all parts.
func MarketPartNames() []string {
	names := make([]string, len(marketParts))
	for i, part := range marketParts {
		names[i] = part.Name
	}
	return names
}

// Parts returns the parts that d gives.
func (d *MarketData) Parts() []MarketPart {
	var parts []MarketPart
	for _, part := range marketParts {
		if part.given(d) {
			parts = append(parts, part)
		}
	}
	return parts
}

// Of returns this part of d alone.
func (p MarketPart) Of(d *MarketData) (part MarketData) {
	p.take(&part, d)
	return part
}

// Merge replaces the parts of d that a later update gives.
func (d *MarketData) Merge(later *MarketData) {
	for _, part := range later.Parts() {
		part.take(d, later)
	}
}

// With returns the market after an update that is no older than any before it.
func (m Market) With(u *MarketUpdate) Market {
	m.Merge(&u.MarketData)
	for _, part := range u.Parts() {
		m.AsOf.Set(part.Name, u.Time)
	}
	m.Calendar = m.Calendar.With(u.Time, u.ClosingTime, u.TimeZone)
	if u.Dividends != nil {
		m.Declared = m.Declared.With(u.Dividends, u.Time, m.Calendar)
	}
	return m
}

// Kind implements Message.
func (*MarketUpdate) Kind() Kind { return KindMarket }

// Validate implements Message.
func (u *MarketUpdate) Validate(received Instant) *Reason {
	return cmp.Or(
		checkName("underlying", u.Underlying),
		checkTime("time", u.Time, received),
		refuseIf(len(u.Parts()) == 0, "vol", "and every other market field is missing: the message would change nothing"),
		refuseIf(u.Vol != nil && u.Surface != nil, "vol", "and surface replace each other; give one"),
		refuseIf(u.FXSmile != nil && (u.Vol != nil || u.Surface != nil), "fx_smile", "stands in place of vol and surface; give one"),
		refuseIf(u.Rate != nil && u.RateCurve != nil, "rate", "and rate_curve replace each other; give one"),
		refuseIf(u.Yield != nil && u.YieldCurve != nil, "yield", "and yield_curve replace each other; give one"),
		checkGiven("vol", u.Vol, checkVol),
		checkGiven("rate", u.Rate, checkRate),
		checkGiven("yield", u.Yield, checkRate),
		checkSurface(u.Surface),
		u.checkSurfaceQuotes(),
		checkFXSmile(u.FXSmile, &u.FXConventions),
		checkCurve("rate_curve", u.RateCurve),
		checkCurve("yield_curve", u.YieldCurve),
		checkDividends(u.Dividends),
		CheckModel(u.Model),
		u.CheckHeston(),
		refuseIf(u.HestonCalibrate && u.GivesHeston(), "heston_calibrate", "and Heston's parameters replace each other; give one"),
		checkGiven("vg_nu", u.VGNu, checkPositive),
		refuseIf(u.VGTheta != nil && !(math.Abs(*u.VGTheta) <= MaxVol), "vg_theta", "must be a decimal within ±10"),
		checkChoice("underlying_type", u.UnderlyingType, SpotUnderlying, FutureUnderlying),
		refuseIf(u.UnderlyingType == FutureUnderlying && (u.Yield != nil && *u.Yield != 0 || u.YieldCurve != nil || len(u.Dividends) > 0),
			"underlying_type", "is future, whose price already allows for any yield and dividends; leave those out"),
		checkGiven("max_move", u.MaxMove, checkMaxMove),
		u.checkLabels(),
	)
}

func (d *MarketData) checkLabels() *Reason {
	if _, err := parseClosingTime(d.ClosingTime); d.ClosingTime != "" && err != nil {
		return invalid("closing_time", "%s is not a time of day such as 16:00", quote(d.ClosingTime))
	}
	if _, err := LoadZone(d.TimeZone); err != nil {
		return invalid("time_zone", "%s is not an IANA zone such as America/New_York", quote(d.TimeZone))
	}
	return cmp.Or(
		checkName("currency", cmp.Or(d.Currency, "none")),
		checkName("base_currency", cmp.Or(d.BaseCurrency, "none")),
		refuseIf(d.BaseCurrency != "" && d.BaseCurrency == d.Currency, "base_currency", "is the same as currency; for EUR/USD give base_currency EUR and currency USD"),
	)
}

// CheckModel refuses a model that is unknown. It may be empty.
func CheckModel(m option.Model) *Reason { return checkChoice("model", m, numerics.Models()...) }

func checkVol(field string, vol float64) *Reason {
	switch {
	case !(vol >= 0):
		return invalid(field, "is %v; a vol cannot be negative", vol)
	case vol > MaxVol:
		return looksLikePercent(field, vol)
	}
	return nil
}

func checkRate(field string, rate float64) *Reason {
	if !(math.Abs(rate) <= MaxRate) {
		return looksLikePercent(field, rate)
	}
	return nil
}

func looksLikePercent(field string, x float64) *Reason {
	return invalid(field, "%v is %.10g%%, which looks like a percentage; write %.10g", x, 100*x, x/100)
}

func checkSurface(points []SurfacePoint) *Reason {
	seen := make(map[SurfacePoint]bool)
	for _, p := range points {
		node := SurfacePoint{Expiry: p.Expiry, Strike: p.Strike}
		reason := cmp.Or(
			refuseIf(p.Expiry.IsZero(), "surface", "has a point with no expiry"),
			checkPositive("surface strike", p.Strike),
			checkPositive("surface vol", p.Vol),
			checkVol("surface vol", p.Vol),
		)
		if reason == nil && seen[node] {
			reason = invalid("surface", "has two points at expiry %s and strike %v", p.Expiry, p.Strike)
		}
		if reason != nil {
			reason.Field = "surface"
			return reason
		}
		seen[node] = true
	}
	return cmp.Or(
		refuseIf(points != nil && len(points) == 0, "surface", "is empty; send vol to go back to a flat vol"),
		checkCount("surface", len(points), MaxSurfacePoints),
	)
}

func checkCurve(field string, pillars []Pillar) *Reason {
	seen := make(map[Pillar]bool)
	for _, p := range pillars {
		node := Pillar{Date: p.Date, Years: p.Years}
		if reason := cmp.Or(
			refuseIf(p.Date.IsZero() == (p.Years == 0), field, "needs either date or years on each pillar"),
			refuseIf(!(p.Years >= 0 && p.Years <= lastYear-firstYear), field, "has a pillar whose years are negative or too many"),
			refuseIf(p.Rate == nil, field, "has a pillar with no rate"),
			refuseIf(seen[node], field, "has two pillars at one maturity"),
			checkGiven(field, p.Rate, checkRate),
		); reason != nil {
			return reason
		}
		seen[node] = true
	}
	return cmp.Or(
		refuseIf(pillars != nil && len(pillars) == 0, field, "is empty; send a flat rate or yield in its place"),
		checkCount(field, len(pillars), MaxPillars),
	)
}

func checkDividends(dividends []Dividend) *Reason {
	for _, d := range dividends {
		if reason := cmp.Or(
			refuseIf(d.ExDate.IsZero(), "dividends", "has an entry with no ex_date"),
			refuseIf(checkPositive("", d.Amount) != nil, "dividends", "has an amount that is not positive"),
		); reason != nil {
			return reason
		}
	}
	return checkCount("dividends", len(dividends), MaxPillars)
}

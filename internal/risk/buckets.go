package risk

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Dimension is what Greeks are divided by.
type Dimension string

// The dimensions.
const (
	ByUnderlying      Dimension = "underlying"
	ByExpiry          Dimension = "expiry"
	ByStrike          Dimension = "strike"
	ByExpiryAndStrike Dimension = "expiry,strike"
	ByPillar          Dimension = "pillar"
	ByDividend        Dimension = "dividend"
	BySpot            Dimension = "spot"
)

// Dimensions lists them all.
func Dimensions() []Dimension {
	return []Dimension{ByUnderlying, ByExpiry, ByStrike, ByExpiryAndStrike, ByPillar, ByDividend, BySpot}
}

// Bucket is a line of Greeks in one underlying. It has the keys and the figures that belong to its dimension.
type Bucket struct {
	Underlying string `json:"underlying"`
	Currency   string `json:"currency"`

	Expiry    domain.Date `json:"expiry,omitzero"`
	Strike    float64     `json:"strike,omitzero"`
	Pillar    float64     `json:"pillar,omitzero"  doc:"In years; absent for a flat rate"`
	ExDate    domain.Date `json:"ex_date,omitzero" doc:"Absent on the line of the yield"`
	Amount    float64     `json:"amount,omitzero"  doc:"Of that dividend, as it is now"`
	SpotShift *float64    `json:"spot_shift,omitzero"`
	Spot      float64     `json:"spot,omitzero"`

	PnL          *float64 `json:"pnl,omitzero"`
	Delta        *float64 `json:"delta,omitzero"`
	Gamma        *float64 `json:"gamma,omitzero"`
	Vega         *float64 `json:"vega,omitzero"`
	Theta        *float64 `json:"theta,omitzero"`
	Rho          *float64 `json:"rho,omitzero"`
	DividendRisk *float64 `json:"dividend_risk,omitzero" doc:"The gain for each 1.00 added to the dividend, or to the yield"`
	Vanna        *float64 `json:"vanna,omitzero" doc:"The change of delta for each 1.00 of vol"`
	Volga        *float64 `json:"volga,omitzero" doc:"The change of vega for each 1.00 of vol"`
	Charm        *float64 `json:"charm,omitzero" doc:"The change of delta for each year that passes"`

	Failed int `json:"failed,omitzero" doc:"Positions that could not be valued for this line, and add nothing to it"`
}

// BucketTotal is what an underlying's buckets add up to.
type BucketTotal struct {
	Bucket
	Positions int `json:"positions"`
	// Bumps of single nodes add up to a bump of all only to within the errors of the prices.
	Residual float64 `json:"residual" doc:"The vega or rho that the bumps missed, which has been spread over them in proportion to their size"`
}

// add adds to a figure, which may have been absent.
func add(figure **float64, x float64) {
	if *figure == nil {
		*figure = new(0.0)
	}
	**figure += x
}

// convert restates the figures that are amounts of money. Delta and its derivatives count shares.
func (b *Bucket) convert(run *valuation.Run, r *Reporting) {
	b.Underlying, b.Currency = run.Underlying, r.CurrencyOf(run)
	for _, figure := range []*float64{b.PnL, b.Vega, b.Theta, b.Rho, b.DividendRisk, b.Volga} {
		if figure != nil {
			*figure *= r.conversion(run).Rate
		}
	}
}

// bucketing is the working state of one underlying.
type bucketing struct {
	*valuation.Valuer
	holdings []valuation.Holding   // that are open, and have a value
	base     []valuation.Valuation // of those
	total    BucketTotal
}

// Buckets divides each underlying's Greeks along a dimension. ladder has the shifts of the spot for BySpot.
func (p *Portfolio) Buckets(ctx context.Context, by Dimension, ladder []float64) (lines []Bucket, totals []BucketTotal, err error) {
	for _, run := range p.Runs {
		b, err := newBucketing(ctx, run)
		if err != nil {
			return nil, nil, err
		}
		var some []Bucket
		switch by {
		case ByUnderlying:
			some, err = b.secondOrder(ctx)
		case ByPillar:
			some, err = b.byPillar(ctx)
		case ByDividend:
			some, err = b.byDividend(ctx)
		case BySpot:
			some, err = b.bySpot(ctx, ladder)
		default:
			some, err = b.byContract(ctx, by != ByStrike, by != ByExpiry)
		}
		if err != nil {
			return nil, nil, err
		}
		for i := range some {
			some[i].convert(run, &p.Reporting)
		}
		b.total.convert(run, &p.Reporting)
		b.total.Residual *= p.conversion(run).Rate
		lines, totals = append(lines, some...), append(totals, b.total)
	}
	return lines, totals, nil
}

func newBucketing(ctx context.Context, run *valuation.Run) (*bucketing, error) {
	b := &bucketing{Valuer: valuation.NewValuer(&run.Snapshot)}
	all, err := b.Value(ctx, run.Holdings, nil)
	if err != nil {
		return nil, err
	}
	b.total.Positions, b.total.Spot = len(all), b.Spot()
	b.total.addGreeks(&domain.Trade{}, &valuation.Valuation{}, true)
	for i, h := range run.Holdings {
		if all[i].Note.Failed() {
			b.total.Failed++
		} else if !h.Standing.Final {
			b.holdings, b.base = append(b.holdings, h), append(b.base, all[i])
			b.total.addGreeks(h.Trade, &all[i], true)
		}
	}
	return b, nil
}

func (b *Bucket) addGreeks(t *domain.Trade, v *valuation.Valuation, withVega bool) {
	add(&b.Delta, t.Scale(v.Delta))
	add(&b.Gamma, t.Scale(v.Gamma))
	add(&b.Theta, t.Scale(v.Theta))
	add(&b.Rho, t.Scale(v.Rho))
	if add(&b.Vega, 0); withVega {
		add(&b.Vega, t.Scale(v.Vega))
	}
}

// slope returns the central difference of the value of the holdings at some places, between two markets that are a
// bump apart. touched, if it is not nil, is set for each holding whose value differs.
func (b *bucketing) slope(ctx context.Context, places []int, down, up *valuation.Valuer, bump float64, touched []bool) (slope float64, failed int, err error) {
	holdings := make([]valuation.Holding, len(places))
	for j, i := range places {
		holdings[j] = b.holdings[i]
	}
	low, _ := down.Value(ctx, holdings, nil) // the only error is that of ctx
	high, err := up.Value(ctx, holdings, nil)
	if err != nil {
		return 0, 0, err
	}
	for j, i := range places {
		if low[j].Note.Failed() || high[j].Note.Failed() {
			failed++
		} else if change := high[j].Price - low[j].Price; change != 0 {
			if slope += holdings[j].Trade.Scale(change / bump); touched != nil {
				touched[i] = true
			}
		}
	}
	return slope, failed, nil
}

// outliving returns the places of the holdings that expire more than so many years from now.
func (b *bucketing) outliving(years float64) (places []int) {
	for i := range b.holdings {
		if b.Clock.YearsUntil(b.holdings[i].Expiry) > years {
			places = append(places, i)
		}
	}
	return places
}

// spread makes bumped figures add up to a total, and returns what they had missed.
func spread(figures []*float64, total float64) (residual float64) {
	residual = total
	var size float64
	for _, x := range figures {
		residual, size = residual-*x, size+math.Abs(*x)
	}
	for _, x := range figures {
		if size > 0 {
			*x += residual * math.Abs(*x) / size
		} else {
			*x += residual / float64(len(figures))
		}
	}
	return residual
}

// contractKey is an expiry and a strike, either of which is zero if it is not divided by.
type contractKey struct {
	expiry domain.Date
	strike float64
}

// byContract puts vega at the nodes of the surface that it comes from. The other Greeks, and vega where there is no
// surface, go to each contract's own expiry and strike.
func (b *bucketing) byContract(ctx context.Context, expiries, strikes bool) ([]Bucket, error) {
	lines := make(map[contractKey]*Bucket)
	line := func(key contractKey) *Bucket {
		if lines[key] == nil {
			lines[key] = &Bucket{Expiry: key.expiry, Strike: key.strike}
			lines[key].addGreeks(&domain.Trade{}, &valuation.Valuation{}, true)
		}
		return lines[key]
	}
	onSurface, err := b.vegaAtNodes(ctx, expiries, strikes, line)
	if err != nil {
		return nil, err
	}
	for i, h := range b.holdings {
		var key contractKey
		if expiries && h.Expiry != domain.Never {
			key.expiry = b.Market.Calendar.DateOf(h.Expiry)
		}
		if strikes {
			key.strike = h.Trade.Strike
		}
		line(key).addGreeks(h.Trade, &b.base[i], !onSurface[i])
	}
	var list []Bucket
	for _, key := range slices.SortedFunc(maps.Keys(lines), func(a, b contractKey) int {
		return cmp.Or(cmp.Compare(a.expiry, b.expiry), cmp.Compare(a.strike, b.strike))
	}) {
		list = append(list, *lines[key])
	}
	return list, nil
}

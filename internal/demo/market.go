package demo

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// asset is a made-up underlying. It trades at all hours, seven days a week.
type asset struct {
	symbol string
	seed   uint64
	level  float64 // the price about which it wanders
	vol    float64 // likewise; 0 if none is ever published
	venue
	// refine adds what is special about its market on a day.
	refine func(*asset, domain.Date, *domain.MarketData)
	splits bool
	base   string // of a currency pair
}

type venue struct {
	currency, closingTime, zone string
	rate                        float64
}

var (
	newYork   = venue{"USD", "16:00", "America/New_York", 0.042}
	frankfurt = venue{"EUR", "17:30", "Europe/Berlin", 0.024}
	london    = venue{"GBP", "16:30", "Europe/London", 0.039}

	orca   = &asset{symbol: "ORCA", seed: 1, level: 180, vol: 0.28, venue: newYork, refine: withDividends}
	zenith = &asset{symbol: "ZENITH500", seed: 2, level: 5200, vol: 0.17, venue: newYork, refine: asIndex}
	quill  = &asset{symbol: "QUILL", seed: 3, level: 64, vol: 0.38, venue: newYork, refine: withSkew}
	alpen  = &asset{symbol: "ALPEN", seed: 4, level: 92, vol: 0.24, venue: frankfurt, refine: withCurves}
	thames = &asset{symbol: "THAMES", seed: 5, level: 48, vol: 0.21, venue: london, refine: withSkew}
	dune   = &asset{symbol: "DUNE", seed: 6, level: 36, vol: 0.33, venue: frankfurt, refine: withJumps}
	newco  = &asset{symbol: "NEWCO", seed: 7, level: 25, venue: newYork}
	fern   = &asset{symbol: "FERN", seed: 8, level: 240, vol: 0.3, venue: newYork, splits: true}
	euro   = &asset{symbol: "EUR/USD", seed: 9, level: 1.12, vol: 0.08, venue: newYork, refine: asPair(frankfurt), base: frankfurt.currency}
	pound  = &asset{symbol: "GBP/USD", seed: 10, level: 1.31, vol: 0.09, venue: newYork, refine: asPair(london), base: london.currency}

	// liquid assets tick in turn, one a second, and the followers each beside one of them. The others print only a
	// close, so their marks are stale.
	liquid    = []*asset{orca, zenith, quill, alpen, thames}
	followers = map[*asset]*asset{orca: fern, alpen: euro, thames: pound}
	assets    = append([]*asset{dune, newco, fern, euro, pound}, liquid...)

	// round is the time between two ticks of a liquid asset.
	round = time.Duration(len(liquid)) * time.Second
)

// waves make up a price: each is a period and the most that it adds to the log price. The sum is under 0.11, so
// a barrier further than that from an asset's level is never hit. The short ones are livelier than any real market.
var waves = []struct {
	period time.Duration
	height float64
}{
	{20 * 24 * time.Hour, 0.05}, {3 * 24 * time.Hour, 0.028}, {14 * time.Hour, 0.014}, {3 * time.Hour, 0.006},
	{20 * time.Minute, 0.003}, {100 * time.Second, 0.003}, {11 * time.Second, 0.0005},
}

// noise returns a value from -1 to 1: drawn afresh at each multiple of the period, and linear between.
func noise(seed uint64, t domain.Instant, period time.Duration) float64 {
	width := domain.Instant(period.Microseconds())
	knot := func(n domain.Instant) float64 {
		return 2*rand.New(rand.NewPCG(seed*uint64(period), uint64(n)*0x9e3779b97f4a7c15)).Float64() - 1
	}
	share := float64(t%width) / float64(width)
	return (1-share)*knot(t/width) + share*knot(t/width+1)
}

func roundTo(x float64, decimals int) float64 {
	return math.Round(x*math.Pow10(decimals)) / math.Pow10(decimals)
}

func (a *asset) price(t domain.Instant) float64 {
	var move float64
	for _, wave := range waves {
		move += wave.height * noise(a.seed, t, wave.period)
	}
	if a.base != "" { // currencies move less, and are quoted more finely
		return roundTo(a.level*math.Exp(move/4), 5)
	}
	return roundTo(a.levelAt(t)*math.Exp(move), 2)
}

func (a *asset) tick(t domain.Instant) *domain.Tick {
	return &domain.Tick{Underlying: a.symbol, Time: t, Price: new(a.price(t))}
}

func (v *venue) calendar() domain.Calendar {
	return domain.Calendar{{ClosingTime: v.closingTime, TimeZone: v.zone}}
}

func (a *asset) close(day domain.Date) *domain.Tick {
	tick := a.tick(a.calendar().Close(day))
	tick.Close = true
	return tick
}

// ticking returns the asset whose turn it is at a whole second.
func ticking(t domain.Instant) *asset { return liquid[t.Time().Unix()%int64(len(liquid))] }

// liveTicks returns the ticks of each second after from, up to and including to.
func liveTicks(from, to domain.Instant) (ticks []domain.Message) {
	for t := from.Add(time.Second); t <= to; t = t.Add(time.Second) {
		ticks = append(ticks, ticking(t).tick(t))
		if follower := followers[ticking(t)]; follower != nil {
			ticks = append(ticks, follower.tick(t))
		}
	}
	return ticks
}

// crossedQuote is a tick that ingest refuses.
func crossedQuote(t domain.Instant) *domain.Tick {
	price := quill.price(t)
	return &domain.Tick{Underlying: quill.symbol, Time: t, Bid: new(roundTo(price+0.05, 2)), Ask: new(roundTo(price-0.05, 2))}
}

// misprint is a tick with its decimal point in the wrong place, and the setting that has it held.
func misprint(t domain.Instant) (*domain.MarketUpdate, *domain.Tick) {
	return &domain.MarketUpdate{Underlying: quill.symbol, Time: t, MarketData: domain.MarketData{MaxMove: new(0.5)}},
		&domain.Tick{Underlying: quill.symbol, Time: t, Price: new(roundTo(quill.price(t)/10, 3))}
}

// market returns the asset's market from the start of a day.
func (a *asset) market(day domain.Date) *domain.MarketUpdate {
	const volSeed, rateSeed, period = 100, 200, 3 * 24 * time.Hour
	t := at(day, 0)
	data := domain.MarketData{
		Currency: a.currency, BaseCurrency: a.base, ClosingTime: a.closingTime, TimeZone: a.zone,
		Rate: new(roundTo(a.rate+0.001*noise(rateSeed, t, period), 5)),
	}
	if a.vol != 0 {
		data.Vol = new(roundTo(a.vol*(1+0.05*noise(volSeed+a.seed, t, period)), 4))
	}
	if a.refine != nil {
		a.refine(a, day, &data)
	}
	return &domain.MarketUpdate{Underlying: a.symbol, Time: t, MarketData: data}
}

func withDividends(_ *asset, day domain.Date, data *domain.MarketData) {
	for quarter := range 6 {
		exDate := addMonths(quarterOf(day), 3*quarter+1) + 9
		data.Dividends = append(data.Dividends, domain.Dividend{ExDate: domain.When{Date: exDate}, Amount: 0.85})
	}
}

// withSkew replaces the vol by a surface about the day's first price. It is Gatheral and Jacquier's SSVI, which has no
// arbitrage, and is gentle enough to stay so as the price wanders.
func withSkew(a *asset, day domain.Date, data *domain.MarketData) {
	const rho, eta = -0.65, 0.55
	spot := a.price(at(day, 0))
	for _, days := range []domain.Date{30, 91, 182, 365, 730} {
		years := float64(days) / 365
		vol := *data.Vol + 0.01*years
		for deviations := -4.0; deviations <= 3; deviations += 0.5 {
			x := eta * deviations
			data.Surface = append(data.Surface, domain.SurfacePoint{
				Expiry: domain.When{Date: day + days}, Strike: roundTo(spot*math.Exp(deviations*vol*math.Sqrt(years)), 2),
				Vol: roundTo(vol*math.Sqrt((1+rho*x+math.Sqrt((x+rho)*(x+rho)+1-rho*rho))/2), 5),
			})
		}
	}
	data.Vol = nil
}

func asIndex(a *asset, day domain.Date, data *domain.MarketData) {
	withSkew(a, day, data)
	data.Yield = new(0.014)
}

func withCurves(a *asset, day domain.Date, data *domain.MarketData) {
	withSkew(a, day, data)
	for _, years := range []float64{0.25, 0.5, 1, 2} {
		data.RateCurve = append(data.RateCurve, domain.Pillar{Years: years, Rate: new(roundTo(*data.Rate+0.002*years, 5))})
		data.YieldCurve = append(data.YieldCurve, domain.Pillar{Years: years, Rate: new(roundTo(0.02-0.001*years, 5))})
	}
	data.Rate = nil
}

// asPair gives a currency pair the rate of its base currency as its yield.
func asPair(home venue) func(*asset, domain.Date, *domain.MarketData) {
	return func(_ *asset, _ domain.Date, data *domain.MarketData) { data.Yield = new(home.rate) }
}

func withJumps(_ *asset, _ domain.Date, data *domain.MarketData) {
	data.Model, data.VGNu, data.VGTheta = option.VarianceGamma, new(0.2), new(-0.14)
}

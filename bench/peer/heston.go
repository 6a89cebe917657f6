package main

import (
	"context"
	"errors"
	"math"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/heston"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

var hestonRows = []row{
	{"Heston European, in chains of 40 strikes", 2000, 15, "ExponentialFittingHestonEngine", "heston-european", 2, hestonChains, hestonEuropeans},
	{"Heston calibration, for each of 155 quotes", 155, 25, "LevenbergMarquardt, 64 nodes", "heston-calibration", 1, skewedQuotes, hestonCalibration},
	{"Heston put with early exercise, to 5e-5 of the strike", 10, 15, "200 × 100 × 25 grid", "heston-american", 1, ikonenToivanen, hestonAmericans},
}

// hestonRequests count days over 360, as the driver does under this model.
func hestonRequests(book []contract, like option.Request, parameters func(contract) option.HestonParameters) []option.Request {
	like.NoGreeks = true
	reqs := requests(book, like)
	for i, c := range book {
		reqs[i].Years, reqs[i].Model = float64(c.days)/360, option.Heston
		reqs[i].Heston = &option.HestonModel{HestonParameters: parameters(c)}
	}
	return reqs
}

// hestonChains gives each run of 40 contracts the expiry and the market of its first.
func hestonChains(peer quantLib, book []contract) ([]float64, error) {
	for i := range book {
		c := book[i-i%40]
		c.side, c.strike = book[i].side, book[i].strike
		book[i] = c
	}
	return reference("heston-exact")(peer, book)
}

func hestonEuropeans(book []contract) task {
	return engineTask(hestonRequests(book, option.Request{}, func(c contract) option.HestonParameters {
		return option.HestonParameters{V0: c.vol * c.vol, Kappa: 1.5, Theta: c.vol * c.vol, Sigma: 2 * c.vol, Rho: -0.7}
	}), heston.ClearCache)
}

// ikonenToivanen replaces the book by the ten puts of Ikonen and Toivanen (2009), scaled to our spot.
func ikonenToivanen(_ quantLib, book []contract) ([]float64, error) {
	prices := []float64{ // with a strike of 10 and spots of 8 to 12, at each of two starting vols
		2.00000224, 1.107620661, 0.5200230279, 0.2136753114, 0.08204380005,
		2.07836934, 1.33363447, 0.7959751183, 0.4482695068, 0.2428032334,
	}
	for i := range book {
		scale := spot / float64(8+i%5)
		book[i] = contract{side: option.Put, days: 90, strike: 10 * scale, vol: 0.25 * float64(1+i/5), rate: 0.1}
		prices[i] *= scale
	}
	return prices, nil
}

func hestonAmericans(book []contract) task {
	reqs := hestonRequests(book, option.Request{Contract: earlyExercise}, func(c contract) option.HestonParameters {
		return option.HestonParameters{V0: c.vol * c.vol, Kappa: 5, Theta: 0.16, Sigma: 0.9, Rho: 0.1}
	})
	for i := range reqs {
		reqs[i].Tolerance = 5e-5 * reqs[i].Strike
	}
	return engineTask(reqs, func() {})
}

// skewedQuotes replaces the book by five expiries of an equity smile that Heston cannot match exactly, and returns
// its vols. So the worst error of this row is the misfit.
func skewedQuotes(_ quantLib, book []contract) ([]float64, error) {
	vols := make([]float64, len(book))
	for i := range book {
		days, z := []int{30, 90, 180, 360, 720}[i/31], -2+0.11*float64(i%31)
		years := float64(days) / 360
		atMoney := 0.18 + 0.02*math.Sqrt(years)
		vols[i] = atMoney * (1 - 0.16*z + 0.03*z*z)
		book[i] = contract{side: option.Call, days: days, strike: spot * math.Exp(0.02*years+z*atMoney*math.Sqrt(years)), vol: vols[i], rate: 0.03, yield: 0.01}
	}
	return vols, nil
}

func hestonCalibration(book []contract) task {
	var (
		fit    heston.Fit
		failed error
		quotes []heston.Quote
	)
	for _, c := range book {
		quotes = append(quotes, heston.Quote{Years: float64(c.days) / 360, Strike: c.strike, Vol: c.vol})
	}
	market := requests(book, option.Request{})[0].Market
	return task{
		prepare: func() {},
		pass:    func() { fit, failed = heston.Calibrate(quotes, &market, false) },
		values: func() ([]float64, error) {
			var vols []float64
			for _, req := range hestonRequests(book, option.Request{}, func(contract) option.HestonParameters { return fit.Model.HestonParameters }) {
				res, err := numerics.Price(context.Background(), req)
				if failed != nil || err != nil {
					return nil, errors.Join(failed, err)
				}
				o := european.Option{Spot: spot, Strike: req.Strike, Years: req.Years, Rate: req.Rate.Level, Yield: req.Yield.Level, Sign: 1}
				vol, err := european.ImpliedVol(o, res.Price)
				if err != nil {
					return nil, err
				}
				vols = append(vols, vol)
			}
			return vols, nil
		},
	}
}

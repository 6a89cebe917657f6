package main

import "github.com/tickmark/tickmark/internal/numerics/option"

var listedRows = []row{
	{"Listed American, four dividends and a curve, to 1e-3, five Greeks", 40, 15, "400 × 400 grid, price alone", "listed-grid", 1, listedTruth, listed},
}

// listedTruth first moves the expiries to between the fourth dividend and the last pillar.
func listedTruth(peer quantLib, book []contract) ([]float64, error) {
	for i := range book {
		book[i].days = 300 + book[i].days%60
	}
	return reference("listed-exact")(peer, book)
}

// listed pays each contract's yield as four cash dividends, and tilts its rate into a curve, as listed.hpp does.
func listed(book []contract) task {
	reqs := requests(book, option.Request{Contract: earlyExercise})
	for i, c := range book {
		r := &reqs[i]
		r.Rate.Pillars = []option.Pillar{{Years: 91.0 / 365, Rate: 0.004}, {Years: 182.0 / 365, Rate: 0.002}, {Years: 1}}
		r.Yield = option.Flat(0)
		for quarter := range 4 {
			r.Dividends = append(r.Dividends, option.Dividend{Years: float64(20+91*quarter) / 365, Amount: c.yield * spot / 4})
		}
	}
	return engineTask(reqs, func() {})
}

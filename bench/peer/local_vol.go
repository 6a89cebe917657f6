package main

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
)

var localVolRows = []row{
	{"Local-vol barrier, tolerance 1e-4 of the spot", 100, 30, "100 × 200 grid", "local-vol-barrier", 1, reference("local-vol-exact"), localVolBarriers},
}

// The price plus a displacement is lognormal, with no drift. That gives a skew under which a barrier has an exact value.
const displacement, displacedVol, displacedRate = 100, 0.1, 0.03

// displacedNodes are the points of quantlib/local_vol.hpp.
func displacedNodes() (nodes []surface.Node) {
	for _, days := range []float64{30, 61, 91, 182, 273, 365, 547, 731} {
		for i := -9.0; i <= 9; i++ {
			strike, years, ratio := spot*math.Exp(0.1*i), days/365, (spot+displacement)/spot
			if i != 0 {
				ratio = math.Log(spot/strike) / math.Log((spot+displacement)/(strike+displacement))
			}
			vol := displacedVol * ratio * (1 + displacedVol*displacedVol*years*(ratio*ratio-1)/24)
			nodes = append(nodes, surface.Node{Years: years, Strike: strike, Vol: vol})
		}
	}
	return nodes
}

// localVolBarriers prices a book on one surface, as a run does. Each pass builds the surface again.
func localVolBarriers(book []contract) task {
	reqs := requests(book, option.Request{Contract: downOut, Settings: option.Settings{Tolerance: 1e-4 * spot}, NoGreeks: true})
	market := option.Market{Spot: spot, Rate: option.Flat(displacedRate), Yield: option.Flat(displacedRate), Model: option.LocalVol}
	t, nodes := engineTask(reqs, func() {}), displacedNodes()
	price := t.pass
	t.pass = func() {
		market.Surface = surface.New(nodes, market.Carry())
		for i := range reqs {
			reqs[i].Market = market
			reqs[i].Vol = market.Surface.Vol(reqs[i].Strike, reqs[i].Years)
		}
		price()
	}
	return t
}

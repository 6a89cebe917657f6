package calculator

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// impliedWarning returns a warning if the market price does not determine the vol to within a point, or "". Deep in
// or out of the money, a wide range of vols gives the same price to the digits that it has.
func impliedWarning(req *option.Request, p *option.Result, marketPrice float64) string {
	if req.Vol == 0 {
		return "market_price has no time value, so it fixes no one vol: 0 is the least that gives it, and the Greeks are those of zero vol"
	}
	const (
		point    = 0.01
		rounding = 1e-15
		// A price of 10 is seldom meant to be anything from 9.5 to 10.5, but at worst a cent on a share of 100.
		coarsest = 5e-5
	)
	doubt := p.ErrorEstimate + rounding*marketPrice
	if math.Abs(p.Vega)*point > doubt+coarsest*req.Spot {
		return ""
	}
	_, decimals, _ := strings.Cut(strconv.FormatFloat(marketPrice, 'f', -1, 64), ".")
	if doubt += min(math.Pow10(-len(decimals))/2, coarsest*req.Spot); math.Abs(p.Vega)*point > doubt {
		return ""
	}
	return fmt.Sprintf("market_price does not determine implied_vol: a point of vol moves the price by %.2g, and its last digit and the method's error come to %.2g",
		math.Abs(p.Vega)*point, doubt)
}

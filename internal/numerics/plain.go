package numerics

import (
	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// AppendPlain appends req to the columns, and reports true, if it comes down to the Black-Scholes-Merton formula.
func AppendPlain(columns *european.Inputs, req *option.Request) bool {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	if !b.gather(0, req) {
		return false
	}
	c := columns
	c.Spot, c.Strike, c.Years, c.Vol = append(c.Spot, b.spot[0]), append(c.Strike, b.strike[0]), append(c.Years, b.years[0]), append(c.Vol, b.vol[0])
	c.Rate, c.Yield, c.Sign = append(c.Rate, b.rate[0]), append(c.Yield, b.yield[0]), append(c.Sign, b.sign[0])
	return true
}

// StaysPlain reports whether the formula still applies to an option of AppendPlain's at another spot and vol.
func StaysPlain(spot, vol, years float64) bool {
	return isPrice(spot) && vol > 0 && vol <= MaxVol && vol*vol*years >= minVariance
}

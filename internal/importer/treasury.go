package importer

import (
	"fmt"
	"math"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// parMonths are the maturities of the US Treasury's daily par yield curve, and parFields its columns.
var (
	parMonths = []float64{1, 1.5, 2, 3, 4, 6, 12, 24, 36, 60, 84, 120, 240, 360}
	parFields = func() (all fields) {
		for _, months := range parMonths {
			name, alias := fmt.Sprintf("%v mo", months), fmt.Sprintf("%v month", months)
			if months >= 12 {
				name, alias = fmt.Sprintf("%v yr", months/12), fmt.Sprintf("%v year", months/12)
			}
			all = append(all, table.Field{Name: name, Aliases: alias, Kind: table.Years, Dash: true, Spare: true, Clean: withoutPercent})
		}
		return all
	}()
)

func withoutPercent(text string) string {
	if n := len(text) - 1; n > 0 && text[n] == '%' {
		return text[:n]
	}
	return text
}

// parCurve returns the zero curve of a row's par yields, or nil if it has none.
func parCurve(r *table.Record) (pillars []domain.Pillar) {
	const mostPercent = 50
	var curve option.Curve
	for i, f := range parFields {
		percent := r.Number(f.Name)
		if percent == nil {
			continue
		}
		if math.Abs(*percent) > mostPercent {
			refuse(r, f.Name, "is %v; a par yield is a percentage, such as 4.25", *percent)
			return nil
		}
		r.Note("the columns of maturities are read as par yields in percent, with a coupon every six months, and give a curve of zero rates")
		curve = withParYield(curve, parMonths[i]/12, *percent/100)
	}
	for _, p := range curve.Pillars {
		pillars = append(pillars, domain.Pillar{Years: p.Years, Rate: new(math.Round(p.Rate*1e10) / 1e10)})
	}
	return pillars
}

// withParYield adds the pillar at which a bond with that coupon is worth par. Up to six months it pays only once, with
// simple interest. The coupons between two pillars are discounted as the pipeline will interpolate.
func withParYield(curve option.Curve, years, coupon float64) option.Curve {
	curve.Pillars = append(curve.Pillars, option.Pillar{Years: years})
	last := &curve.Pillars[len(curve.Pillars)-1]
	const halvings = 60
	low, high := -domain.MaxRate, domain.MaxRate
	for range halvings {
		last.Rate = (low + high) / 2
		worth := math.Exp(-last.Rate * years)
		for t := years; t > 0; t -= 0.5 {
			worth += coupon * min(t, 0.5) * math.Exp(-curve.Zero(t)*t)
		}
		if worth > 1 {
			low = last.Rate
		} else {
			high = last.Rate
		}
	}
	return curve
}

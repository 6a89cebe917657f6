package importer

import (
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// readMarket returns the market, and then a tick if the row has a spot.
func readMarket(r *table.Record, _ domain.Instant) (messages []domain.Message) {
	update := &domain.MarketUpdate{Underlying: r.Text("underlying"), Time: r.Instant("time"), MarketData: domain.MarketData{
		Vol: r.Number("vol"), Rate: r.Number("rate"), Yield: r.Number("yield"), Currency: currencyOf(r, "currency"),
		Model: word[option.Model](r, "model"), VGNu: r.Number("vg_nu"), VGTheta: r.Number("vg_theta"),
		UnderlyingType: underlyingTypeOf(r), BaseCurrency: currencyOf(r, "base_currency"), MaxMove: r.Number("max_move"),
		ClosingTime: r.TimeOfDay("closing_time"), TimeZone: r.Text("time_zone"),
		RateCurve: listOf(r, "rate_curve", readPillar), YieldCurve: listOf(r, "yield_curve", readPillar),
		Surface: listOf(r, "surface", func(e *table.Record) domain.SurfacePoint {
			return domain.SurfacePoint{Expiry: e.When("expiry"), Strike: e.Amount("strike"), Vol: e.Amount("vol")}
		}),
		FXSmile: listOf(r, "fx_smile", func(e *table.Record) domain.FXPoint {
			return domain.FXPoint{Expiry: e.When("expiry"), FXVols: fxVolsOf(e)}
		}),
		HestonFields: hestonOf(r), HestonCalibrate: r.Bool("heston_calibrate"),
		FXConventions: fxConventionsOf(r), Dividends: listOf(r, "dividends", readDividend),
	}}
	if par := parCurve(r); par != nil && update.RateCurve != nil {
		refuse(r, "rate_curve", "and the par yields say the same thing; give one")
	} else if par != nil {
		update.RateCurve = par
	}
	spot := r.Number("spot")
	if spot == nil || len(update.Parts()) > 0 {
		messages = append(messages, update)
	}
	if spot != nil {
		if *spot <= 0 {
			refuse(r, "spot", "is %v; it must be positive", *spot)
		}
		messages = append(messages, &domain.Tick{Underlying: update.Underlying, Time: update.Time, Price: spot})
	}
	return messages
}

// underlyingTypeOf takes any kind of security that is no future for a spot.
func underlyingTypeOf(r *table.Record) domain.UnderlyingType {
	switch kind := r.Word("underlying_type"); {
	case instruments[kind] == domain.Future:
		return domain.FutureUnderlying
	case instruments[kind] == domain.Stock, kind == "index", kind == "fx":
		return domain.SpotUnderlying
	default:
		return domain.UnderlyingType(kind)
	}
}

func readPillar(e *table.Record) domain.Pillar {
	date, years := e.Maturity("date")
	return domain.Pillar{Date: date, Years: years, Rate: e.Number("rate")}
}

func readDividend(e *table.Record) domain.Dividend {
	return domain.Dividend{ExDate: e.When("ex_date"), Amount: e.Amount("amount")}
}

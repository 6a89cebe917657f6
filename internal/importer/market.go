package importer

import (
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func readTick(r *table.Record, _ domain.Instant) []domain.Message {
	tick := &domain.Tick{
		Underlying: r.Text("underlying"), Time: r.Instant("time"), Price: r.Number("price"), Bid: r.Number("bid"), Ask: r.Number("ask"),
	}
	switch {
	case r.HasColumn("price") || r.HasColumn("bid"):
		if isPrice(r.Text("close")) {
			refuse(r, "close", "is a price, but beside another price it can only mark an official close; leave out one of the two with --ignore")
		}
		tick.Close = r.Bool("close")
	case r.IsDate("time"):
		r.Note("each row is a day, and its close is taken for the official close")
		tick.Price, tick.Close = r.Number("close"), true
	default:
		r.Note("the close of each bar is taken for a price at the bar's time, not for an official close")
		tick.Price = r.Number("close")
	}
	return []domain.Message{tick}
}

// isPrice tells a number from the 0 or 1 of a flag.
func isPrice(text string) bool {
	return strings.ContainsAny(text, "0123456789") && !slices.Contains([]string{"0", "1", "0.0", "1.0"}, text)
}

// readMarket returns the market, and then a tick if the row has a spot.
func readMarket(r *table.Record, _ domain.Instant) (messages []domain.Message) {
	update := &domain.MarketUpdate{Underlying: r.Text("underlying"), Time: r.Instant("time"), MarketData: domain.MarketData{
		Vol: r.Number("vol"), Rate: r.Number("rate"), Yield: r.Number("yield"), Currency: r.Code("currency"),
		Model: word[option.Model](r, "model"), VGNu: r.Number("vg_nu"), VGTheta: r.Number("vg_theta"),
		ClosingTime: r.TimeOfDay("closing_time"), TimeZone: r.Text("time_zone"),
		RateCurve: listOf(r, "rate_curve", readPillar), YieldCurve: listOf(r, "yield_curve", readPillar),
		Surface: listOf(r, "surface", func(e *table.Record) domain.SurfacePoint {
			return domain.SurfacePoint{Expiry: e.When("expiry"), Strike: e.Amount("strike"), Vol: e.Amount("vol")}
		}),
		Dividends: listOf(r, "dividends", readDividend),
	}}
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

func readPillar(e *table.Record) domain.Pillar {
	date, years := e.Maturity("date")
	return domain.Pillar{Date: date, Years: years, Rate: e.Number("rate")}
}

func readDividend(e *table.Record) domain.Dividend {
	return domain.Dividend{ExDate: e.When("ex_date"), Amount: e.Amount("amount")}
}

package api

import (
	"context"

	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/valuation"
)

func (s *server) routeModels() {
	get(s, "/v1/markets/{underlying}/surface", "get-surface", "An underlying's smiles, term structure, densities and arbitrage", s.surface)
	get(s, "/v1/trades/{id}/models", "get-trade-models", "A trade under each model that its market has the inputs of", s.tradeModels)
	download(s, "/v1/eod/{date}/models", "get-eod-models", "Each book's value under each model, and the spread between them", sheets[report.ModelRisk]{
		sheetOf("items", func(r *report.ModelRisk) []report.BookModelRisk { return r.Items }),
		sheetOf("trades", func(r *report.ModelRisk) []report.TradeModelRisk { return r.Trades }),
	}, s.modelRisk)
}

type surfacePath struct {
	Underlying string `path:"underlying"`
}

func (s *server) surface(ctx context.Context, c *caller, in *surfacePath) (out *report.Surface, err error) {
	runs, err := c.Holdings(ctx, reader.Filter{Underlying: in.Underlying})
	if err != nil {
		return nil, err
	}
	if len(runs) == 0 {
		return nil, notFound("there is no position in %.128q, so no run has read its surface", in.Underlying)
	}
	err = s.calculate(ctx, func(context.Context) error {
		out = report.NewSurface(runs[0])
		return nil
	})
	return out, err
}

func (s *server) tradeModels(ctx context.Context, c *caller, in *TradePath) (out *report.TradeModels, err error) {
	if _, err := c.Trade(ctx, in.ID); err != nil {
		return nil, noTrade(err, in.ID)
	}
	runs, err := c.Holdings(ctx, reader.Filter{Trade: in.ID})
	if err != nil || len(runs) == 0 { // it has ended, or been cancelled
		return &report.TradeModels{Items: []report.Valuation{}}, err
	}
	err = s.calculate(ctx, func(ctx context.Context) error {
		models, err := valuation.NewValuer(&runs[0].Snapshot).ByModel(ctx, runs[0].Holdings, true)
		out = report.NewTradeModels(runs[0], models)
		return err
	})
	return out, err
}

type modelRiskQuery struct {
	DayPath
	Holder
	Download
}

func (s *server) modelRisk(ctx context.Context, c *caller, in *modelRiskQuery) (*report.ModelRisk, error) {
	revision, err := findRevision(ctx, c, in.key())
	if err != nil {
		return nil, err
	}
	key := reader.KeyOf(revision)
	out := &report.ModelRisk{Date: key.Date, Revision: int(key.Revision)}
	err = s.calculate(ctx, func(ctx context.Context) error {
		return c.EachClosingRun(ctx, key, in.filter(), func(run *valuation.Run) error {
			var models []valuation.UnderModel
			if v := valuation.NewValuer(&run.Snapshot); len(v.Models()) > 1 {
				var err error
				if models, err = v.ByModel(ctx, run.Holdings, false); err != nil {
					return err
				}
			}
			out.Add(run, models)
			return nil
		})
	})
	out.Finish()
	return out, err
}

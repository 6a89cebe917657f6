package importer

import (
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

var hestonFields = fields{
	{Name: "heston_v0", Kind: table.Years, Dash: true},
	{Name: "heston_kappa", Kind: table.Years, Dash: true},
	{Name: "heston_theta", Kind: table.Years, Dash: true},
	{Name: "heston_sigma", Kind: table.Ratio, Dash: true},
	{Name: "heston_rho", Kind: table.Ratio, Dash: true},
}

func hestonOf(r *table.Record) domain.HestonFields {
	return domain.HestonFields{
		HestonV0: r.Number("heston_v0"), HestonKappa: r.Number("heston_kappa"), HestonTheta: r.Number("heston_theta"),
		HestonSigma: r.Number("heston_sigma"), HestonRho: r.Number("heston_rho"),
	}
}

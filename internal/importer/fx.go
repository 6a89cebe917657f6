package importer

import (
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

var fxConventionFields = fields{
	{Name: "delta_convention", Spare: true, Dash: true},
	{Name: "forward_delta_after", Kind: table.Years, Spare: true, Dash: true},
	{Name: "atm_convention", Spare: true, Dash: true},
	{Name: "butterfly_convention", Spare: true, Dash: true},
}

// fxSmileField returns the list of quotes by delta, whose entries start with the given expiry.
func fxSmileField(expiry table.Field) table.Field {
	f := list("fx_smile", expiry, table.Field{Name: "atm", Kind: table.Ratio},
		table.Field{Name: "rr25", Kind: table.Ratio}, table.Field{Name: "bf25", Kind: table.Ratio},
		table.Field{Name: "rr10", Kind: table.Ratio, Spare: true}, table.Field{Name: "bf10", Kind: table.Ratio, Spare: true})
	f.Spare = true
	return f
}

func fxVolsOf(e *table.Record) domain.FXVols {
	return domain.FXVols{ATM: e.Amount("atm"), RR25: e.Number("rr25"), BF25: e.Number("bf25"), RR10: e.Number("rr10"), BF10: e.Number("bf10")}
}

func fxConventionsOf(r *table.Record) domain.FXConventions {
	return domain.FXConventions{
		DeltaConvention: word[domain.DeltaConvention](r, "delta_convention"), ForwardDeltaAfter: r.Amount("forward_delta_after"),
		ATMConvention: word[domain.ATMConvention](r, "atm_convention"), ButterflyConvention: word[domain.ButterflyConvention](r, "butterfly_convention"),
	}
}

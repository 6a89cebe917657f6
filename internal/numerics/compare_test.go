package numerics_test

import (
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func TestCompareRunsEveryMethodThatApplies(t *testing.T) {
	t.Parallel()
	req := with(dePonte, within(0.01), by(option.BinomialCRR), sized(option.Sizes{Steps: 200}))
	c, err := numerics.Compare(t.Context(), req, true)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the reference", c.Reference.Price, 4.3975, 1e-4)
	rows := map[option.Method]numerics.Row{}
	for _, row := range c.Rows {
		rows[row.Method] = row
		near(t, string(row.Method)+"'s error", row.Error, row.Price-c.Reference.Price, 0)
		if hasSizes := row.Method != option.ClosedForm && row.Method != option.Quadrature; row.Failure != nil || hasSizes && len(row.Ladder) < 4 {
			t.Errorf("%s: failure %v, ladder %+v", row.Method, row.Failure, row.Ladder)
		}
	}
	for _, m := range option.Methods() {
		if _, compared := rows[m]; compared != (numerics.Supports(with(dePonte, by(m))) == nil) {
			t.Errorf("%s: compared is %v", m, compared)
		}
	}
	if steps := rows[option.BinomialCRR].Sizes.Steps; steps != 200 {
		t.Errorf("the named method ran with %d steps, want its own 200", steps)
	}
	for m, order := range map[option.Method]float64{option.FDCrankNicolson: 2, option.FDExplicit: 2, option.FDImplicit: 1} {
		if ladder := rows[m].Ladder; len(ladder) > 0 {
			near(t, string(m)+"'s order", ladder[len(ladder)-1].Order, order, 0.4)
		}
	}
}

func TestCompareOfASettledContractHasOneRow(t *testing.T) {
	c, err := numerics.Compare(t.Context(), with(atTheMoney, barrier(option.UpOut, 100)), true)
	if err != nil || len(c.Rows) != 1 || c.Rows[0].Price != 0 {
		t.Errorf("got %+v, %v", c, err)
	}
}

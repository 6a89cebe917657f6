package importer

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
)

var (
	actionFields = fields{{Name: "id"}, {Name: "version", Kind: table.Number}, {Name: "cancelled", Aliases: "canceled"}}
	exitFields   = slices.Concat(actionFields, fields{{Name: "trade_id", Aliases: "trade,trade ref,deal id,position id"}}, timeFields, fields{
		{Name: "quantity", Kind: table.Number, Aliases: "qty,contracts,units,lots", Dash: true},
		{Name: "fees", Kind: table.Number, Aliases: "fee,commission,commissions", Dash: true},
	})

	unwindSchema = &table.Schema{
		Fields: slices.Concat(exitFields, fields{{Name: "premium", Kind: table.Number, Aliases: "price", Dash: true}, strikeField}),
		Check:  checkExit,
	}
	exerciseSchema = &table.Schema{Fields: exitFields, Check: checkExit}
	splitSchema    = &table.Schema{
		Fields: slices.Concat(actionFields, fields{
			underlyingField,
			{Name: "ex_date", Kind: table.Time, Aliases: "date,effective date"},
			{Name: "ratio", Kind: table.Years, Aliases: "split,split ratio,stock splits,split factor", Clean: divide, Dash: true},
			{Name: "special_dividend", Kind: table.Number, Dash: true},
		}),
		Check: func(has func(string) bool) error {
			if has("id") && has("cancelled") {
				return nil
			}
			return cmp.Or(
				need(has("ex_date"), "ex_date", ""), need(has("ratio") || has("special_dividend"), "ratio", ""),
				need(has("underlying"), "underlying", "--underlying"),
			)
		},
	}
)

func checkExit(has func(string) bool) error {
	if has("id") && has("cancelled") {
		return nil
	}
	return cmp.Or(need(has("trade_id"), "trade_id", ""), need(has("time") || has("date"), "time", "--time"))
}

// Unwinds imports a file of unwinds.
func (j *Job) Unwinds(ctx context.Context) (Summary, error) {
	seen := numbering{}
	return j.run(ctx, unwindSchema, eachRow(func(r *table.Record, _ domain.Instant) []domain.Message {
		return seen.exit(r, &domain.Unwind{Exit: exitOf(r), Premium: r.Number("premium"), Strike: r.Amount("strike")})
	}))
}

// Exercises imports a file of exercises and assignments.
func (j *Job) Exercises(ctx context.Context) (Summary, error) {
	seen := numbering{}
	return j.run(ctx, exerciseSchema, eachRow(func(r *table.Record, _ domain.Instant) []domain.Message {
		return seen.exit(r, &domain.Exercise{Exit: exitOf(r)})
	}))
}

// Splits imports a file of splits.
func (j *Job) Splits(ctx context.Context) (Summary, error) {
	return j.run(ctx, splitSchema, eachRow(func(r *table.Record, _ domain.Instant) []domain.Message {
		split := &domain.Split{
			ActionHead: headOf(r), Underlying: r.Text("underlying"), Ratio: r.Number("ratio"), SpecialDividend: r.Amount("special_dividend"),
		}
		if r.When("ex_date"); r.Has("ex_date") && r.Fault() == nil {
			split.ExDate = domain.DateOf(r.Wall("ex_date"))
		}
		if !r.HasColumn("id") {
			split.ID = listed.SplitID(split.Underlying, split.ExDate)
		}
		return []domain.Message{split}
	}))
}

func headOf(r *table.Record) domain.ActionHead {
	head := domain.ActionHead{ID: r.Text("id"), Cancelled: r.Bool("cancelled")}
	if r.Has("version") {
		head.Version = new(r.Count("version"))
	}
	return head
}

func exitOf(r *table.Record) domain.Exit {
	return domain.Exit{ActionHead: headOf(r), TradeID: r.Text("trade_id"), Time: r.When("time"), Quantity: r.Number("quantity"), Fees: math.Abs(r.Amount("fees"))}
}

// exit names an exit after its content, if its file has no ids.
func (n numbering) exit(r *table.Record, action domain.Action) []domain.Message {
	switch head := action.Head(); {
	case r.HasColumn("id") || r.Fault() != nil:
	case head.Cancelled || head.Number() != 1:
		refuse(r, "id", "is needed to amend or cancel an %s", action.Kind())
	default:
		head.Version = nil
		head.ID = n.id(domain.ExitOf(action).TradeID, domain.CanonicalAction(action))
	}
	return []domain.Message{action}
}

// divide turns a ratio such as 3:2, 3/2 or "3 for 2" into a number.
func divide(text string) string {
	for _, mark := range []string{":", "/", "for"} {
		if before, after, found := strings.Cut(text, mark); found {
			top, errTop := strconv.ParseFloat(strings.Trim(before, " -"), 64)
			bottom, errBottom := strconv.ParseFloat(strings.Trim(after, " -"), 64)
			if errTop == nil && errBottom == nil && bottom > 0 {
				return strconv.FormatFloat(top/bottom, 'f', -1, 64)
			}
		}
	}
	return text
}

package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/report"
)

type tradeCommand struct {
	ID   string      `arg:"" help:"The trade's id."`
	JSON bool        `name:"json" help:"Print the API's answers, with every digit, in place of tables."`
	API  cmdline.API `embed:""`
}

// dossier is all that the command shows of a trade.
type dossier struct {
	Trade     *report.TradeDetail `json:"trade"`
	Valuation *report.Valuation   `json:"valuation,omitzero"` // none if it is cancelled, or has moved out of sight
	Events    []report.Event      `json:"events"`
}

// Run prints a trade's terms, its latest valuation and its events.
func (c *tradeCommand) Run(ctx context.Context, console *cmdline.Console) error {
	api, err := apiclient.New(c.API.URL, c.API.Token)
	if err != nil {
		return err
	}
	var d dossier
	path := "/v1/trades/" + strings.ReplaceAll(url.PathEscape(c.ID), ".", "%2E") // an id of dots is no folder
	if d.Trade, err = apiclient.Get[report.TradeDetail](ctx, api, path, nil); err != nil {
		return err
	}
	for v, err := range apiclient.All[report.Valuation](ctx, api, "/v1/valuations", url.Values{"trade": {c.ID}}) {
		if d.Valuation = v; err != nil {
			return err
		}
	}
	for e, err := range apiclient.All[report.Event](ctx, api, path+"/events", nil) {
		if err != nil {
			return err
		}
		d.Events = append(d.Events, *e)
	}
	if c.JSON {
		return printJSON(console.Out, &d)
	}
	if err := printTerms(console.Out, d.Trade); err != nil {
		return err
	}
	if d.Valuation != nil {
		printValuation(console.Out, d.Valuation)
	}
	printEvents(console.Out, d.Events)
	return nil
}

// printTerms prints the fields of the trade's message, in their order.
func printTerms(w io.Writer, t *report.TradeDetail) error {
	fmt.Fprintf(w, "Trade %s, from source %s, stored at %s\n", inert(t.ID), inert(t.Source), t.StoredAt)
	if t.Moved {
		fmt.Fprintln(w, "It has since moved to a book that this token may not see.")
	}
	text, err := json.Marshal(&t.Trade)
	fields, table := jsontext.NewDecoder(strings.NewReader(string(text))), newTable(w)
	if err == nil {
		_, err = fields.ReadToken()
	}
	for err == nil && fields.PeekKind() == '"' {
		token, _ := fields.ReadToken() // it has been peeked at
		name := token.String()
		var value jsontext.Value
		if value, err = fields.ReadValue(); name != "id" {
			if unquoted, notText := jsontext.AppendUnquote(nil, value); notText == nil {
				value = unquoted
			}
			fmt.Fprintf(table, "  %s\t%s\n", name, inert(string(value)))
		}
	}
	return cmp.Or(err, table.Flush())
}

func printValuation(w io.Writer, v *report.Valuation) {
	if v.Figures == nil {
		fmt.Fprintf(w, "\nIt has no value (%s): %s\n", v.Reason.Code, inert(v.Reason.Message))
		return
	}
	fmt.Fprintf(w, "\nValued at %s by %s, in run %d\n", v.ValuedAt, v.Method, v.RunID)
	size, table := v.Quantity*v.Multiplier, newTable(w)
	for _, line := range [][2]string{
		{"state", notes(string(v.State), strings.Join(v.Flags, ", "))},
		{"spot", notes(number(v.Spot)+" at "+v.SpotTime.String(), flagged(v.Stale, "stale"))},
		{"quantity", number(v.Quantity)},
		{"price", fmt.Sprintf("%s ± %.2g", number(v.Price), v.ErrorEstimate)},
		{"value", amount(v.Value) + " " + v.Currency},
		{"delta", amount(v.Delta*size) + " shares"},
		{"gamma", amount(v.Gamma*size) + " shares per 1 of spot"},
		{"vega", amount(v.Vega*size/100) + " per vol point"},
		{"theta", amount(v.Theta*size/365) + " per day"},
		{"rho", amount(v.Rho*size/100) + " per rate point"},
		{"warning", v.Warning},
	} {
		if line[1] != "" {
			fmt.Fprintf(table, "  %s\t%s\n", line[0], inert(line[1]))
		}
	}
	table.Flush()
}

func printEvents(w io.Writer, events []report.Event) {
	if len(events) == 0 {
		return
	}
	table := newSheet([]string{"event", "kind", "time"}, []string{"quantity", "tick", "cash_flow"})
	for _, e := range events {
		table.add([]string{fmt.Sprint(e.Number), string(e.Kind), e.Time.String()},
			[]string{flagged(e.Quantity != 0, number(e.Quantity)), flagged(!e.Tick.IsZero(), number(e.Tick.Price)), amount(e.CashFlow)},
			notes(flagged(e.Tick.Bar, "by a bar's high or low"), flagged(e.Corrects != 0, fmt.Sprint("undoes ", e.Corrects)), flagged(e.CorrectedBy != 0, fmt.Sprint("undone by ", e.CorrectedBy))))
	}
	fmt.Fprintln(w)
	table.print(w)
}

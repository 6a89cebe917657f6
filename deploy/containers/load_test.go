//go:build containers

package containers

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// load is a rising price on an underlying in every partition, which knocks out a barrier every few steps.
type load struct {
	t       *testing.T
	client  *stack.Client
	symbols [bus.Partitions]string
	steps   int
	sent    []message
}

type message struct {
	kind  domain.Kind
	items []string
}

func (m message) payload() string { return "[" + strings.Join(m.items, ",") + "]" }

func startLoad(t *testing.T, client *stack.Client) *load {
	l := &load{t: t, client: client}
	for i := 0; slices.Contains(l.symbols[:], ""); i++ {
		l.symbols[bus.PartitionOf(fmt.Sprint("U", i))] = fmt.Sprint("U", i)
	}
	l.send(l.forEach(domain.KindMarket, `{"underlying":%q,"time":"2025-01-06T09:00:00Z","vol":0.2,"rate":0.03}`))
	l.step()
	const trade = `{"id":"%%[1]s-%d","underlying":%%[1]q,"quantity":1,"strike":100,"expiry":"2025-06-20"%s}`
	l.send(l.forEach(domain.KindTrade, fmt.Sprintf(trade, 0, "")))
	for i := 1; i <= 12; i++ {
		l.send(l.forEach(domain.KindTrade, fmt.Sprintf(trade, i, fmt.Sprintf(`,"barrier_type":"up-out","barrier":%d,"rebate":1`, 100+i))))
	}
	return l
}

// forEach adds to the load a message with an item for each underlying.
func (l *load) forEach(kind domain.Kind, format string) message {
	m := message{kind: kind}
	for _, symbol := range l.symbols {
		m.items = append(m.items, fmt.Sprintf(format, symbol))
	}
	l.sent = append(l.sent, m)
	return m
}

func (l *load) nextTicks() message {
	l.steps++
	at := time.Date(2025, 1, 6, 10, l.steps, 0, 0, time.UTC).Format(time.RFC3339)
	return l.forEach(domain.KindTick, fmt.Sprintf(`{"underlying":%%q,"time":%q,"price":%.2f}`, at, 100+0.25*float64(l.steps)))
}

// step returns once new ticks are valued on every partition.
func (l *load) step() { l.send(l.nextTicks()) }

func (l *load) send(m message) {
	sequence, err := l.client.Bus.Publish(l.t.Context(), m.kind, source, []byte(m.payload()))
	testenv.Must(l.t, err)
	if refused := l.client.AwaitValued(l.t, source, sequence, sequence); len(refused) > 0 {
		l.t.Fatalf("refused %+v", refused[0])
	}
}

// wantUndisturbed plays the same load into services that nothing disturbs, and wants the project to have stored the same.
func (l *load) wantUndisturbed(p *project) {
	calm := stack.Start(l.t, stack.Options{})
	for _, m := range l.sent {
		calm.MustPublish(l.t, m.kind, m.payload())
	}
	for _, query := range []string{
		`SELECT underlying, time, price FROM ticks`,
		`SELECT trade_id, number, kind, time, tick_price, cash_flow FROM events`,
		`SELECT trade_id, state, price, delta, gamma, vega, theta, rho, error_estimate FROM latest_valuations`,
	} {
		sql := `SELECT r::text COLLATE "C" FROM (` + query + `) r ORDER BY 1`
		if got, want := p.rows(sql), testenv.Query[string](l.t, calm.DatabaseURL, sql); len(want) == 0 || !slices.Equal(got, want) {
			l.t.Errorf("%s gives %d rows, which differ from the undisturbed %d", query, len(got), len(want))
		}
	}
}

package limits

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
)

// Config is what a pricer needs to take its turn at checking the limits.
type Config struct {
	Bus   *bus.Bus
	Store *store.Store
	Log   *slog.Logger
	// TTL is how long a silent pricer keeps the turn.
	TTL time.Duration
	// StaleAfter is the age at which a tick is stale.
	StaleAfter time.Duration
}

const (
	// pace is how soon a stored run is checked, and standby how often a pricer without the turn asks for it.
	pace, standby = 100 * time.Millisecond, 500 * time.Millisecond
	// runsAtOnce bounds each underlying's runs in one pass.
	runsAtOnce = 100
)

var alertCount, _ = otel.Meter("tickmark").Int64Counter("tickmark.alerts", metric.WithDescription("Breaches of limits, and their ends"))

// Watch checks the limits until ctx ends, whenever this pricer has the turn. It waits out any absence of NATS or Postgres.
func Watch(ctx context.Context, c Config) {
	alertCount.Add(ctx, 0) // a counter that first appears at 1 shows no increase
	owner, failing := rand.Text(), false
	for ctx.Err() == nil {
		turn, err := c.Store.TakeWatch(ctx, owner, c.TTL)
		if turn != nil && err == nil {
			w := &watch{Config: c, turn: turn}
			err = w.run(ctx)
			failing = failing && !w.saved
		}
		if err != nil && ctx.Err() == nil && !failing && !errors.Is(err, store.ErrLeaseLost) {
			c.Log.Warn("could not check the limits; will go on from the last run that was checked", "error", err)
			failing = true
		}
		sleep(ctx, standby)
	}
	parting, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = c.Store.LeaveWatch(parting, owner) // or else the turn runs out
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

// state is what is stored with the alerts. Runs are checked in the order in which they were stored, with each version
// of a limit at its place among them, so whoever goes on from a state misses no breach and repeats none.
type state struct {
	Cursor   reader.Cursor           `json:"cursor"`
	LimitSeq int64                   `json:"limit_seq"`
	Breaches map[string]*risk.Breach `json:"breaches"`
}

// watch is one turn. After any error it is thrown away.
type watch struct {
	Config
	state
	*gauge
	turn    *store.Watch
	newest  map[string]*domain.Limit // cancelled ones too
	limits  []*domain.Limit          // that stand, by id
	alerts  []report.Alert           // not stored yet
	saved   bool
	savedAt time.Time
	unsent  bool
}

func (w *watch) run(ctx context.Context) error {
	if err := w.load(ctx); err != nil {
		return err
	}
	for ctx.Err() == nil {
		behind, err := w.pass(ctx)
		if err == nil {
			err = w.save(ctx)
		}
		if err != nil {
			return err
		}
		if w.announce(ctx); !behind {
			sleep(ctx, pace)
		}
	}
	return nil
}

func (w *watch) load(ctx context.Context) error {
	w.Breaches, w.newest, w.unsent = make(map[string]*risk.Breach), make(map[string]*domain.Limit), true
	if err := json.Unmarshal(w.turn.State, &w.state); err != nil {
		return err
	}
	versions, err := w.Store.LimitVersions(ctx, 0)
	for i := range versions {
		if versions[i].Seq <= w.LimitSeq {
			w.keep(&versions[i].Limit)
		}
	}
	if err != nil {
		return err
	}
	return w.startAt(ctx, w.Cursor)
}

func (w *watch) startAt(ctx context.Context, c reader.Cursor) error {
	w.gauge, w.Cursor = newGauge(w.Store, report.Scope{AllBooks: true}, w.StaleAfter), reader.Cursor{Since: c.Since, Runs: make(map[string]int64)}
	runs, err := w.reader.RunsAt(ctx, c)
	for symbol, id := range c.Runs {
		w.Cursor.Runs[symbol] = id
	}
	for _, run := range runs {
		w.take(run)
	}
	return err
}

// keep puts a version in force, and reports whether it is the newest.
func (w *watch) keep(l *domain.Limit) bool {
	if known := w.newest[l.ID]; known != nil && known.Number() > l.Number() {
		return false
	}
	w.newest[l.ID] = l
	i, standing := slices.BinarySearchFunc(w.limits, l.ID, func(l *domain.Limit, id string) int { return cmp.Compare(l.ID, id) })
	if standing {
		w.limits = slices.Delete(w.limits, i, i+1)
	}
	if !l.Cancelled {
		w.limits = slices.Insert(w.limits, i, l)
	}
	return true
}

// pass checks what has been stored since the last. behind says that there is more.
func (w *watch) pass(ctx context.Context) (behind bool, err error) {
	versions, err := w.Store.LimitVersions(ctx, w.LimitSeq)
	if err != nil || len(w.limits)+len(versions) == 0 {
		return false, err
	}
	if len(w.limits) == 0 { // no run has needed checking, so start from the moment of the first limit
		if err := w.startAt(ctx, reader.Cursor{Since: versions[0].At}); err != nil {
			return false, err
		}
	}
	runs, err := w.reader.RunsAfter(ctx, w.Cursor, runsAtOnce)
	if err != nil {
		return false, err
	}
	needed := slices.Clone(w.limits)
	for i := range versions {
		needed = append(needed, &versions[i].Limit)
	}
	news, err := w.refresh(ctx, needed)
	if err != nil {
		return false, err
	}
	through := horizon(runs)
	for err == nil {
		switch {
		case len(versions) > 0 && versions[0].At <= through && (len(runs) == 0 || versions[0].At < runs[0].ID):
			w.LimitSeq, err, versions = versions[0].Seq, w.amend(ctx, &versions[0].Limit), versions[1:]
		case len(runs) > 0 && runs[0].ID <= through:
			err, runs = w.checkRun(ctx, runs[0]), runs[1:]
		default:
			return through != math.MaxInt64, w.checkRest(ctx, news)
		}
	}
	return false, err
}

// horizon returns the id up to which the runs are all that there are.
func horizon(runs []reader.RunTotals) int64 {
	counts := make(map[string]int)
	for _, run := range runs {
		if counts[run.Underlying]++; counts[run.Underlying] == runsAtOnce {
			return run.ID
		}
	}
	return math.MaxInt64
}

func (w *watch) checkRun(ctx context.Context, run reader.RunTotals) error {
	u := w.underlying(run.Underlying)
	before := &underlying{RunTotals: u.RunTotals, closing: u.closing, books: u.books}
	w.take(run)
	w.Cursor.Runs[run.Underlying] = run.ID
	for _, l := range w.limits {
		if !l.Measure.AtEndOfDay() && (l.Underlying == "" || l.Underlying == run.Underlying) && (u.of(l.Book) != nil || before.of(l.Book) != nil) {
			if err := w.check(ctx, l, report.ByRun, run.ID); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkRest checks the limits that something other than a run may have moved.
func (w *watch) checkRest(ctx context.Context, n news) (err error) {
	barriersDue := slices.ContainsFunc(w.underlyings, func(u *underlying) bool { return u.barriers != nil && u.barriers.due() })
	for _, l := range w.limits {
		switch {
		case err != nil:
		case n.day && (l.Measure.AtEndOfDay() || l.Measure == domain.MeasureDayLoss):
			err = w.check(ctx, l, report.ByEndOfDay, 0)
		case n.rates && l.ReportingCurrency != "":
			err = w.check(ctx, l, report.ByRate, 0)
		case barriersDue && l.Measure == domain.MeasureBarrierDistance:
			err = w.check(ctx, l, report.ByRun, 0)
		}
	}
	return err
}

// amend puts a version of a limit in force. A breach goes on only if it is a breach of the new version too.
func (w *watch) amend(ctx context.Context, l *domain.Limit) error {
	old := w.newest[l.ID]
	if !w.keep(l) {
		return nil
	}
	same := old != nil && !l.Cancelled && old.Book == l.Book && old.Underlying == l.Underlying && old.Measure == l.Measure && old.ReportingCurrency == l.ReportingCurrency
	breach := w.Breaches[l.ID]
	if same && breach != nil {
		exact := *l
		exact.Clearance = new(0.0)
		return w.check(ctx, &exact, report.ByLimit, 0)
	}
	delete(w.Breaches, l.ID)
	if breach != nil && breach.Open {
		r, err := w.read(ctx, old)
		if err == nil {
			err = w.alert(ctx, old, &r, false, report.ByCancellation, 0)
		}
		if err != nil {
			return err
		}
	}
	if l.Cancelled {
		return nil
	}
	return w.check(ctx, l, report.ByLimit, 0)
}

func (w *watch) check(ctx context.Context, l *domain.Limit, cause report.AlertCause, run int64) error {
	r, err := w.read(ctx, l)
	if w.Breaches[l.ID] == nil {
		w.Breaches[l.ID] = &risk.Breach{}
	}
	if breach := w.Breaches[l.ID]; err == nil && breach.Observe(l, &r) {
		return w.alert(ctx, l, &r, breach.Open, cause, run)
	}
	return err
}

func (w *watch) alert(ctx context.Context, l *domain.Limit, r *risk.Reading, began bool, cause report.AlertCause, run int64) (err error) {
	a := report.Alert{
		Kind: report.BreachEnded, LimitID: l.ID, LimitVersion: l.Number(), Book: l.Book, Underlying: l.Underlying, Measure: l.Measure, Min: l.Min, Max: l.Max,
		Status: r.Status(l, began), Reading: *r, Cause: cause, RunID: run,
	}
	if began {
		a.Kind = report.BreachBegan
	}
	if a.RunIDs, err = w.runIDs(ctx, l); run != 0 && !slices.Contains(a.RunIDs, run) { // it took the book's last position away
		a.RunIDs = append(a.RunIDs, run)
	}
	w.alerts = append(w.alerts, a)
	return err
}

// save stores the alerts with the state. Without alerts it need only hold the turn.
func (w *watch) save(ctx context.Context) (err error) {
	if len(w.alerts) == 0 && time.Since(w.savedAt) < min(w.TTL/4, time.Second) {
		return nil
	}
	if w.turn.State, err = json.Marshal(&w.state); err != nil {
		return err
	}
	if err := w.Store.SaveWatch(ctx, w.turn, w.TTL, w.alerts); err != nil {
		return err
	}
	for _, a := range w.alerts {
		alertCount.Add(ctx, 1, metric.WithAttributes(attribute.String("kind", string(a.Kind))))
	}
	w.unsent, w.alerts, w.saved, w.savedAt = w.unsent || len(w.alerts) > 0, nil, true, time.Now()
	return nil
}

// announce sends the stored alerts that NATS may not have. While it is away, they wait, and checking goes on.
func (w *watch) announce(ctx context.Context) {
	if !w.unsent || w.Bus.Connected() != nil {
		return
	}
	alerts, err := w.Store.UnannouncedAlerts(ctx)
	if w.unsent = err != nil || len(alerts) > 0; err == nil && len(alerts) > 0 && w.Bus.AnnounceAlerts(ctx, alerts) == nil {
		_ = w.Store.MarkAnnounced(ctx, alerts[len(alerts)-1].ID) // or else they are sent again
	}
}

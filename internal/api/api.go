// Package api serves Tickmark's HTTP interface. It changes no data.
package api

import (
	"cmp"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"golang.org/x/sync/semaphore"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
)

// DefaultStaleAfter is the age at which a live mark's tick counts as stale.
const DefaultStaleAfter = 15 * time.Minute

// Config is what the API needs. Only Store is required.
type Config struct {
	Store *store.Store
	// Bus tells the event stream of runs at once, and shows which shares have stalled. Without it, the stream polls.
	Bus     *bus.Bus
	Log     *slog.Logger
	Version string

	// Tokens is nil for no access control: see CheckListen.
	Tokens *Tokens
	// AllowedHosts are names, beside localhost, that a request over loopback may carry: those of a local proxy.
	AllowedHosts []string

	// Operations answers /healthz, /readyz and /metrics, and Dashboard the pages. Neither holds a book's data,
	// so neither needs a token.
	Operations, Dashboard http.Handler

	// StaleAfter is 0 for DefaultStaleAfter.
	StaleAfter time.Duration
	// MaxCalculations bounds the prices, scenarios and replays under way; 0 is twice the number of cores.
	MaxCalculations int
	// Stopping is closed when the server begins to shut down. It ends the event streams, which never end otherwise.
	Stopping <-chan struct{}
}

type server struct {
	Config
	mux *http.ServeMux
	api huma.API

	calculations, streams slots
	scans                 *semaphore.Weighted
	latest                latestRuns
	results               map[report.JobKind]resultSender
	stalls                lease.Stalls
}

// New returns the handler of every route.
func New(c Config) http.Handler {
	s := newServer(c)
	return s.guard(otelhttp.NewHandler(s.mux, "api", otelhttp.WithFilter(isTraced)))
}

func newServer(c Config) *server {
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	c.StaleAfter = cmp.Or(c.StaleAfter, DefaultStaleAfter)
	s := &server{
		Config: c, mux: http.NewServeMux(), scans: semaphore.NewWeighted(maxScans),
		calculations: make(slots, cmp.Or(c.MaxCalculations, 2*cores.Count())), streams: make(slots, MaxStreams),
	}
	s.latest.watch(&c)
	s.api = humago.New(s.mux, describe(c.Version))
	s.api.UseMiddleware(s.admit)
	s.routes()
	s.mux.HandleFunc(prefix, s.noRoute)
	s.mountOperations()
	s.mountDocument()
	if c.Dashboard != nil {
		s.mux.Handle("/", c.Dashboard)
	}
	return s
}

// prefix is that of every route that needs a token.
const prefix = "/v1/"

// isTraced leaves out probes and pages, and the event stream, whose length says nothing of speed.
func isTraced(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path, prefix) && r.URL.Path != streamPath
}

func (s *server) routes() {
	list(s, "/v1/valuations", "list-valuations", "The latest valuation of each trade that is not cancelled", s.valuations)
	get(s, "/v1/valuations/totals", "get-valuation-totals", "The sum of a whole list of valuations", s.valuationTotals)
	list(s, "/v1/positions", "list-positions", "Trades netted by book and contract, with average cost and realised and unrealised P&L", s.positions)

	list(s, "/v1/trades", "list-trades", "Each trade's newest version, cancellations included", trades)
	get(s, "/v1/trades/{id}", "get-trade", "A trade and all its versions", trade)
	list(s, "/v1/trades/{id}/valuations", "list-trade-valuations", "A trade's live valuations, newest first", tradeHistory)
	list(s, "/v1/trades/{id}/events", "list-trade-events", "A trade's lifecycle, in order", tradeEvents)
	list(s, "/v1/events", "list-events", "Lifecycle events, the last stored first", events)

	get(s, "/v1/totals", "get-totals", "All the books as one, in one currency, with the net risk in each underlying", s.totals)
	list(s, "/v1/books", "list-books", "Each book's totals, by currency and underlying", s.books)
	get(s, "/v1/books/{book}", "get-book", "A book's totals, by currency and underlying", s.book)
	list(s, "/v1/books/{book}/history", "list-book-history", "A book's totals at evenly spaced times", s.bookHistory)

	list(s, "/v1/markets", "list-markets", "Each underlying's spot, vol, curves and dividends, with their ages and sources", s.markets)
	get(s, "/v1/markets/{underlying}", "get-market", "One underlying's market in full, with its held ticks", s.market)

	list(s, "/v1/runs", "list-runs", "Runs, newest first", runs)
	list(s, "/v1/runs/{id}", "get-run", "Everything that went into a run, with a page of its positions", run)
	get(s, "/v1/runs/{id}/replay", "replay-run", "Compute a run again and compare it bit for bit", s.replay)
	get(s, "/v1/runs/{id}/export", "export-run", "A run as one file, which replays with no database", s.export)

	list(s, "/v1/eod", "list-eod", "Every revision of every end of day, newest first", revisions)
	get(s, "/v1/eod/{date}", "get-eod", "An end of day's totals", endOfDay)
	list(s, "/v1/eod/{date}/valuations", "list-eod-valuations", "An end of day's valuations", closingValuations)
	list(s, "/v1/eod/{date}/pnl", "list-eod-pnl", "The P&L since an earlier end of day, explained by book and trade", s.explanation)
	get(s, "/v1/eod/{date}/progress", "get-eod-progress", "How far a request for an end of day has come", progress)

	list(s, "/v1/rejections", "list-rejections", "Refused messages, newest first", rejections)
	get(s, "/v1/rejections/{id}", "get-rejection", "A refused message with its whole payload", rejection)

	post(s, "/v1/price", "price", "Price one option, or an array of them", price)
	post(s, "/v1/compare", "compare", "Price one option by every method that applies", compare)
	s.routeRisk()
	s.routeModels()

	get(s, "/v1/pipeline", "get-pipeline", "How far the services are behind their inputs", s.pipeline)
	get(s, "/v1/session", "get-session", "The caller's token and its books", session)
	s.routeStream()
}

// noRoute stands in for the router's own refusals, which are not problem documents.
func (s *server) noRoute(w http.ResponseWriter, r *http.Request) {
	other := r.Clone(r.Context())
	for _, other.Method = range []string{http.MethodGet, http.MethodPost} {
		if _, pattern := s.mux.Handler(other); pattern != prefix {
			w.Header().Set("Allow", other.Method)
			s.refuse(w, r, problem(http.StatusMethodNotAllowed, "%s takes %s, not %s; data goes in over NATS", r.URL.Path, other.Method, r.Method))
			return
		}
	}
	s.refuse(w, r, notFound("there is no route %s; /openapi.json lists them, and a / in an id is written %%2F", r.URL.Path))
}

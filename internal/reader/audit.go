package reader

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// ErrAltered is returned for a run whose stored form no longer hangs together.
var ErrAltered = errors.New("the run cannot be read, because what is stored has been altered; its replay says how")

// Runs lists the runs that hold a position of the filter's books, newest first.
func (r Reader) Runs(ctx context.Context, f Filter, purpose string, w Window) (l Listing[report.Run], err error) {
	var q query
	rest := ` AND r.id < ` + q.arg(orHighest(w.After.Number)) + q.equals("r.purpose", purpose)
	if f.Underlying != "" {
		rest += ` AND r.underlying_id = (SELECT id FROM core.underlyings WHERE symbol = ` + q.arg(f.Underlying) + `)`
	}
	l.Items, err = r.runs(ctx, &q, f, rest, ` ORDER BY r.id DESC`+q.limit(w))
	l.cut(w, func(last *report.Run) Bookmark { return Bookmark{Number: last.RunID} })
	return l, err
}

// fewUnderlyings is as many as are worth searching one by one. The runs of more are soon met among everyone's.
const fewUnderlyings = 64

// visibleRuns returns a FROM clause of the runs r that concern the filter's books and meet further conditions.
// A book in quiet underlyings is spared a search through the runs of all the busy ones.
func (r Reader) visibleRuns(ctx context.Context, db pg.Querier, q *query, f Filter, where, order string) (string, error) {
	books, all := r.books(f)
	if all {
		return `core.runs r WHERE true` + where, nil
	}
	own := q.arg(books) + "::text[]"
	if order == "" { // one run, by its id
		return `core.runs r WHERE (` + heldBy(own) + ` OR ` + valuedFor(own) + `)` + where, nil
	}
	from := `core.runs r WHERE ` + heldBy(own) + where
	var (
		held query
		ids  []int32
	)
	err := db.QueryRow(ctx, `SELECT ARRAY(SELECT id FROM (`+r.underlyings(&held, f)+`) u)`, held.args...).Scan(&ids)
	if err != nil || len(ids) > fewUnderlyings {
		return from, err
	}
	return `unnest(` + q.arg(ids) + `::int[]) AS held (id), LATERAL (SELECT r.* FROM ` + from + ` AND r.underlying_id = held.id` + order + `) r`, nil
}

func (r Reader) runs(ctx context.Context, q *query, f Filter, where, order string) (list []report.Run, err error) {
	var (
		run   report.Run
		books []string
		open  bool
	)
	err = r.read(ctx, asPlanned, func(ctx context.Context, db pg.Querier) error {
		from, err := r.visibleRuns(ctx, db, q, f, where, order)
		if err != nil {
			return err
		}
		causeIsOpen := r.causeIsOpen(q)
		return pg.Each(ctx, db, `
			SELECT r.id, r.purpose, (SELECT symbol FROM core.underlyings WHERE id = r.underlying_id), r.date, r.valued_at, coalesce(r.spot, 0), r.spot_time,
				r.currency, r.is_full, r.positions, r.failed, r.trigger, r.source, r.input_seq, r.inputs, r.engine, r.worker, r.trace_id,
				r.started_at, extract(epoch FROM r.duration)::float8, r.stored_at, r.books, `+causeIsOpen+`
			FROM `+from+order, q.args, []any{
			&run.RunID, &run.Purpose, &run.Underlying, (*pg.Date)(&run.Date), pg.At(&run.ValuedAt), &run.Spot, pg.At(&run.SpotTime),
			&run.Currency, &run.Full, &run.Positions, &run.Failed, &run.Trigger, &run.Source, &run.Sequence, &run.Inputs, &run.Engine, &run.Worker, &run.TraceID,
			pg.At(&run.StartedAt), &run.DurationSeconds, pg.At(&run.StoredAt), &books, &open,
		}, func() error {
			if slices.ContainsFunc(books, func(book string) bool { return !r.scope.Allows(book) }) {
				run.Positions, run.Failed = nil, nil
			}
			if !open {
				run.Source, run.Sequence, run.TraceID = "", 0, ""
			}
			list, run = append(list, run), report.Run{}
			return nil
		})
	})
	return list, err
}

// RunHead returns a run without its inputs. One that concerns no book of the scope is ErrNotFound, and one that is
// missing from before retention's cut, or thinning's, is a *DroppedError.
func (r Reader) RunHead(ctx context.Context, id int64) (*report.Run, error) {
	var q query
	list, err := r.runs(ctx, &q, Filter{}, ` AND r.id = `+q.arg(id), "")
	if err != nil {
		return nil, err
	}
	if len(list) > 0 {
		return &list[0], nil
	}
	dropped, err := droppedBefore(ctx, r.store.Pool())
	if err != nil {
		return nil, err
	}
	if dropped != 0 && id > 0 && id < store.RunIDAt(dropped) {
		return nil, &DroppedError{AsOf: store.RunEpoch + domain.Instant(id), WholeSince: dropped}
	}
	var thinned domain.Instant
	if err := r.store.Pool().QueryRow(ctx, `SELECT thinned_before FROM core.thinning`).Scan(pg.At(&thinned)); err != nil {
		return nil, err
	}
	if thinned != 0 && id > 0 && id < store.RunIDAt(thinned) {
		return nil, &DroppedError{WholeSince: thinned, Thinned: true}
	}
	return nil, store.ErrNotFound
}

// Run returns everything that went into a run, with a window of those of its positions that pass the filter.
func (r Reader) Run(ctx context.Context, id int64, f Filter, w Window) (*report.RunDetail, *Bookmark, error) {
	head, err := r.RunHead(ctx, id)
	if err != nil {
		return nil, nil, err
	}
	run, err := r.store.LoadRun(ctx, id)
	if _, unreadable := errors.AsType[*store.DamagedError](err); unreadable {
		err = ErrAltered
	}
	if err != nil {
		return nil, nil, err
	}
	d := &report.RunDetail{Run: *head, Digest: hex.EncodeToString(run.Digest[:]), JournalSeq: run.JournalSeq, Market: run.Market, Config: r.rules(run.Config)}
	d.Positions, d.Failed = new(0), new(0)
	mark := report.Mark{RunID: id, ValuedAt: head.ValuedAt, StoredAt: head.StoredAt, Spot: run.Spot, Currency: head.Currency}
	for i := range run.Totals {
		if r.admits(f, run.Totals[i].Book) {
			d.Totals = append(d.Totals, report.NewExposure(run.Underlying, mark, &run.Totals[i]))
		}
	}
	var chosen []int
	for i, h := range run.Holdings {
		if !r.scope.Allows(h.Trade.Book) {
			continue
		}
		if *d.Positions++; run.Valuations[i].Note.Failed() {
			*d.Failed++
		}
		if r.admits(f, h.Trade.Book) && h.Trade.ID > w.After.Key && (f.Trade == "" || f.Trade == h.Trade.ID) {
			chosen = append(chosen, i)
		}
	}
	slices.SortFunc(chosen, func(a, b int) int { return cmp.Compare(run.Holdings[a].Trade.ID, run.Holdings[b].Trade.ID) })
	var l Listing[report.RunPosition]
	for _, i := range chosen[:min(len(chosen), w.Limit+1)] {
		h := &run.Holdings[i]
		l.Items = append(l.Items, report.RunPosition{Valuation: report.NewValuation(h.Trade, mark, &run.Valuations[i]), Trade: h.Trade, Standing: h.Standing})
	}
	l.cut(w, func(last *report.RunPosition) Bookmark { return Bookmark{Key: last.TradeID} })
	d.Items = l.Items
	return d, l.Next, nil
}

// rules leaves out of a configuration the rules for books beyond the scope.
func (r Reader) rules(c *valuation.Config) *valuation.Config {
	return &valuation.Config{Rules: slices.DeleteFunc(slices.Clone(c.Rules), func(rule valuation.Rule) bool {
		return rule.Book != "" && !r.scope.Allows(rule.Book)
	})}
}

// Replay replays a run that Runs or RunHead gave. The verdict is on the whole run, but a difference that may tell
// of another book is only counted.
func (r Reader) Replay(ctx context.Context, head *report.Run) (valuation.Replay, error) {
	replay, err := r.store.Replay(ctx, head.RunID)
	if err != nil || r.scope.AllBooks {
		return replay, err
	}
	own := make(map[string]bool)
	run, err := r.store.LoadRun(ctx, head.RunID)
	if err == nil {
		for _, h := range run.Holdings {
			if r.scope.Allows(h.Trade.Book) {
				own[h.Trade.ID] = true
			}
		}
	} else if _, unreadable := errors.AsType[*store.DamagedError](err); !unreadable {
		return valuation.Replay{}, err
	}
	all := len(replay.Differences)
	replay.Differences = slices.DeleteFunc(replay.Differences, func(d valuation.Difference) bool { return !own[d.TradeID] })
	replay.Positions, replay.More = len(own), replay.More+all-len(replay.Differences)
	return replay, nil
}

// RejectionFilter narrows the list of rejections. An empty field matches all.
type RejectionFilter struct{ Book, Kind, Source, Code string }

// listedPayloadBytes keeps a page of rejections small, whatever was refused.
const listedPayloadBytes = 4096

// Rejections lists refused inputs, newest first. Only a scope of all books sees those that name no book.
func (r Reader) Rejections(ctx context.Context, f RejectionFilter, w Window) (l Listing[report.Rejection], err error) {
	var q query
	rest := q.equals("kind", f.Kind) + q.equals("source", f.Source) + q.equals("code", f.Code) + ` AND id < ` + q.arg(orHighest(w.After.Number))
	l.Items, err = r.rejections(ctx, &q, f.Book, listedPayloadBytes, rest+` ORDER BY id DESC`+q.limit(w))
	l.cut(w, func(last *report.Rejection) Bookmark { return Bookmark{Number: last.ID} })
	return l, err
}

// Rejection returns a refused input with its whole payload, or ErrNotFound.
func (r Reader) Rejection(ctx context.Context, id int64) (*report.Rejection, error) {
	var q query
	list, err := r.rejections(ctx, &q, "", math.MaxInt32-1, ` AND id = `+q.arg(id))
	if len(list) == 0 {
		return nil, cmp.Or(err, store.ErrNotFound)
	}
	return &list[0], err
}

func (r Reader) rejections(ctx context.Context, q *query, book string, payloadBytes int32, rest string) (list []report.Rejection, err error) {
	var (
		x       report.Rejection
		payload []byte
	)
	sql := `
		SELECT id, stream, input_seq, item, kind, source, coalesce(book, ''), received_at, code, message, coalesce(field, ''),
			substr(payload, 1, ` + q.arg(payloadBytes) + `), length(payload), stored_at
		FROM core.rejections WHERE ` + r.inBooks(q, Filter{Book: book}, "book") + rest
	err = pg.Each(ctx, r.store.Pool(), sql, q.args, []any{
		&x.ID, pg.At(&x.Stream), &x.Sequence, &x.Item, &x.Kind, &x.Source, &x.Book, pg.At(&x.ReceivedAt), &x.Reason.Code, &x.Reason.Message, &x.Reason.Field,
		&payload, &x.PayloadBytes, pg.At(&x.StoredAt),
	}, func() error {
		if x.Payload, x.PayloadBase64 = string(payload), nil; !utf8.Valid(payload) {
			x.PayloadBase64 = payload
		}
		list = append(list, x)
		return nil
	})
	return list, err
}

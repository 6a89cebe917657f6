package jobs

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/gob"
	"errors"

	"github.com/go-json-experiment/json"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
)

var partsDone, _ = otel.Meter("tickmark").Int64Counter("tickmark.job.parts", metric.WithDescription("Parts of risk jobs that this pricer has worked out"))

// output is what came of a part: a result, or why there can be none.
type output struct {
	Result *risk.Result
	Reason *domain.Reason
	Engine string
}

func readOutput(body []byte) (out output) {
	if err := gob.NewDecoder(bytes.NewReader(body)).Decode(&out); err != nil || out.Engine != numerics.EngineVersion() {
		out.Reason = domain.Refuse(option.Unsupported, "", "a pricer of another release worked on the job; ask again once all have been upgraded")
	}
	return out
}

// work does parts of any job, one at a time, until ctx ends.
func (s *service) work(ctx context.Context) {
	var queue *bus.Queue
	for ctx.Err() == nil {
		s.persist(ctx, "work on jobs", func() (err error) {
			if queue == nil {
				queue, err = s.Bus.OpenQueue(ctx, s.TTL)
			}
			if err == nil {
				err = queue.Work(ctx, s.TTL, func(name []byte) error { return s.do(ctx, name) })
			}
			if err != nil {
				queue = nil
			}
			return err
		})
	}
}

// do works out the part of a name, which is its digest and then its job, unless that has been done.
func (s *service) do(ctx context.Context, name []byte) error {
	if len(name) <= sha256.Size {
		return nil
	}
	d, job := name[:sha256.Size], domain.Label(string(name[sha256.Size:]))
	body, err := s.Store.PartInput(ctx, job, d)
	if body == nil || err != nil {
		return err
	}
	out := output{Engine: numerics.EngineVersion()}
	out.Result, err = s.evaluate(ctx, body)
	if reason, refused := errors.AsType[*domain.Reason](err); refused {
		out.Reason = reason
	} else if err != nil {
		return err
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(out); err != nil {
		return err
	}
	partsDone.Add(ctx, 1)
	return s.Store.FinishPart(ctx, job, d, encoded.Bytes())
}

func (s *service) evaluate(ctx context.Context, body []byte) (result *risk.Result, err error) {
	defer s.survive(&err)
	var in input
	if err := json.Unmarshal(body, &in, json.RejectUnknownMembers(true)); err != nil {
		return nil, domain.Refuse(option.Unsupported, "", "a pricer of another release could not read a part of the job; ask again once all have been upgraded")
	}
	run, err := s.Store.LoadHoldings(ctx, &in.Holdings)
	if errors.Is(err, store.ErrNotFound) {
		return nil, domain.Refuse(report.Dropped, "", "run %d, which the job started from, has been dropped; ask again", in.RunID)
	}
	if err != nil {
		return nil, err
	}
	select {
	case s.computing <- struct{}{}:
		defer func() { <-s.computing }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	part := risk.Part{Run: run, Task: in.Task}
	return part.Evaluate(ctx, cores.GiveWay())
}

package store

import (
	"context"
	"crypto/sha256"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
)

// SetRiskSettings puts settings in force, unless they already are.
func (s *Store) SetRiskSettings(ctx context.Context, settings *risk.Settings) error {
	body, err := json.Marshal(settings, json.Deterministic(true))
	if err != nil {
		return err
	}
	_, err = s.pool.Exec(ctx, `
		INSERT INTO core.risk_settings (body) SELECT $1::text::json
		WHERE $1::text <> coalesce((SELECT body::text FROM core.risk_settings ORDER BY id DESC LIMIT 1), '{}')`, string(body))
	return err
}

// QueueClosingJobs makes a job for each end of day that has finished since the last call, if there are settings or a
// limit that ask for its risk.
func (s *Store) QueueClosingJobs(ctx context.Context) error {
	_, err := s.pool.Exec(ctx, `
		WITH finished AS (
			SELECT stream, input_seq, item, date, revision FROM core.eod_tasks t WHERE partition = 0 AND revision IS NOT NULL
				AND NOT EXISTS (SELECT FROM core.eod_risk_requests r WHERE (r.stream, r.input_seq, r.item) = (t.stream, t.input_seq, t.item))
		), seen AS (
			INSERT INTO core.eod_risk_requests SELECT stream, input_seq, item FROM finished ORDER BY 1, 2, 3 ON CONFLICT DO NOTHING RETURNING *
		)
		INSERT INTO core.jobs (id, kind, request)
		SELECT 'eod-' || md5(concat_ws(' ', extract(epoch FROM stream), input_seq, item)), $1, json_build_object('date', date, 'revision', revision)
		FROM seen JOIN finished USING (stream, input_seq, item)
		WHERE (SELECT body::jsonb ?| '{var,margin,scenarios}' FROM core.risk_settings ORDER BY id DESC LIMIT 1)
			OR EXISTS (SELECT FROM public.limits WHERE measure IN ('var', 'expected_shortfall'))
		ORDER BY stream, input_seq, item`, report.EndOfDayJob)
	return err
}

// AddClosingRisk stores an end of day's risk with its inputs, unless the date's last is just that.
func (s *Store) AddClosingRisk(ctx context.Context, job, engine string, in *risk.ClosingInputs, results []risk.ClosingRisk) error {
	inputs, err := json.Marshal(in, json.Deterministic(true))
	if err != nil {
		return err
	}
	rows, err := json.Marshal(results)
	if err != nil {
		return err
	}
	digest := sha256.Sum256(inputs)
	_, err = s.pool.Exec(ctx, `
		INSERT INTO core.eod_risk (job_id, date, revision, engine, digest, inputs, results) SELECT $1, $2::text::date, $3, $4, $5, $6, $7
		WHERE NOT coalesce((
			SELECT revision > $3 OR (engine, digest) = ($4, $5) FROM core.eod_risk WHERE date = $2::text::date ORDER BY id DESC LIMIT 1), false)
		ON CONFLICT DO NOTHING`, job, in.Date.String(), in.Revision, engine, digest[:], inputs, rows)
	return err
}

-- Risk: jobs, what each end of day stores of it, limits and alerts.

-- Jobs -------------------------------------------------------------------------------------------------------------

-- A pricer coordinates a job for as long as it keeps held_until ahead. Any other may take over after that.
CREATE TABLE core.jobs (
    id           text COLLATE "C" PRIMARY KEY,
    kind         text NOT NULL,
    request      json NOT NULL,
    books        text[] COLLATE "C",  -- that it covers; null is all
    submitted_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    attempts     int NOT NULL DEFAULT 0,
    held_until   timestamptz NOT NULL DEFAULT '-infinity',
    parts        int NOT NULL DEFAULT 0,
    parts_done   int NOT NULL DEFAULT 0,
    finished_at  timestamptz,
    result       bytea,
    reason       json
);
CREATE INDEX ON core.jobs (submitted_at) WHERE finished_at IS NULL;

-- A part is known by the SHA-256 of its input, so a coordinator that takes over finds what is already done.
CREATE TABLE core.job_parts (
    job_id text COLLATE "C" NOT NULL REFERENCES core.jobs ON DELETE CASCADE,
    digest bytea NOT NULL,
    input  bytea NOT NULL,
    output bytea,
    PRIMARY KEY (job_id, digest)
);

-- End of day -------------------------------------------------------------------------------------------------------

-- The file of risk settings that pricers were started with. The newest is in force.
CREATE TABLE core.risk_settings (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    body      json NOT NULL,
    stored_at timestamptz NOT NULL DEFAULT clock_timestamp()
);

-- The finished requests for an end of day that have been given their job, or needed none.
CREATE TABLE core.eod_risk_requests (
    stream    timestamptz NOT NULL,
    input_seq bigint NOT NULL,
    item      int NOT NULL,
    PRIMARY KEY (stream, input_seq, item)
);
INSERT INTO core.eod_risk_requests SELECT DISTINCT stream, input_seq, item FROM core.eod_tasks WHERE revision IS NOT NULL;

-- A date's last row counts. results has an entry for the firm and one for each book.
CREATE TABLE core.eod_risk (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    job_id    text NOT NULL UNIQUE,
    date      date NOT NULL,
    revision  int NOT NULL,
    engine    text NOT NULL,
    digest    bytea NOT NULL,  -- of inputs
    inputs    json NOT NULL,
    results   json NOT NULL,
    stored_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    FOREIGN KEY (date, revision) REFERENCES core.eod_revisions
);
CREATE INDEX ON core.eod_risk (date, id);

-- Limits and alerts ------------------------------------------------------------------------------------------------

-- One partition writes them all, so seq is the order of their commits.
CREATE TABLE core.limit_versions (
    limit_id  text COLLATE "C" NOT NULL,
    version   int NOT NULL,
    seq       bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
    cancelled boolean NOT NULL,
    body      json NOT NULL,
    source    text NOT NULL,
    input_seq bigint NOT NULL,
    stored_at timestamptz NOT NULL,
    PRIMARY KEY (limit_id, version)
);

CREATE TABLE core.alerts (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    limit_id  text COLLATE "C" NOT NULL,
    book      text COLLATE "C" NOT NULL,  -- empty for the firm
    kind      text NOT NULL,
    run_ids   bigint[] NOT NULL,          -- that its figure rests on
    body      json NOT NULL,
    stored_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX ON core.alerts (limit_id, id);

-- How far runs have been checked against the limits. Alerts are stored by the statement that moves turn on, and only
-- if nobody else has moved it, so each is stored once.
CREATE TABLE core.limit_watch (
    turn       bigint NOT NULL,
    owner      text NOT NULL,
    held_until timestamptz NOT NULL,
    state      json NOT NULL,
    announced  bigint NOT NULL  -- the last alert that NATS is known to have
) WITH (fillfactor = 10);
INSERT INTO core.limit_watch VALUES (0, '', '-infinity', '{}', 0);

CALL core.seal('core.risk_settings');
CALL core.seal('core.eod_risk');
CALL core.seal('core.limit_versions');
CALL core.seal('core.alerts');

-- Views ------------------------------------------------------------------------------------------------------------

CREATE VIEW public.limits AS
SELECT limit_id, version, body->>'book' AS book, body->>'underlying' AS underlying, body->>'measure' AS measure,
       (body->>'min')::float8 AS min, (body->>'max')::float8 AS max, body->>'reporting_currency' AS reporting_currency,
       (body->>'clearance')::float8 AS clearance, source, input_seq AS sequence, stored_at
FROM (SELECT DISTINCT ON (limit_id) * FROM core.limit_versions ORDER BY limit_id, version DESC) v WHERE NOT cancelled;

CREATE VIEW public.alerts AS
SELECT id, kind, limit_id, (body->>'limit_version')::int AS limit_version, nullif(book, '') AS book, body->>'underlying' AS underlying,
       body->>'measure' AS measure, (body->>'min')::float8 AS min, (body->>'max')::float8 AS max, (body->>'value')::float8 AS value,
       body->>'currency' AS currency, body->>'status' AS status, body->>'cause' AS cause, (body->>'run_id')::bigint AS run_id, run_ids, stored_at
FROM core.alerts;

CREATE VIEW core.eod_risk_rows AS
SELECT e.date, e.revision, nullif(r->>'book', '') AS book, r, e.stored_at
FROM core.eod_risk e, json_array_elements(e.results) r
WHERE NOT EXISTS (SELECT FROM core.eod_risk later WHERE later.date = e.date AND later.id > e.id);

CREATE VIEW public.eod_risk AS
SELECT date, revision, book, r->>'currency' AS currency, (r->>'var')::float8 AS var, (r->>'expected_shortfall')::float8 AS expected_shortfall,
       (r->>'confidence')::float8 AS confidence, (r->>'horizon')::int AS horizon, (r->>'margin')::float8 AS margin,
       (r->>'failed')::int AS failed, (r->>'short_history')::boolean AS short_history, (r->>'since')::date AS since,
       (r->>'unchanged_pnl')::float8 AS unchanged_pnl, r->'reason'->>'code' AS reason_code, r->'reason'->>'message' AS reason_message, stored_at
FROM core.eod_risk_rows;

CREATE VIEW public.eod_scenarios AS
SELECT date, revision, book, r->>'currency' AS currency, s->>'name' AS name, (s->>'pnl')::float8 AS pnl, (s->>'failed')::int AS failed, stored_at
FROM core.eod_risk_rows, json_array_elements(r->'scenarios') s;

COMMENT ON SCHEMA core IS '7';

-- The tables. They live in schema core, which is private: programs read the views in public.

CREATE SCHEMA core;

CREATE FUNCTION core.refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is an audit table: % is refused', TG_TABLE_NAME, TG_OP USING ERRCODE = 'insufficient_privilege';
END $$;

-- Makes a table append-only. A partition inherits the row trigger, but needs its own against TRUNCATE.
CREATE PROCEDURE core.seal(name regclass) LANGUAGE plpgsql AS $$
BEGIN
    IF NOT (SELECT relispartition FROM pg_class WHERE oid = name) THEN
        EXECUTE format('CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON %s FOR EACH ROW EXECUTE FUNCTION core.refuse_change()', name);
    END IF;
    EXECUTE format('CREATE TRIGGER never_emptied BEFORE TRUNCATE ON %s EXECUTE FUNCTION core.refuse_change()', name);
END $$;

-- Workers and their leases ---------------------------------------------------------------------------------------

-- A worker's leases all end when it does. The expiry is kept here, so that a heartbeat never waits for a commit.
CREATE TABLE core.workers (
    id         text PRIMARY KEY,
    role       text NOT NULL,
    expires_at timestamptz NOT NULL
) WITH (fillfactor = 20);

-- One row for each lane (role ingest) and each partition (role pricer).
CREATE TABLE core.leases (
    role         text NOT NULL,
    number       int NOT NULL,
    owner        text,
    epoch        bigint NOT NULL DEFAULT 0,
    stream       timestamptz,                -- when the stream that the checkpoint counts in was created
    checkpoint   bigint NOT NULL DEFAULT 0,
    reached      timestamptz,                -- when the stream took in the message at the checkpoint
    forgiven     bigint NOT NULL DEFAULT 0,  -- an operator has accepted the loss of messages up to here
    marks        jsonb NOT NULL DEFAULT '{}',
    outbox       bytea,                      -- announcements that were committed but may not have been sent
    backlog      bigint NOT NULL DEFAULT 0,  -- messages that were waiting at the last commit
    lag          interval NOT NULL DEFAULT '0',  -- the age of the last input at that commit
    committed_at timestamptz,
    halted       text,                       -- why reading has stopped
    resume       boolean NOT NULL DEFAULT false,
    PRIMARY KEY (role, number)
) WITH (fillfactor = 10);

INSERT INTO core.leases (role, number) SELECT 'ingest', generate_series(0, 7);
INSERT INTO core.leases (role, number) SELECT 'pricer', generate_series(0, 15);

-- The fence: every writing transaction starts here. It fails unless the caller still holds the lease, and locks
-- the row so that nobody can take it over before the commit. The name lets a successor end a stuck transaction.
CREATE FUNCTION core.fence(a_role text, a_number int, a_owner text, a_epoch bigint) RETURNS timestamptz LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('application_name', format('tickmark %s %s epoch %s', a_role, a_number, a_epoch), true);
    PERFORM FROM core.leases l JOIN core.workers w ON w.id = l.owner
    WHERE (l.role, l.number, l.owner, l.epoch) = (a_role, a_number, a_owner, a_epoch) AND w.expires_at > clock_timestamp()
    FOR KEY SHARE OF l;
    IF NOT FOUND THEN
        RAISE EXCEPTION 'the lease on % % is lost', a_role, a_number USING ERRCODE = 'TM001';
    END IF;
    RETURN clock_timestamp();
END $$;

-- Each loss of messages that an operator accepted.
CREATE TABLE core.gaps (
    role        text NOT NULL,
    number      int NOT NULL,
    description text NOT NULL,
    resumed_at  timestamptz NOT NULL DEFAULT clock_timestamp()
);

-- The journal of inputs ------------------------------------------------------------------------------------------
-- seq orders the entries of one underlying; source and input_seq name the message that brought each.

CREATE TABLE core.rejections (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    stream      timestamptz NOT NULL,
    input_seq   bigint NOT NULL,
    item        int NOT NULL,
    kind        text NOT NULL,
    source      text NOT NULL,
    book        text COLLATE "C",
    code        text NOT NULL,
    message     text NOT NULL,
    field       text,
    payload     bytea NOT NULL,
    received_at timestamptz NOT NULL,
    stored_at   timestamptz NOT NULL,
    UNIQUE (stream, input_seq, item)
);

CREATE TABLE core.underlyings (
    id        int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    symbol    text COLLATE "C" NOT NULL UNIQUE,
    partition int NOT NULL
);

-- Partitioned by the month of the tick's own time.
CREATE TABLE core.ticks (
    time          timestamptz NOT NULL,
    seq           bigint NOT NULL,
    price         float8 NOT NULL CHECK (price > 0 AND price < 'Infinity'),
    received_at   timestamptz NOT NULL,
    input_seq     bigint NOT NULL,
    bid           float8,
    ask           float8,
    underlying_id int NOT NULL,
    close         boolean NOT NULL,
    source        text NOT NULL,
    PRIMARY KEY (underlying_id, time, seq)
) PARTITION BY RANGE (time);
CREATE INDEX ticks_closes ON core.ticks (underlying_id, time, seq) WHERE close;

-- Bounds on each hour's prices, busted ones included, so that a search for a touch reads only the hours that matter.
CREATE TABLE core.tick_hours (
    underlying_id int NOT NULL,
    hour          timestamptz NOT NULL,
    low           float8 NOT NULL,
    high          float8 NOT NULL,
    PRIMARY KEY (underlying_id, hour)
) WITH (fillfactor = 70);

-- One row for each price that a bust withdrew. A repeat of that tick stays withdrawn; a corrected one counts.
CREATE TABLE core.busts (
    underlying_id int NOT NULL,
    time          timestamptz NOT NULL,
    price         float8 NOT NULL,
    seq           bigint NOT NULL,
    source        text NOT NULL,
    input_seq     bigint NOT NULL,
    received_at   timestamptz NOT NULL,
    PRIMARY KEY (underlying_id, time, price)
);

-- One row for each part of a market message, so that the market at any time is one index probe a part.
CREATE TABLE core.market_updates (
    underlying_id int NOT NULL,
    part          text NOT NULL,
    time          timestamptz NOT NULL,
    seq           bigint NOT NULL,
    body          json NOT NULL,
    source        text NOT NULL,
    input_seq     bigint NOT NULL,
    received_at   timestamptz NOT NULL,
    PRIMARY KEY (underlying_id, part, time, seq)
);

-- Trades ---------------------------------------------------------------------------------------------------------

-- Ingest ties each id to its first underlying, so that one pricer sees all its versions.
CREATE TABLE core.trade_routes (
    trade_id   text COLLATE "C" PRIMARY KEY,
    underlying text COLLATE "C" NOT NULL
);

CREATE TABLE core.trade_versions (
    trade_id      text COLLATE "C" NOT NULL,
    version       int NOT NULL,
    underlying_id int NOT NULL,
    slot          int NOT NULL,
    book          text COLLATE "C" NOT NULL,
    quantity      float8 NOT NULL,
    multiplier    float8 NOT NULL,
    cancelled     boolean NOT NULL,
    effective     timestamptz,    -- from when it counts at end of day; null is from the trade's start
    body          json NOT NULL,  -- the whole trade, with its defaults filled in
    seq           bigint NOT NULL,
    source        text NOT NULL,
    input_seq     bigint NOT NULL,
    stored_at     timestamptz NOT NULL,
    PRIMARY KEY (trade_id, version),
    UNIQUE (underlying_id, slot, version)
);

-- The pricers' working state: each trade's current version and what has happened to it.
CREATE TABLE core.positions (
    trade_id      text COLLATE "C" PRIMARY KEY,
    underlying_id int NOT NULL,
    slot          int NOT NULL,  -- its fixed place in the underlying's results
    version       int NOT NULL,
    book          text COLLATE "C" NOT NULL,
    cancelled     boolean NOT NULL,
    booked        timestamptz,   -- the underlying's clock when the trade first met one
    past          json,
    ledger        json
) WITH (fillfactor = 90);
CREATE INDEX ON core.positions (underlying_id, trade_id);

-- The underlyings in which a book has ever held a position.
CREATE TABLE core.book_underlyings (
    book          text COLLATE "C" NOT NULL,
    underlying_id int NOT NULL,
    PRIMARY KEY (book, underlying_id)
);

CREATE TABLE core.events (
    trade_id      text COLLATE "C" NOT NULL,
    number        int NOT NULL,
    trade_version int NOT NULL,
    book          text COLLATE "C" NOT NULL,
    underlying_id int NOT NULL,
    kind          text NOT NULL,
    time          timestamptz NOT NULL,
    tick_time     timestamptz,
    tick_price    float8,
    tick_close    boolean NOT NULL,
    cash_flow     float8 NOT NULL,
    currency      text NOT NULL,
    corrects      int,
    stored_at     timestamptz NOT NULL,
    PRIMARY KEY (trade_id, number)
);
CREATE INDEX ON core.events (stored_at);

-- Runs and results -----------------------------------------------------------------------------------------------

-- Market snapshots and method configurations, by the SHA-256 of the body.
CREATE TABLE core.documents (
    digest bytea PRIMARY KEY,
    body   json NOT NULL
);

-- A run's id is a time: microseconds since 2020, with the low six bits naming its writer. So ids need no sequence,
-- history is partitioned by time and found by id, and no run stored by t has an id above run_id_at(t) + 63.
CREATE FUNCTION core.run_id_at(t timestamptz) RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (extract(epoch FROM least(t, timestamptz '2200-01-01Z') - timestamptz '2020-01-01Z') * 1000000)::bigint & ~63::bigint;

CREATE TABLE core.runs (
    id            bigint NOT NULL,
    purpose       text NOT NULL,
    underlying_id int NOT NULL,
    is_full       boolean NOT NULL,  -- it holds every position that is not final
    date          date,              -- of an end of day
    valued_at     timestamptz,
    spot          float8,
    spot_time     timestamptz,
    spot_close    boolean NOT NULL,
    currency      text NOT NULL,
    market        bytea NOT NULL,
    config        bytea NOT NULL,
    engine        text NOT NULL,
    digest        bytea NOT NULL,
    journal_seq   bigint NOT NULL,
    trigger       text NOT NULL,
    source        text NOT NULL,
    input_seq     bigint NOT NULL,
    inputs        int NOT NULL,
    positions     int NOT NULL,
    failed        int NOT NULL,
    worker        text NOT NULL,
    trace_id      text NOT NULL,
    started_at    timestamptz NOT NULL,
    duration      interval NOT NULL,
    stored_at     timestamptz NOT NULL,
    -- The whole underlying's totals after the run. For each book, totals has eleven numbers: positions, failed,
    -- value, delta, gamma, vega, theta, rho, error estimate, cash paid and the value of trades that have not started.
    books         text[] COLLATE "C" NOT NULL,
    totals        float8[] NOT NULL,
    PRIMARY KEY (id, purpose)
) PARTITION BY LIST (purpose);

CREATE TABLE core.eod_runs PARTITION OF core.runs FOR VALUES IN ('eod');
CREATE INDEX ON core.eod_runs (date, underlying_id, id);

CREATE TABLE core.live_runs PARTITION OF core.runs FOR VALUES IN ('live') PARTITION BY RANGE (id);
CREATE INDEX ON core.live_runs (underlying_id, id);
CREATE INDEX ON core.live_runs (underlying_id, id) WHERE is_full;

-- Live results, packed: a row holds a run's positions from one block of 112 slots, which is what fills a page.
-- note counts from 0 into notes, whose entries hold what is not a figure: state, method, the past, any failure.
-- The figures of a failed position are 0 here, and null in the views.
CREATE TABLE core.results (
    run_id         bigint NOT NULL,
    underlying_id  int NOT NULL,
    block          int NOT NULL,
    slots          smallint[] NOT NULL,  -- within the block
    note           smallint[] NOT NULL,
    versions       int[] NOT NULL,
    price          float8[] NOT NULL,
    delta          float8[] NOT NULL,
    gamma          float8[] NOT NULL,
    vega           float8[] NOT NULL,
    theta          float8[] NOT NULL,
    rho            float8[] NOT NULL,
    error_estimate float8[] NOT NULL,
    notes          jsonb NOT NULL,
    PRIMARY KEY (underlying_id, block, run_id)
) PARTITION BY RANGE (run_id);

ALTER TABLE core.results
    ALTER slots SET STORAGE PLAIN, ALTER note SET STORAGE PLAIN, ALTER versions SET STORAGE PLAIN,
    ALTER price SET STORAGE PLAIN, ALTER delta SET STORAGE PLAIN, ALTER gamma SET STORAGE PLAIN,
    ALTER vega SET STORAGE PLAIN, ALTER theta SET STORAGE PLAIN, ALTER rho SET STORAGE PLAIN,
    ALTER error_estimate SET STORAGE PLAIN;

-- A position's latest valuation is in its underlying's last full run, unless a pin says otherwise: a later pin names
-- a run that was not full, and a final pin holds until the next pin, because nothing is left to value.
CREATE TABLE core.pins (
    underlying_id int NOT NULL,
    slot          int NOT NULL,
    run_id        bigint NOT NULL,
    stored_at     timestamptz NOT NULL,
    final         boolean NOT NULL,
    PRIMARY KEY (underlying_id, slot, run_id)
);

-- End of day -----------------------------------------------------------------------------------------------------

-- One row for each partition that a request has reached. revision is set on all of them when the last is done.
CREATE TABLE core.eod_tasks (
    stream       timestamptz NOT NULL,
    input_seq    bigint NOT NULL,
    item         int NOT NULL,
    partition    int NOT NULL,
    date         date NOT NULL,
    source       text NOT NULL,
    requested_at timestamptz NOT NULL,
    positions    int NOT NULL DEFAULT 0,  -- to look at
    valued       int NOT NULL DEFAULT 0,  -- looked at so far
    run_ids      bigint[],                -- null until it is done
    stale        boolean[],               -- for each run
    revision     int,
    PRIMARY KEY (stream, input_seq, item, partition)
);
CREATE INDEX ON core.eod_tasks (date);

CREATE TABLE core.eod_rows (
    run_id         bigint NOT NULL,
    slot           int NOT NULL,
    version        int NOT NULL,
    price          float8,  -- the figures are null where the position failed
    delta          float8,
    gamma          float8,
    vega           float8,
    theta          float8,
    rho            float8,
    error_estimate float8,
    vol            float8 NOT NULL,
    rate           float8 NOT NULL,
    cash_paid      float8 NOT NULL,  -- all the position's cash flows up to this close
    note           jsonb,            -- null for the commonest, which would be a third of the row
    PRIMARY KEY (run_id, slot)
);

CREATE VIEW core.eod_results AS
SELECT run_id, slot, version, price, delta, gamma, vega, theta, rho, error_estimate, vol, rate, cash_paid,
       coalesce(note, '{"state": "live", "method": "closed-form"}') AS note
FROM core.eod_rows;

-- A revision is a set of runs, written in one transaction. Runs that a correction did not touch are shared.
CREATE TABLE core.eod_revisions (
    date      date NOT NULL,
    revision  int NOT NULL,
    stored_at timestamptz NOT NULL,
    PRIMARY KEY (date, revision)
);

CREATE TABLE core.eod_revision_runs (
    date          date NOT NULL,
    revision      int NOT NULL,
    underlying_id int NOT NULL,
    run_id        bigint NOT NULL,
    -- The closing time had not come when the request was made, so the price is not the day's last.
    provisional   boolean NOT NULL,
    -- The price is from an earlier day.
    stale         boolean NOT NULL,
    PRIMARY KEY (date, revision, underlying_id),
    FOREIGN KEY (date, revision) REFERENCES core.eod_revisions
);

-- Time partitions ------------------------------------------------------------------------------------------------

-- Live history before this has been dropped, but for each trade's latest valuation.
CREATE TABLE core.retention (
    dropped_before timestamptz PRIMARY KEY,
    dropped_at     timestamptz NOT NULL DEFAULT clock_timestamp()
);

-- Makes an empty table fit to become a partition. Attaching it later does not block the parent's writers.
CREATE PROCEDURE core.prepare_partition(parent text, name text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TABLE core.%I (LIKE core.%I INCLUDING CONSTRAINTS INCLUDING STORAGE) WITH (toast_tuple_target = 8160)', name, parent);
END $$;

CREATE PROCEDURE core.attach_partition(parent text, name text, low text, high text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('ALTER TABLE core.%I ATTACH PARTITION core.%I FOR VALUES FROM (%s) TO (%s)', parent, name, low, high);
    CALL core.seal(format('core.%I', name)::regclass);
END $$;

CREATE PROCEDURE core.ensure_partition(parent text, suffix text, low text, high text) LANGUAGE plpgsql AS $$
DECLARE
    name text := parent || '_' || suffix;
BEGIN
    IF to_regclass('core.' || name) IS NULL THEN
        PERFORM pg_advisory_xact_lock(hashtext('tickmark partitions'));
        IF NOT EXISTS (SELECT FROM pg_tables WHERE (schemaname, tablename) = ('core', name)) THEN
            CALL core.prepare_partition(parent, name);
            CALL core.attach_partition(parent, name, low, high);
        END IF;
    END IF;
END $$;

CREATE PROCEDURE core.ensure_tick_month(t timestamptz) LANGUAGE plpgsql SET timezone = 'UTC' SET datestyle = 'ISO' AS $$
DECLARE
    month timestamptz := date_trunc('month', t);
BEGIN
    CALL core.ensure_partition('ticks', to_char(month, 'YYYYMM'), quote_literal(month), quote_literal(month + interval '1 month'));
END $$;

-- The partitions of live runs and results, which are named by their first and last days.
CREATE VIEW core.run_partitions AS
SELECT right(tablename, 17) AS suffix, to_date(left(right(tablename, 17), 8), 'YYYYMMDD') AS first_day, to_date(right(tablename, 8), 'YYYYMMDD') AS last_day
FROM (SELECT tablename FROM pg_tables WHERE schemaname = 'core' AND tablename ~ '^results_\d{8}_\d{8}$' OFFSET 0) t;

-- Makes room for a day's live runs: in a partition of its own, or in one for the rest of its month.
CREATE PROCEDURE core.ensure_run_day(day date, by_month boolean) LANGUAGE plpgsql SET timezone = 'UTC' AS $$
DECLARE
    through date := CASE WHEN by_month THEN date_trunc('month', day) + interval '1 month -1 day' ELSE day END;
    parent  text;
BEGIN
    IF EXISTS (SELECT FROM core.run_partitions WHERE day BETWEEN first_day AND last_day) THEN
        RETURN;
    END IF;
    PERFORM pg_advisory_xact_lock(hashtext('tickmark partitions'));
    SELECT least(through, min(first_day) - 1) INTO through FROM core.run_partitions WHERE last_day >= day;
    IF through >= day AND NOT EXISTS (SELECT FROM core.retention WHERE dropped_before > day) THEN
        FOREACH parent IN ARRAY ARRAY['live_runs', 'results'] LOOP
            CALL core.ensure_partition(parent, to_char(day, 'YYYYMMDD_') || to_char(through, 'YYYYMMDD'),
                core.run_id_at(day)::text, core.run_id_at(through + 1)::text);
        END LOOP;
    END IF;
END $$;

DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY[
        'gaps', 'rejections', 'underlyings', 'ticks', 'busts', 'market_updates', 'trade_routes', 'trade_versions', 'events',
        'documents', 'runs', 'live_runs', 'eod_runs', 'results', 'pins', 'eod_rows', 'eod_revisions', 'eod_revision_runs', 'retention']
    LOOP
        CALL core.seal(('core.' || name)::regclass);
    END LOOP;
END $$;

COMMENT ON SCHEMA core IS '1';

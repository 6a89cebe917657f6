-- Makes each document whole again. Runs that were thinned away stay gone.
ALTER TABLE core.documents DISABLE TRIGGER append_only;
UPDATE core.documents SET body = core.document(digest), parts = NULL WHERE parts IS NOT NULL;
ALTER TABLE core.documents ENABLE TRIGGER append_only;

CREATE OR REPLACE VIEW public.runs AS
SELECT r.id AS run_id, r.purpose, u.symbol AS underlying, r.date, r.valued_at, r.spot, r.spot_time, r.currency,
       r.trigger, r.source, r.input_seq AS sequence, r.inputs, r.positions, r.failed,
       (SELECT body FROM core.documents WHERE digest = r.market) AS market,
       (SELECT body FROM core.documents WHERE digest = r.config) AS config,
       r.engine, r.worker, r.trace_id, r.started_at, r.duration, r.stored_at
FROM core.runs r JOIN core.underlyings u ON u.id = r.underlying_id;

CREATE OR REPLACE FUNCTION core.refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is an audit table: % is refused', TG_TABLE_NAME, TG_OP USING ERRCODE = 'insufficient_privilege';
END $$;

CREATE OR REPLACE FUNCTION core.require_history(t timestamptz) RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    since timestamptz;
BEGIN
    IF EXISTS (SELECT FROM core.retention WHERE dropped_at > t OR dropped_before > t) THEN
        SELECT max(core.whole_since(id)) INTO since FROM core.underlyings;
    END IF;
    IF t < since THEN
        RAISE EXCEPTION 'retention has dropped the live valuations of %; they are whole from %', t, since USING ERRCODE = 'no_data_found';
    END IF;
    RETURN true;
END $$;

DROP FUNCTION core.document, core.runs_to_keep;
DROP TABLE core.loose_documents, core.thinning, core.sizes;
DROP INDEX core.trade_versions_by_time, core.alerts_by_run;
ALTER TABLE core.documents DROP parts;

COMMENT ON SCHEMA core IS '9';

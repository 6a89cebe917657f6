DROP FUNCTION core.fence;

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

ALTER TABLE core.workers DROP leeway, DROP untrimmed_since;
ALTER TABLE core.leases DROP tenure, DROP commits, DROP closings, DROP blocked, DROP failure, DROP aside;

COMMENT ON SCHEMA core IS '4';

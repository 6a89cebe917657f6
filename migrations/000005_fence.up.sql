-- The fence proves that the database is as its worker last left it, and a share can halt at one input.

-- A replica that is promoted may lack the last commits, and can give out an epoch a second time. So each tenure has a
-- random name, and each of its two writers counts its commits: the one for inputs, and the one for ends of day.
ALTER TABLE core.leases
    ADD tenure   uuid NOT NULL DEFAULT gen_random_uuid(),
    ADD commits  bigint NOT NULL DEFAULT 0,
    ADD closings bigint NOT NULL DEFAULT 0,
    ADD blocked  jsonb,                        -- the place of the input that a halted share cannot process
    ADD failure  text,                         -- and the error that it causes
    ADD aside    jsonb NOT NULL DEFAULT '[]';  -- the places that an operator has set aside, until they are passed

ALTER TABLE core.workers
    ADD leeway          interval NOT NULL DEFAULT '0',  -- how long it may put a valuation off on purpose
    ADD untrimmed_since timestamptz;                    -- since when it has failed to trim its stream

DROP FUNCTION core.fence;

-- Every writing transaction starts here. It fails unless the caller still holds the lease and every commit that it
-- has been told of is here. It locks the row, so that nobody can take it over before the commit. The name lets a
-- successor end a stuck transaction.
CREATE FUNCTION core.fence(a_role text, a_number int, a_owner text, a_epoch bigint, a_tenure uuid, a_commits bigint, a_closings bigint)
RETURNS timestamptz LANGUAGE plpgsql AS $$
DECLARE
    whole boolean;
BEGIN
    PERFORM set_config('application_name', format('tickmark %s %s epoch %s', a_role, a_number, a_epoch), true);
    SELECT l.commits >= a_commits AND l.closings >= a_closings INTO whole FROM core.leases l JOIN core.workers w ON w.id = l.owner
    WHERE (l.role, l.number, l.owner, l.tenure) = (a_role, a_number, a_owner, a_tenure) AND w.expires_at > clock_timestamp()
    FOR KEY SHARE OF l;
    IF NOT FOUND THEN
        RAISE EXCEPTION 'the lease on % % is lost', a_role, a_number USING ERRCODE = 'TM001';
    ELSIF NOT whole THEN
        RAISE EXCEPTION 'commits of % % are missing', a_role, a_number USING ERRCODE = 'TM002';
    END IF;
    RETURN clock_timestamp();
END $$;

COMMENT ON SCHEMA core IS '5';

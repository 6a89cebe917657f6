-- For readers: whose trades a run that is not full holds.
CREATE INDEX pins_by_run ON core.pins (run_id);

COMMENT ON SCHEMA core IS '4';

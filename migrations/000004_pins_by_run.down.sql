DROP INDEX core.pins_by_run;

COMMENT ON SCHEMA core IS '3';

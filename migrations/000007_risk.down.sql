DROP VIEW public.eod_scenarios, public.eod_risk, core.eod_risk_rows, public.alerts, public.limits;
DROP TABLE core.limit_watch, core.alerts, core.limit_versions, core.eod_risk, core.eod_risk_requests, core.risk_settings, core.job_parts, core.jobs;

COMMENT ON SCHEMA core IS '6';

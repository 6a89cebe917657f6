DROP VIEW public.eod_valuations, public.eod_valuation_revisions, public.latest_valuations;
DROP FUNCTION public.valuations_as_of, core.latest_run;
DROP VIEW public.valuations, public.runs, public.rejections, public.events, public.trades, public.trade_versions,
    public.market_updates, public.ticks;
DROP FUNCTION core.describe, core.flags;

COMMENT ON SCHEMA core IS '1';

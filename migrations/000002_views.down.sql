DROP PROCEDURE core.grant_read;
DROP VIEW public.book_totals, public.eod_valuations, public.eod_valuation_revisions, public.latest_valuations;
DROP FUNCTION public.valuations_as_of, core.require_history, core.whole_since, core.result_at, core.latest_run, core.last_run, core.stored_by;
DROP VIEW public.valuations, public.runs, public.rejections, public.events, public.trades, public.trade_versions,
    public.market_updates, public.ticks;
DROP FUNCTION core.describe, core.flags;
DROP INDEX core.trade_versions_by_book, core.live_runs_by_clock, core.eod_runs_by_underlying, core.events_by_book, core.rejections_by_book;

COMMENT ON SCHEMA core IS '1';

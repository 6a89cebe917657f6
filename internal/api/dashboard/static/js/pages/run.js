// One run: what caused it, all that went into it, and what came out.

import { route } from '../api.js';
import { h } from '../dom.js';
import * as format from '../format.js';
import { GREEKS } from '../risk.js';
import { href } from '../router.js';
import { replayButton, replayOutcome, sizesOf } from '../ui/audit.js';
import { clearFilters, pick } from '../ui/controls.js';
import { badge, bookLink, figure, name, time, totalMarks } from '../ui/figures.js';
import { card, empty, facts, heading, loaded, pair } from '../ui/layout.js';
import { curve, dividends, folded, rate, surface } from '../ui/market.js';
import { pagedList, table } from '../ui/table.js';
import { currencyColumn, sumColumns, tradeCell, valuationOptions } from '../ui/tables.js';

const FILTERS = ['trade', 'book'];

export function run(scope, query) {
  const { resource, pager } = pagedList(scope, 'run', route`runs/${query.id}`, { query: pick(query, FILTERS) });
  const r = resource.data;
  const only = query.trade ?? query.book;
  return [
    heading(`Run ${query.id}`, {
      above: h('a', { href: href('runs') }, 'Runs'),
      beside: r && badge(r.purpose === 'eod' ? 'info' : 'quiet', r.purpose === 'eod' ? `End of day ${r.date}` : 'Live'),
      below: r && [
        name(r.underlying),
        r.spot && ` at ${format.level(r.spot)}`,
        r.valued_at && `, valued at ${format.dayAndClock(r.valued_at)} UTC`,
      ],
      actions: r && replayButton(scope, r.run_id),
    }),
    loaded(resource, () => [
      replayOutcome(scope),
      card(
        'positions',
        'Positions',
        {
          note: [only && ['Only ', name(only), '. '], 'Price, Greeks and error estimate are for one unit.'],
          actions: clearFilters(query, FILTERS),
        },
        r.items.length
          ? positionTable(r)
          : empty('No such position was valued in this run', 'Those that had ended, or that nothing had touched, keep their earlier run.'),
        pager(r),
      ),
      r.totals.length > 0 &&
        card(
          'totals',
          'Totals after the run',
          {},
          table(
            'Totals',
            [{ label: 'Book', cell: (total) => h('div.line', bookLink(total.book), totalMarks(total)) }, currencyColumn, ...sumColumns()],
            r.totals.map((total) => ({ ...total, run_id: null })),
            { key: (total) => total.book },
          ),
        ),
      pair(card('record', 'Record', {}, record(r)), card('market', 'Market and methods', {}, market(r))),
    ]),
  ];
}

function positionTable({ items, currency }) {
  const column = (label, unit, field, formatter, per = 1) => ({
    label,
    unit,
    figure: true,
    cell: (v) => figure(v[field] / per, formatter, { field }),
  });
  return table(
    'Positions',
    [
      { label: 'Trade', cell: (v) => [tradeCell(v), h('small', pastOf(v.standing))] },
      { label: 'Version', minor: true, number: true, cell: (v) => v.trade_version },
      { label: 'Method', minor: true, cell: (v) => [v.method, h('small', sizesOf(v.sizes))] },
      column('Value', name(currency), 'value', format.amount),
      column('Price', null, 'price', format.precise),
      ...GREEKS.map((greek) => column(greek.label, greek.unit, greek.field, format.precise, greek.per)),
      column('Error', 'estimate', 'error_estimate', format.estimate),
    ],
    items,
    valuationOptions,
  );
}

const pastOf = ({ extreme, fixed_weight: weight, fixed_average: average }) => [
  extreme && `Extreme so far ${format.level(extreme)}`,
  weight && `${format.percent(weight)} of the average is fixed, at ${format.price(average)}`,
];

const record = (r) =>
  facts([
    ['Trigger', [r.trigger, r.source && [' from ', name(r.source), `, no. ${r.sequence}`]]],
    ['Inputs answered', format.plain(r.inputs)],
    ['Extent', r.full ? 'Every open position' : 'Only the positions that a trade touched'],
    ['Started', time(r.started_at, format.dayAndClock)],
    ['Took', format.duration(r.duration_seconds)],
    ['Stored', time(r.stored_at, format.dayAndClock)],
    ['Worker', name(r.worker)],
    ['Engine', r.engine],
    ['Journal entry', r.journal_seq],
    ['Trace id', r.trace_id && h('code', r.trace_id)],
    ['Digest of inputs', h('code', r.digest)],
  ]);

function market(r) {
  const m = r.market ?? {};
  return facts([
    ['Spot', r.spot ? [format.level(r.spot), ' at ', time(r.spot_time, format.dayAndClock)] : 'No tick yet'],
    ['Currency', r.currency && name(r.currency)],
    ['Model', m.model ?? 'black-scholes'],
    ['vg_nu', m.vg_nu],
    ['vg_theta', m.vg_theta],
    ['Vol', rate(m.vol)],
    ['Vol surface', surface(m.surface)],
    ['Rate', rate(m.rate)],
    ['Rate curve', curve(m.rate_curve)],
    ['Yield', rate(m.yield)],
    ['Yield curve', curve(m.yield_curve)],
    ['Dividends', dividends(m.dividends)],
    ['Closing time', [m.closing_time, m.time_zone].filter(Boolean).join(' ')],
    ['Method rules', folded(r.config?.rules, 'rule', (rule) => JSON.stringify(rule)) || 'None: each method is chosen automatically'],
  ]);
}

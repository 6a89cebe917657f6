// One trade: its valuation, its history against its barriers, its terms, its events and its versions.

import { ask, askAll, route } from '../api.js';
import { historyChart } from '../charts/history.js';
import { h } from '../dom.js';
import * as format from '../format.js';
import { barriersOf, describe, GREEKS, spotInSharesOf } from '../risk.js';
import { href } from '../router.js';
import { LIVE, RELAXED } from '../scope.js';
import { replayButton, replayOutcome, sizesOf } from '../ui/audit.js';
import { timeSpan } from '../ui/controls.js';
import { badge, barrierDistance, bookLink, figure, gainOrLoss, name, positionMarks, runOf, time } from '../ui/figures.js';
import { card, columns, empty, facts, heading, loaded, notice, stats } from '../ui/layout.js';
import { modelName, tradeModels } from '../ui/models.js';
import { table } from '../ui/table.js';
import { eventName, eventTable, positionGreek, valuationFigure, valueWithCurrency } from '../ui/tables.js';

export function trade(scope, query) {
  const { id } = query;
  const about = { underlying: scope.state.underlying };
  const detail = scope.resource('trade', id, (signal) => termsAndValuation(id, signal), { pace: LIVE, about });
  const { terms, valuation } = detail.data ?? {};
  scope.state.underlying = terms?.underlying;
  return [
    heading(name(id), {
      above: h('a', { href: href('positions') }, 'Positions'),
      beside: valuation ? positionMarks(valuation) : terms?.cancelled && badge('quiet', 'Cancelled'),
      below: terms && [describe(valuation ?? terms), ' on ', name(terms.underlying), ' in ', bookLink(terms.book)],
      actions: valuation && [
        h('a.button', { href: href('scenarios', { trade: id }) }, 'Scenarios'),
        valuation.run_id && [h('a.button', { href: runOf(valuation) }, 'Open the run'), replayButton(scope, valuation.run_id)],
      ],
    }),
    loaded(detail, () => {
      const events = scope.resource('events', eventsKey(valuation), (signal) => askAll(route`trades/${id}/events`, { signal }), {
        pace: RELAXED,
        about,
      });
      return [
        replayOutcome(scope),
        terms.moved && notice('warn', 'A later version of this trade is in a book that this token may not see.'),
        terms.cancelled && notice('quiet', `Version ${terms.version} cancelled this trade, so it has no valuation. Its history stays.`),
        valuation && figures(valuation),
        columns(history(scope, query, terms, valuation, events.data?.items ?? []), card('terms', valuation?.adjustment ? 'Terms, as booked before the split' : 'Terms', {}, termsOf(terms))),
        valuation?.model && tradeModels(scope, valuation),
        card(
          'events',
          'Events',
          {},
          loaded(events, ({ items }) =>
            items.length
              ? eventTable(items.toReversed(), { ofOneTrade: true })
              : empty('No events yet', 'The premium, barrier hits, fixings, unwinds, exercises, splits and the expiry appear here.'),
          ),
        ),
        card('versions', 'Versions', {}, versionTable(terms.versions)),
      ];
    }),
  ];
}

/** Changes whenever a valuation shows that there is a new event. */
const eventsKey = (v) => v && `${v.state} ${v.quantity} ${v.cash_paid}`;

/** The terms are read second, so that they are never older than the figures beside them. */
async function termsAndValuation(id, signal) {
  const { items } = await ask('valuations', { query: { trade: id }, signal });
  return { valuation: items[0], terms: await ask(route`trades/${id}`, { signal }) };
}

function figures(v) {
  if (v.status === 'failed') return notice('bad', h('strong', 'This position has no value: '), v.reason.message);
  const ofOne = ({ field, per }) => ['one unit ', valuationFigure(v, field, format.price, v[field] / per)];
  return card(
    'valuation',
    null,
    {},
    stats([
      { label: 'Value', value: valueWithCurrency(v), unit: ['price ', valuationFigure(v, 'price', format.price)] },
      ...GREEKS.map((greek) => ({
        label: greek.per === 1 ? greek.label : `${greek.label} ${greek.unit}`,
        value: positionGreek(v, greek),
        unit: ofOne(greek),
      })),
    ]),
    h(
      'p.strip',
      h('span', 'Quantity ', valuationFigure(v, 'quantity', format.plain)),
      Boolean(v.cash_paid) && h('span', 'Cash paid ', valuationFigure(v, 'cash_paid', format.amount)),
      v.without_premium === 0 && h('span', 'P&L to date ', gainOrLoss(v.value + v.cash_paid, { field: 'pnl' })),
      h('span', 'Spot ', valuationFigure(v, 'spot', format.level), ' at ', time(v.spot_time)),
      v.vol != null && h('span', 'Vol ', valuationFigure(v, 'vol', format.percent)),
      v.barrier_distance != null && h('span', 'To barrier ', barrierDistance(v)),
      h('span', 'Valued at ', time(v.valued_at)),
      v.model && h('span', 'Model ', h('b', modelName(v.model)), v.misfit != null && `, with a misfit of ${format.percent(v.misfit)}`),
      v.method && h('span', 'Method ', h('b', v.method), ` ${sizesOf(v.sizes)}`),
      h('span', 'Error estimate of the price ', valuationFigure(v, 'error_estimate', format.estimate)),
      v.warning && h('span.error', v.warning),
    ),
  );
}

function history(scope, query, terms, valuation, events) {
  const { span, from, control } = timeSpan(query);
  const load = (signal) =>
    ask(route`trades/${terms.id}/valuations`, { query: { from: from(valuation?.valued_at), points: 200, limit: 1000 }, signal });
  const resource = scope.resource('history', span, load, { pace: { ...RELAXED, afterRun: 1500 }, about: { underlying: terms.underlying } });

  const charts = ({ items, dropped_before: dropped }) => {
    const past = items.filter((v) => v.valued_at && v.spot).reverse();
    if (!past.length) return empty('No history in this span', 'It starts with the first tick after the trade is booked.');
    const present = valuation ?? past.at(-1);
    const points = (valueOf) => past.map((v) => ({ time: v.valued_at, value: valueOf(v), href: runOf(v), lines: tooltip(v) }));
    const marked = events.filter((e) => !e.corrected_by).map((e) => ({ time: e.time, label: eventName(e), kind: e.kind }));
    const levels = barriersOf(present).map((value) => ({ value, label: `Barrier ${format.level(value)}`, kind: 'barrier' }));
    if (present.strike) levels.push({ value: present.strike, label: `Strike ${format.level(present.strike)}`, kind: 'strike', optional: true });
    const shared = { events: marked, height: 200, left: 72 };
    return h(
      'div.chart',
      h('h3', 'Spot of ', name(terms.underlying), present.adjustment && ', adjusted for splits'),
      historyChart('The spot', points((v) => spotInSharesOf(v, present)), { ...shared, levels }),
      past.some((v) => v.status === 'ok') && [h('h3', 'Value of the position'), historyChart('The value', points((v) => v.value), shared)],
      dropped && h('p.note', `Live runs from before ${format.dayAndClock(dropped)} are no longer kept.`),
    );
  };
  return card('history', 'History', { actions: control }, loaded(resource, charts));
}

const tooltip = (v) => [
  ['Spot', format.level(v.spot)],
  ...(v.status === 'ok'
    ? [
        ['Price', format.price(v.price)],
        ['Value', `${format.amount(v.value)} ${v.currency}`],
      ]
    : [['Failed', format.words(v.reason.code)]]),
  v.state !== 'live' && ['State', format.words(v.state)],
  ['Version', v.trade_version],
];

/** A trade's terms as [name, text]. */
function termList(t) {
  const level = (x) => x != null && format.level(x);
  const date = (text) => text && format.when(text);
  return [
    ['Book', t.book],
    ['Underlying', t.underlying],
    ['Instrument', t.instrument],
    ['Quantity', format.plain(t.quantity)],
    ['Multiplier', format.plain(t.multiplier)],
    ['Premium', level(t.premium)],
    ['Fees', level(t.fees)],
    ['Type', t.type],
    ['Exercise', t.exercise],
    ['Payoff', t.payoff],
    ['Strike', level(t.strike)],
    ['Cash', level(t.cash)],
    ['Barrier type', t.barrier_type],
    ['Barrier', level(t.barrier)],
    ['Upper barrier', level(t.barrier_upper)],
    ['Rebate', t.rebate && `${format.level(t.rebate)} at ${t.rebate_at ?? 'expiry'}`],
    ['Booked as knocked in', t.knocked_in && 'yes'],
    ['Start', date(t.start)],
    ['Expiry', date(t.expiry)],
    ['Settlement', t.settlement],
    ['Settles on', t.settles_on],
    ['Observations', t.observations],
    ['Dates', t.dates?.map(format.when).join(',\n')],
    ['Extreme', level(t.extreme)],
    ['Fixings', t.fixings?.map((f) => `${format.level(f.price)} on ${format.when(f.time)}`).join(',\n')],
    ['Model', t.model],
    ['Method', t.method],
    ['Sizes', sizesOf(t)],
    ['Tolerance', t.tolerance],
    ['Seed', t.seed],
    ['Solver', t.solver],
    ['Sampling', t.sampling],
    ['Meta', t.meta != null && JSON.stringify(t.meta)],
  ];
}

const termsOf = (t) => facts([...termList(t), ['Version', t.version]].map(([label, text]) => [label, text && name(text)]));

function changes(version, earlier) {
  if (version.cancelled) return 'Cancelled';
  if (!earlier) return `Booked: ${format.plain(version.quantity)} × ${describe(version)}`;
  const before = new Map(termList(earlier));
  const changed = termList(version).filter(([label, text]) => (text || '') !== (before.get(label) || ''));
  return changed.length
    ? changed.map(([label, text]) => h('div', `${label}: `, name(before.get(label) || 'none'), ' → ', name(text || 'none')))
    : 'Restated';
}

function versionTable(versions) {
  const rows = versions.map((version, i) => ({ ...version, earlier: versions[i - 1] })).reverse();
  return table(
    'Versions',
    [
      { label: 'Version', cell: (v) => figure(v.version, format.plain, { field: 'version' }) },
      { label: 'Change', wrap: true, cell: (v) => changes(v, v.earlier) },
      { label: 'Effective', cell: (v) => time(v.effective, format.dayAndClock) },
      { label: 'Stored', cell: (v) => time(v.stored_at, format.dayAndClock) },
      { label: 'Source', cell: (v) => [name(v.source), h('span.suffix', `no. ${v.sequence}`)] },
    ],
    rows,
    { key: (v) => v.version },
  );
}

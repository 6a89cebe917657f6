// A book or a trade, revalued in full on a grid of spot and vol shifts.

import { curveChart, legend } from '../charts/curves.js';
import { linearAxis } from '../charts/scales.js';
import { h, redraw } from '../dom.js';
import * as format from '../format.js';
import { chosenUnit, hasFigures, unitOf } from '../risk.js';
import { refine } from '../router.js';
import { runLink } from '../ui/audit.js';
import { catalogue, field, filter, select, toolbar, unitSwitch } from '../ui/controls.js';
import { currencySelect, rateNotices } from '../ui/currency.js';
import { name, time, tradeLink } from '../ui/figures.js';
import { card, empty, heading, loaded } from '../ui/layout.js';
import { table } from '../ui/table.js';
import { noBooks } from './books.js';

const points = (x) => `${format.shift(100 * x)} pt`;
const share = (x) => `${format.shift(100 * x)}%`;

const VOL_FLOOR = 0.01;

const SETTINGS = [
  { name: 'spot', label: 'Spot, up to', usual: 0.2, choices: [0.02, 0.04, 0.1, 0.2, 0.4].map((x) => [x, `±${Math.round(100 * x)}%`]) },
  { name: 'vol', label: 'Vol, up to', usual: 0.1, choices: [0.02, 0.04, 0.1, 0.2].map((x) => [x, `±${Math.round(100 * x)} points`]) },
  {
    name: 'rate',
    label: 'Rates',
    usual: 0,
    choices: [-0.02, -0.01, -0.0025, 0, 0.0025, 0.01, 0.02].map((x) => [x, x ? `${format.shift(1e4 * x)} bp` : 'Unchanged']),
  },
  { name: 'days', label: 'Time passes', usual: 0, choices: [0, 1, 7, 30, 90].map((n) => [n, n ? format.counted(n, 'day') : 'None']) },
];

/** Even steps from -most to most, n on each side. */
const steps = (most, n) => Array.from({ length: 2 * n + 1 }, (_, i) => Number(((most * (i - n)) / n).toPrecision(12)));

export function scenarios(scope, query) {
  const { trade } = query;
  const { resource: known, books, underlyings } = catalogue(scope, query.book ?? scope.state.firstBook);
  scope.state.firstBook ??= books[0]?.[0];
  const book = trade ? undefined : (query.book ?? scope.state.firstBook);
  const title = heading('Scenarios', {
    below: [trade ? tradeLink(trade) : 'Every position', ' is revalued in full at each point. A shift past a barrier knocks it out or in. No vol falls below one point.'],
  });
  if (!trade && !book) return [title, card('scenarios', null, {}, loaded(known, noBooks))];

  const given = Object.fromEntries(SETTINGS.map((s) => [s.name, Number.isFinite(Number(query[s.name])) ? Number(query[s.name]) : s.usual]));
  const about = { book, underlying: query.underlying };
  const body = {
    ...about,
    trade,
    spot_shift: steps(given.spot, 4),
    vol_shift: steps(given.vol, 2),
    vol_floor: VOL_FLOOR,
    rate_shift: given.rate,
    days: given.days,
    reporting_currency: query.currency,
  };
  const resource = scope.read('grid', 'scenarios', { body, pace: { afterRun: 30_000 }, about });
  return [
    title,
    card(
      'settings',
      null,
      {},
      toolbar(
        !trade &&
          field(
            'Book',
            select('book', book, books, (chosen) => refine({ book: chosen, underlying: null })),
          ),
        !trade && filter('Underlying', 'underlying', query, underlyings),
        SETTINGS.map((s) => field(s.label, select(s.name, given[s.name], s.choices))),
        currencySelect(scope, query.currency),
        h('button', { name: 'recalculate', onclick: () => resource.fetch() }, 'Recalculate'),
      ),
    ),
    resource.data && rateNotices(resource.data),
    loaded(resource, (data) => outcome(scope, query, data, resource.fetchedAt)),
  ];
}

function outcome(scope, query, { items, runs, failures }, calculatedAt) {
  const totals = items[0]?.totals ?? [];
  if (!totals.length) return card('heat', null, {}, empty('Nothing to revalue', 'There is no open position here.'));
  const chosen = chosenUnit(totals, query.unit);
  const unit = unitOf(chosen);
  const cells = items.map((item) => ({ ...item, ...item.totals.find((total) => unitOf(total) === unit) }));
  const rows = [...Map.groupBy(cells, (cell) => cell.vol_shift).values()].reverse();
  const partial = cells.some((cell) => cell.failed > 0) && ' A cell with * leaves out positions that failed.';
  const note = [`${format.counted(chosen.positions, 'position')}, calculated at ${format.recent(calculatedAt)}.`, partial];
  return [
    card('heat', ['P&L in ', name(unit), ' by spot and vol'], { note, actions: unitSwitch(totals, chosen) }, heatMap(scope, rows)),
    cells.some(hasFigures) && card('profile', 'The same, as curves', {}, profile(rows, unit)),
    failures.length > 0 &&
      card(
        'failures',
        'Positions that could not be valued',
        {},
        table(
          'Failures',
          [
            { label: 'Trade', cell: (f) => tradeLink(f.trade_id) },
            { label: 'First at', cell: shiftOf },
            { label: 'Reason', wrap: true, cell: (f) => f.reason.message },
          ],
          failures,
        ),
      ),
    card(
      'markets',
      'The markets that were shifted',
      {},
      table(
        'Runs',
        [
          { label: 'Underlying', cell: (r) => name(r.underlying) },
          { label: 'Spot', number: true, cell: (r) => r.spot && format.level(r.spot) },
          { label: 'Valued at', number: true, cell: (r) => time(r.valued_at) },
          { label: 'Run', number: true, cell: (r) => runLink(r.run_id) },
        ],
        runs,
      ),
    ),
  ];
}

const shiftOf = (cell) => `Spot ${share(cell.spot_shift)}, vol ${points(cell.vol_shift)}`;

const details = (cell) => [
  ...(hasFigures(cell)
    ? [
        ['P&L', format.change(cell.pnl)],
        ['Value', format.amount(cell.value)],
        ['Cash paid', format.amount(cell.cash_flows)],
        ['Error estimate', format.amount(cell.error_estimate)],
      ]
    : []),
  ...(cell.failed ? [['Failed, and left out', format.plain(cell.failed)]] : []),
];

function heatMap(scope, rows) {
  const valued = rows.flat().filter(hasFigures);
  const most = Math.max(...valued.map((cell) => Math.abs(cell.pnl)), Number.MIN_VALUE);
  const worst = valued.toSorted((a, b) => a.pnl - b.pnl)[0];
  const pointed = rows.flat().find((cell) => shiftOf(cell) === scope.state.cell);
  const read = pointed ?? worst;
  const point = (cell) => () => {
    scope.state.cell = cell && shiftOf(cell);
    redraw();
  };
  const text = most < 1000 ? format.change : format.wholeChange;
  const draw = (cell) => {
    const centre = cell.spot_shift === 0 && cell.vol_shift === 0;
    const props = {
      class: [cell.pnl < 0 ? 'down' : 'up', centre && 'centre'].filter(Boolean).join(' '),
      style: { '--heat': hasFigures(cell) ? (Math.abs(cell.pnl) / most) ** 0.75 : 0 },
      'data-key': `${cell.spot_shift} ${cell.vol_shift}`,
      tabindex: centre ? 0 : -1,
      onpointerenter: point(cell),
      onfocus: point(cell),
      onpointerleave: point(null),
      onblur: point(null),
    };
    const pnl = hasFigures(cell)
      ? [h('span.full', text(cell.pnl)), h('span.short', format.compactChange(Number(cell.pnl.toFixed(2))))]
      : '—';
    return h('td', props, pnl, cell.failed > 0 && h('span.flag', { title: `${cell.failed} failed` }, '*'));
  };
  return [
    h(
      'div.scroller',
      h(
        'table.heat',
        { 'aria-label': 'P&L by spot and vol' },
        h(
          'thead',
          h(
            'tr',
            h('th', { scope: 'col' }, 'Vol', h('span.full', ' ╲ Spot')),
            rows[0].map((cell) => h('th', { scope: 'col' }, share(cell.spot_shift))),
          ),
        ),
        h(
          'tbody',
          rows.map((row) => h('tr', h('th', { scope: 'row' }, points(row[0].vol_shift)), row.map(draw))),
        ),
      ),
    ),
    read &&
      h(
        'p.strip',
        h('b', !pointed && 'Worst: ', shiftOf(read)),
        details(read).map(([label, value]) => h('span', `${label} `, h('b', value))),
      ),
  ];
}

function profile(rows, unit) {
  const curves = rows
    .map((row, i) => ({
      name: `Vol ${points(row[0].vol_shift)}`,
      look: ['hue-1', 'hue-1 dash-1', 'hue-ink', 'hue-0 dash-1', 'hue-0'][i],
      points: row.filter(hasFigures).map((cell) => ({ x: cell.spot_shift, y: cell.pnl, title: shiftOf(cell), lines: details(cell) })),
    }))
    .filter((curve) => curve.points.length);
  const all = curves.flatMap((curve) => curve.points);
  const axes = {
    xAxis: linearAxis(
      all.map((p) => p.x),
      { pad: 0.01, label: share },
    ),
    yAxis: linearAxis(all.map((p) => p.y)),
  };
  return h(
    'div.chart',
    legend(curves),
    curveChart(`P&L in ${unit} against the spot`, curves, { ...axes, xTitle: 'Shift of the spot', height: 300 }),
  );
}

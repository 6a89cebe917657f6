// One underlying's Greeks, divided along a dimension.

import { barChart, placesAxis } from '../../charts/bars.js';
import { linearAxis } from '../../charts/scales.js';
import { h } from '../../dom.js';
import * as format from '../../format.js';
import { GREEKS } from '../../risk.js';
import { csvButton, field, select } from '../../ui/controls.js';
import { figure, name, totalMarks } from '../../ui/figures.js';
import { card, empty, loaded, notice } from '../../ui/layout.js';
import { table } from '../../ui/table.js';
import { largest, rateNotices } from './parts.js';

const [DELTA, GAMMA, VEGA, , RHO] = GREEKS;
const PNL = { field: 'pnl', label: 'P&L', per: 1 };
const DIVIDEND = { field: 'dividend_risk', label: 'Gain', unit: 'per 0.01 of dividend, or point of yield', per: 100 };
const SECOND_ORDER = [
  { field: 'vanna', label: 'Vanna', unit: 'delta per vol point', per: 100 },
  { field: 'volga', label: 'Volga', unit: 'vega per vol point', per: 10_000 },
  { field: 'charm', label: 'Charm', unit: 'delta per day', per: 365 },
];

const strikeOf = (b) => (b.strike ? format.level(b.strike) : 'None');
const expiryOf = (b) => b.expiry ?? 'None';

// Each has the words for a line, the figure that is drawn, and those in the table.
const DIMENSIONS = {
  both: { label: 'Expiry and strike' },
  expiry: { label: 'Expiry', key: expiryOf, drawn: VEGA, figures: GREEKS },
  strike: { label: 'Strike', key: strikeOf, drawn: VEGA, figures: GREEKS },
  pillar: { label: 'Pillar', key: (b) => (b.pillar ? `${format.amount(b.pillar)} years` : 'Flat rate'), drawn: RHO, figures: [RHO] },
  dividend: { label: 'Dividend', key: (b) => (b.ex_date ? `${b.ex_date}, ${format.level(b.amount)}` : 'Yield'), drawn: DIVIDEND, figures: [DIVIDEND] },
  spot: { label: 'Spot', key: (b) => `${format.shift(100 * b.spot_shift)}%`, drawn: DELTA, figures: [PNL, DELTA, GAMMA, VEGA] },
  underlying: { label: 'Underlying', key: (b) => b.underlying, figures: [...GREEKS, ...SECOND_ORDER] },
};
const LISTED = 200;

export function buckets({ scope, query, subject, controls, underlyings }) {
  const by = Object.hasOwn(DIMENSIONS, query.by) ? query.by : 'both';
  const chosen = underlyings.find(([symbol]) => symbol === query.underlying) ?? underlyings[0];
  const filter = { ...subject, by, underlying: by === 'underlying' ? null : chosen?.[0] };
  const resource = scope.read(`buckets ${by}`, 'risk', { query: filter });
  const choices = Object.entries(DIMENSIONS).map(([key, d]) => [key, d.label]);
  const actions = csvButton(scope, 'risk', filter, `risk-by-${by}.csv`);
  return [
    controls(resource, field('By', select('by', by, choices)), filter.underlying && field('Underlying', select('underlying', filter.underlying, underlyings))),
    loaded(resource, (data) => {
      const failed = data.totals.reduce((n, total) => n + (total.failed ?? 0), 0);
      return [
        failed > 0 && notice('bad', `These figures leave out ${format.counted(failed, 'position')} that could not be valued.`),
        rateNotices(data),
        by === 'both' ? vegaMap(data, actions) : lines(DIMENSIONS[by], data, actions),
      ];
    }),
  ];
}

function lines({ label, key, drawn, figures }, { items, totals }, actions) {
  const column = (g) => ({ label: g.label, unit: g.unit, number: true, cell: (b) => figure(b[g.field] / g.per, format.amount, { field: g.field }) });
  const first = { label, cell: (b) => [b.positions ? 'Total' : name(key(b)), !drawn && h('span.suffix', name(b.currency)), ' ', totalMarks(b)] };
  const adds = drawn === VEGA || drawn === RHO;
  const note = items.length > LISTED && `The first ${LISTED} of ${format.plain(items.length)} lines; the download has all.`;
  return [
    drawn && items.length > 1 && card('chart', `${drawn.label}, ${drawn.unit}`, {}, h('div.chart', chart(items, key, drawn))),
    card(
      'lines',
      drawn ? [name(totals[0].underlying), totals[0].currency && [' in ', name(totals[0].currency)]] : 'Each underlying',
      { note, actions },
      table('Buckets', [first, ...figures.map(column)], [...items.slice(0, LISTED), ...(adds ? totals : [])], { kind: (b) => b.positions && 'total' }),
    ),
  ];
}

function chart(items, key, { field: drawn, per, label }) {
  const bars = items.map((b, i) => {
    const value = b[drawn] / per;
    return { from: i, to: i + 1, value, kind: value < 0 ? 'loss' : 'gain', title: key(b), lines: [[label, format.amount(value)]] };
  });
  return barChart(label, bars, { xAxis: placesAxis(items.map(key)), yAxis: linearAxis([0, ...bars.map((bar) => bar.value)]) });
}

function vegaMap({ items, totals: [total] }, actions) {
  const cells = items.filter((b) => b.vega !== 0);
  const title = ['Vega of ', name(total.underlying), total.currency && [' in ', name(total.currency)], ', per vol point'];
  if (!cells.length) return card('map', title, { actions }, empty('No vega', 'None of these positions depends on a vol.'));
  const expiries = [...new Set(cells.map(expiryOf))];
  const strikes = [...Map.groupBy(cells.toSorted((a, b) => (b.strike ?? 0) - (a.strike ?? 0)), strikeOf)];
  const most = largest(cells.map((b) => b.vega));
  const text = (vega) => (most < 1e5 ? format.change : format.wholeChange)(vega / VEGA.per);
  const sum = (some) => h('td.number', text(some.reduce((vega, b) => vega + b.vega, 0)));
  const cell = (b) =>
    h('td', { class: b?.vega < 0 ? 'down' : 'up', style: { '--heat': b ? (Math.abs(b.vega) / most) ** 0.75 : 0 } }, b && text(b.vega));
  const row = ([strike, some]) => h('tr', h('th', { scope: 'row' }, strike), expiries.map((e) => cell(some.find((b) => expiryOf(b) === e))), sum(some));
  return card(
    'map',
    title,
    { note: `The spot is ${format.level(total.spot)}. With a surface, vega is at the nodes that it comes from, so a barrier’s shows near the barrier.`, actions },
    h(
      'div.scroller',
      h(
        'table.heat.dense',
        { 'aria-label': 'Vega by strike and expiry' },
        h('thead', h('tr', ['Strike', ...expiries, 'Total'].map((label) => h('th', { scope: 'col' }, label)))),
        h('tbody', strikes.map(row), h('tr', h('th', { scope: 'row' }, 'Total'), expiries.map((e) => sum(cells.filter((b) => expiryOf(b) === e))), sum(cells))),
      ),
    ),
  );
}

// Value at risk: the tail, what it is made of, and what a further trade would do to it.

import { barChart } from '../../charts/bars.js';
import { linearAxis } from '../../charts/scales.js';
import { h } from '../../dom.js';
import * as format from '../../format.js';
import { calculation } from '../../jobs.js';
import { refine } from '../../router.js';
import { field, named, saveButton, segments, select, toolbar } from '../../ui/controls.js';
import { bookLink, figure, gainOrLoss, name, tradeLink } from '../../ui/figures.js';
import { card, columns, notice, pair, stats } from '../../ui/layout.js';
import { table } from '../../ui/table.js';
import { CONFIDENCES, daysOf, failureCard, largest, names, numberIn, rateNotices, sizeBar } from './parts.js';

const LISTED = 12;

export function valueAtRisk({ scope, query, subject, controls, underlyings, settings }) {
  const periods = Object.keys(settings.periods).sort();
  const body = {
    ...subject,
    confidence: numberIn(query, 'confidence', 0.99),
    horizon: numberIn(query, 'horizon', 1),
    ...(query.period ? { period: query.period } : { days: numberIn(query, 'days', 250) }),
  };
  const run = calculation(scope, 'var', 'var', body);
  const csv = (table) => saveButton(scope, `var ${table}`, () => run.save(table, `var-${table}.csv`));
  return [
    controls(
      run.resource,
      field('Confidence', select('confidence', body.confidence, CONFIDENCES)),
      field('Horizon', select('horizon', body.horizon, daysOf([1, 10]))),
      periods.length > 0 && field('Period', select('period', query.period, [['', 'The latest days'], ...periods.map((p) => [p, p])])),
      !query.period && field('History', select('days', body.days, daysOf([60, 125, 250, 500, 1000]))),
    ),
    run.show((v) => [
      v.short_history.length > 0 &&
        notice(
          'warn',
          h('strong', 'Too little history: '),
          names(v.short_history.slice(0, LISTED).map((s) => `${s.underlying} has ${s.days} of ${v.days} days`)),
          v.short_history.length > LISTED && `, and ${v.short_history.length - LISTED} more`,
          '. On the other days each is charged a bad day’s move, with no offset from the rest. Import their daily closes.',
        ),
      v.failed > 0 && notice('bad', `These figures leave out ${format.counted(v.failed, 'position')} that could not be valued.`),
      rateNotices(v),
      card('headline', null, {}, headline(v)),
      columns(
        card('histogram', 'P&L of each past day', { actions: csv('items') }, h('div.chart', histogram(v))),
        card('worst', 'The worst days', {}, worst(v)),
      ),
      pair(contributions(v, query, csv), h('div.results', proposal(scope, query, body, underlyings), factors(v))),
      failureCard(v.failures),
    ]),
  ];
}

function headline(v) {
  const of = `${v.currency} over ${format.counted(v.horizon, 'day')}`.trim();
  return stats([
    { label: `Value at risk, ${format.plain(100 * v.confidence)}%`, value: figure(v.var, format.amount, { field: 'var' }), unit: of },
    {
      label: 'Expected shortfall',
      value: figure(v.expected_shortfall, format.amount, { field: 'expected_shortfall' }),
      unit: `the mean of the worst ${format.counted(v.tail, 'day')}`,
    },
    { label: 'History', value: format.counted(v.days, 'day'), unit: v.from && `${v.from} to ${v.to}` },
    { label: 'Positions', value: format.plain(v.positions), unit: `priced to within ${format.amount(v.error_estimate)}` },
  ]);
}

function histogram(v) {
  const bars = v.histogram.map((bin) => ({
    ...bin,
    value: bin.days,
    kind: bin.to <= -v.var && 'loss',
    title: `${format.wholeChange(bin.from)} to ${format.wholeChange(bin.to)}`,
    lines: [['Days', format.plain(bin.days)]],
  }));
  return barChart('The number of days with each P&L', bars, {
    xAxis: linearAxis([bars[0].from, bars.at(-1).to], { pad: 0.02 }),
    yAxis: linearAxis([1, ...bars.map((bar) => bar.value)], { fromZero: true }),
    xTitle: `P&L ${v.currency && `in ${v.currency}`}`,
    rules: [
      { x: -v.expected_shortfall, label: 'Expected shortfall' },
      { x: -v.var, label: 'Value at risk' },
    ],
    height: 360,
  });
}

const worst = (v) =>
  table(
    'The worst days',
    [
      { label: 'Date', cell: (d) => [d.date ?? 'Before the history', d.stand_ins && h('span.flag', { title: 'It has a stand-in move' }, '*')] },
      { label: 'P&L', number: true, cell: (d) => gainOrLoss(d.pnl) },
    ],
    v.worst.slice(0, 10),
  );

const PARTS = {
  books: { label: 'Book', cell: (c) => bookLink(c.book) },
  underlyings: { label: 'Underlying', cell: (c) => name(c.underlying) },
  trades: { label: 'Trade', cell: (c) => tradeLink(c.trade_id) },
};

function contributions(v, query, csv) {
  const by = Object.hasOwn(PARTS, query.by) ? query.by : 'underlyings';
  const all = v.contributions[by];
  const shown = all.toSorted((a, b) => Math.abs(b.contribution) - Math.abs(a.contribution)).slice(0, LISTED);
  shown.sort((a, b) => b.contribution - a.contribution);
  const rest = v.expected_shortfall - shown.reduce((sum, c) => sum + c.contribution, 0);
  const rows = all.length > LISTED ? [...shown, { others: all.length - LISTED, contribution: rest }] : shown;
  const most = largest(rows.map((c) => c.contribution));
  return card(
    'contributions',
    'Parts of the expected shortfall',
    { note: 'A negative part is a hedge.', actions: [segments('Divided by', 'by', by, named(Object.keys(PARTS))), csv(by)] },
    table(
      'Contributions',
      [
        { label: PARTS[by].label, cell: (c) => (c.others ? `${format.plain(c.others)} others` : PARTS[by].cell(c)) },
        { label: 'Contribution', number: true, cell: (c) => figure(c.contribution, format.amount, { field: 'contribution' }) },
        { label: 'Size', minor: true, cell: (c) => sizeBar(c.contribution, most, c.contribution < 0 ? 'good' : 'bad') },
      ],
      rows,
    ),
  );
}

const factors = (v) =>
  card(
    'factors',
    'What was moved',
    { note: 'Rates, yields and dividends stay as they are, and so does a vol with no history.' },
    h(
      'div.short',
      table(
        'Factors',
        [
          { label: 'Underlying', cell: (f) => name(f.underlying) },
          { label: 'Factor', cell: (f) => format.capital(f.factor) },
          { label: 'Days moved', number: true, cell: (f) => format.plain(f.moved) },
          { label: 'Largest fall', number: true, cell: (f) => figure(f.largest_fall, format.percent) },
          { label: 'Largest rise', number: true, minor: true, cell: (f) => figure(f.largest_rise, format.percent) },
        ],
        v.factors,
      ),
    ),
  );

const changeFrom = (before, after) => `${format.change(after - before)} from ${format.amount(before)}`;

function proposal(scope, query, body, underlyings) {
  const input = (label, key, type) =>
    field(label, h('input.narrow', { name: key, type, step: 'any', value: query[key], onchange: (event) => refine({ [key]: event.target.value }) }));
  const { symbol = underlyings[0]?.[0], kind = 'stock' } = query;
  const terms = kind === 'stock' ? { instrument: kind } : { type: kind, strike: Number(query.strike), expiry: query.expiry };
  const given = Number(query.quantity) && (kind === 'stock' || (terms.strike && terms.expiry));
  const trades = [{ underlying: symbol, quantity: Number(query.quantity), ...terms }];
  return card(
    'proposal',
    'With one more trade',
    { note: 'Nothing is booked. A negative quantity sells, and an option is a European on one unit.' },
    toolbar(
      field('Underlying', select('symbol', symbol, underlyings)),
      field('Contract', select('kind', kind, named(['stock', 'call', 'put']))),
      input('Quantity', 'quantity', 'number'),
      kind !== 'stock' && [input('Strike', 'strike', 'number'), input('Expiry', 'expiry', 'date')],
    ),
    Boolean(given) &&
      calculation(scope, 'proposal', 'var', { ...body, trades }).show(({ proposed: p, ...without }) =>
        stats([
          { label: 'Value at risk', value: figure(p.var, format.amount, { field: 'var' }), unit: changeFrom(without.var, p.var) },
          { label: 'Expected shortfall', value: figure(p.expected_shortfall, format.amount), unit: changeFrom(without.expected_shortfall, p.expected_shortfall) },
        ]),
      ),
  );
}

// Value at risk against what then happened.

import { barChart, placesAxis } from '../../charts/bars.js';
import { linearAxis } from '../../charts/scales.js';
import { h } from '../../dom.js';
import * as format from '../../format.js';
import { calculation } from '../../jobs.js';
import { csvButton, field, saveButton, select } from '../../ui/controls.js';
import { badge, figure, gainOrLoss } from '../../ui/figures.js';
import { card, empty, loaded, notice, stats } from '../../ui/layout.js';
import { table } from '../../ui/table.js';
import { CONFIDENCES, daysOf, numberIn } from './parts.js';

const SOURCES = [
  ['', 'Today’s positions, through history'],
  ['stored', 'What each end of day stored'],
];
const TONES = { green: 'good', yellow: 'warn', red: 'bad' };

export function backtest({ scope, query, subject, controls }) {
  const source = field('Test', select('source', query.source, SOURCES));
  if (query.source === 'stored') {
    const filter = { book: query.book };
    const resource = scope.read('stored', 'var/history', { query: filter });
    return [controls(resource, source), loaded(resource, (b) => outcome(b, csvButton(scope, 'var/history', filter, 'var-history.csv')))];
  }
  const body = {
    ...subject,
    confidence: numberIn(query, 'confidence', 0.99),
    days: numberIn(query, 'days', 250),
    test_days: numberIn(query, 'test_days', 250),
  };
  const run = calculation(scope, 'backtest', 'var/backtest', body);
  return [
    controls(
      run.resource,
      source,
      field('Confidence', select('confidence', body.confidence, CONFIDENCES)),
      field('Each VaR from', select('days', body.days, daysOf([60, 125, 250, 500]))),
      field('Test up to', select('test_days', body.test_days, daysOf([125, 250, 500, 1000]))),
    ),
    run.show((b) => outcome(b, saveButton(scope, 'backtest', () => run.save('items', 'var-backtest.csv')))),
  ];
}

function outcome(b, actions) {
  const skipped = b.skipped > 0 && notice('warn', `${format.counted(b.skipped, 'day')} could not be tested: a position failed, or a close or an end of day is missing.`);
  if (!b.observations) {
    return [skipped, card('none', null, {}, empty('Nothing to test yet', 'It takes two ends of day in a row that have stored their value at risk.'))];
  }
  const exceptions = b.items.filter((day) => day.exception).reverse();
  return [
    skipped,
    card(
      'headline',
      null,
      {},
      stats([
        { label: 'Exceptions', value: figure(b.exceptions, format.plain, { field: 'exceptions' }), unit: `in ${format.counted(b.observations, 'day')}` },
        { label: 'Expected', value: format.decimals(1)(b.expected), unit: `at ${format.plain(100 * b.confidence)}%` },
        { label: 'Basel’s traffic light', value: badge(TONES[b.traffic_light], format.capital(b.traffic_light)) },
        { label: 'Kupiec’s p-value', value: format.price(b.kupiec.p_value), unit: b.kupiec.rejected ? 'rejected at 5%' : 'not rejected at 5%' },
      ]),
    ),
    card('days', 'Each day’s P&L', { note: 'The line is the value at risk of the day before.', actions }, h('div.chart', chart(b))),
    exceptions.length > 0 &&
      card(
        'exceptions',
        'The exceptions',
        {},
        table(
          'Exceptions',
          [
            { label: 'Date', cell: (day) => day.date },
            { label: 'P&L', unit: b.currency, number: true, cell: (day) => gainOrLoss(day.pnl) },
            { label: 'Value at risk', unit: b.currency, number: true, cell: (day) => figure(day.var, format.amount) },
          ],
          exceptions,
        ),
      ),
  ];
}

function chart({ items }) {
  const bars = items.map((day, i) => ({
    from: i,
    to: i + 1,
    value: day.pnl,
    kind: day.exception && 'loss',
    title: day.date,
    lines: [
      ['P&L', format.change(day.pnl)],
      ['Value at risk', format.amount(day.var)],
    ],
  }));
  return barChart('Each day’s P&L and value at risk', bars, {
    xAxis: placesAxis(items.map((day) => day.date)),
    yAxis: linearAxis([0, ...items.flatMap((day) => [day.pnl, -day.var])]),
    curve: items.flatMap((day, i) => [
      [i, -day.var],
      [i + 1, -day.var],
    ]),
    height: 320,
  });
}

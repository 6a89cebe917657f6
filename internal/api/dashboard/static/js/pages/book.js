// One book: its totals, its value over time, and its risk in each underlying.

import { ask, route } from '../api.js';
import { historyChart } from '../charts/history.js';
import { h } from '../dom.js';
import * as format from '../format.js';
import { chosenUnit, hasFigures, unitOf } from '../risk.js';
import { href } from '../router.js';
import { LIVE, RELAXED } from '../scope.js';
import { timeSpan, unitSwitch } from '../ui/controls.js';
import { currencySelect, rateNotices, rateStrip } from '../ui/currency.js';
import { name } from '../ui/figures.js';
import { card, columns, empty, heading, loaded } from '../ui/layout.js';
import { currencyTiles, latestEvents, nearestBarriers } from '../ui/panels.js';
import { underlyingTable } from '../ui/tables.js';

export function book(scope, query) {
  const filter = { book: query.id };
  const resource = scope.read('book', route`books/${query.id}`, { query: { reporting_currency: query.currency }, pace: LIVE, about: filter });
  const latest = Math.max(0, ...(resource.data?.underlyings ?? []).map((e) => Date.parse(e.valued_at) || 0));
  const link = (page, label) => h('a.button', { href: href(page, filter) }, label);
  return [
    heading(name(query.id), {
      above: h('a', { href: href('books') }, 'Books'),
      beside: latest > 0 && h('span.note', `Last valued at ${format.dayAndClock(latest)}`),
      actions: resource.data && [currencySelect(scope, query.currency), link('positions', 'Positions'), link('scenarios', 'Scenarios'), link('eod', 'End of day')],
    }),
    loaded(resource, (data) =>
      data.totals.length === 0
        ? card('book', null, {}, empty('This book is empty', 'Its trades have been cancelled or moved.'))
        : [
            rateNotices(data),
            currencyTiles(data.totals, data.day_pnl_since, filter),
            columns(valueChart(scope, query, data.totals, latest), nearestBarriers(scope, query.id)),
            card(
              'underlyings',
              'By underlying',
              { note: 'Each figure of an underlying opens the run that made it.' },
              underlyingTable(data, filter),
              rateStrip(data),
            ),
            latestEvents(scope, query.id),
          ],
    ),
  ];
}

function valueChart(scope, query, totals, latest) {
  const total = chosenUnit(totals, query.unit);
  const unit = unitOf(total);
  const { span, from, control } = timeSpan(query);
  const sampled = { from: from(latest), points: 150, reporting_currency: query.currency };
  const load = (signal) => ask(route`books/${query.id}/history`, { query: sampled, signal });
  const history = scope.resource('history', [span, query.currency], load, { pace: { ...RELAXED, afterRun: 2000 }, about: { book: query.id } });

  const chart = ({ items }) => {
    const points = items
      .filter((point) => unitOf(point) === unit)
      .map((point) => ({
        time: point.time,
        value: hasFigures(point) ? point.value : null,
        partial: point.failed > 0,
        lines: [
          hasFigures(point) && ['Value', `${format.amount(point.value)} ${point.currency}`],
          ['Positions', format.plain(point.positions)],
          point.failed > 0 && ['Failed, and left out', format.plain(point.failed)],
        ],
      }));
    if (!points.some((point) => point.value != null)) return empty('No values in this span', 'The chart fills in as ticks arrive.');
    return h(
      'div.chart',
      historyChart(`The book's value in ${unit}`, points, { height: 326 }),
      points.some((point) => point.partial) && h('p.note', 'Where the line is dashed, failed positions are left out.'),
    );
  };
  return card('history', ['Value in ', name(unit)], { actions: [unitSwitch(totals, total), control] }, loaded(history, chart));
}

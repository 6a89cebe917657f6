// The panels that the page of all books shares with that of one.

import { h } from '../dom.js';
import * as format from '../format.js';
import { CASH_GREEKS, THETA, unitOf, VEGA } from '../risk.js';
import { href } from '../router.js';
import { LIVE } from '../scope.js';
import { barrierDistance, name, totalMarks } from './figures.js';
import { card, empty, loaded } from './layout.js';
import { table } from './table.js';
import { dayPnL, eventTable, sumFigure, tradeCell } from './tables.js';

/** A tile for each currency. filter selects its live positions. */
export function currencyTiles(totals, since, filter) {
  const greek = (total, g) => h('div', h('dt', g.label, g !== CASH_GREEKS[0] && ` ${g.unit}`), h('dd', sumFigure(total, g)));
  return h(
    'div.tiles',
    { key: 'tiles' },
    totals.map((total) =>
      h(
        'section.tile',
        { key: unitOf(total), 'data-key': unitOf(total) },
        h('header', h('h2', name(unitOf(total))), h('span.note', format.counted(total.positions, 'position')), totalMarks(total, filter)),
        h(
          'div.headline',
          h('p.value', h('small', 'Value'), sumFigure(total, { field: 'value' })),
          h('p.day', h('small', 'Day P&L'), dayPnL(total, since)),
        ),
        h(
          'dl',
          [CASH_GREEKS[0], VEGA, THETA].map((g) => greek(total, g)),
        ),
      ),
    ),
  );
}

const LISTED = 6;

export function nearestBarriers(scope, book) {
  const query = { book, barrier: true, state: 'live', sort: 'barrier_distance' };
  const nearest = scope.read('barriers', 'valuations', {
    query: { ...query, limit: LISTED },
    pace: { ...LIVE, afterRun: 2000 },
    about: { book },
  });
  return card(
    'barriers',
    'Nearest barriers',
    { actions: h('a', { href: href('positions', query) }, 'See all') },
    loaded(nearest, ({ items }) =>
      items.length === 0
        ? empty('No live barriers', 'Barrier options appear here, the nearest to being hit first.')
        : table(
            'Nearest barriers',
            [
              { label: 'Trade', wrap: true, cell: tradeCell },
              { label: 'From spot', number: true, cell: barrierDistance },
            ],
            items,
            { key: (v) => v.trade_id },
          ),
    ),
  );
}

export function latestEvents(scope, book) {
  const events = scope.read('events', 'events', { query: { book, limit: LISTED + 2 }, pace: { ...LIVE, afterRun: 2000 }, about: { book } });
  return card(
    'events',
    'Latest events',
    {},
    loaded(events, ({ items }) =>
      items.length ? eventTable(items) : empty('No events yet', 'Barrier hits, fixings and expiries appear here.'),
    ),
  );
}

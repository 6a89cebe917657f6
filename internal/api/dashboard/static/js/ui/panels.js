// The panels that the page of all books shares with that of one.

import { h } from '../dom.js';
import * as format from '../format.js';
import { CASH_GREEKS, THETA, unitOf, VEGA } from '../risk.js';
import { href } from '../router.js';
import { LIVE } from '../scope.js';
import { absent, barrierDistance, gainOrLoss, name, totalMarks } from './figures.js';
import { card, empty, loaded } from './layout.js';
import { table } from './table.js';
import { dayPnL, eventTable, sumFigure, tradeCell } from './tables.js';

/** The P&L of the month or the year. */
function longerPnL(total, period) {
  const [field, since, missing] = [`${period}_pnl`, total[`${period}_pnl_since`], total[`${period}_pnl_missing`]];
  const title = since ? `Since the close of ${since}` : `There is no end of day before this ${period}, so it counts from each trade's start`;
  return h(
    'div',
    h('dt', { title }, `${format.capital(period)} P&L`, missing > 0 && ` without ${format.counted(missing, 'underlying')}`),
    h('dd', total[field] == null ? absent('A position failed, now or at that close') : gainOrLoss(total[field], { field })),
  );
}

const pnlToDate = (total) =>
  h(
    'div',
    h('dt', { title: 'Value and all cash paid' }, 'P&L to date'),
    h('dd', total.failed > 0 ? absent('A position failed') : gainOrLoss(total.value + total.cash_paid, { field: 'pnl_to_date' })),
  );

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
        h('dl', longerPnL(total, 'month'), longerPnL(total, 'year'), pnlToDate(total)),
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

// All books: the firm's totals, those of each currency and book, and the net risk in each underlying.

import { route } from '../api.js';
import { sparkline } from '../charts/history.js';
import { h } from '../dom.js';
import * as format from '../format.js';
import { addByUnit, CASH_GREEKS, hasFigures, unitOf } from '../risk.js';
import { LIVE } from '../scope.js';
import { allBooks } from '../ui/controls.js';
import { heldCurrencies } from '../ui/currency.js';
import { bookLink, totalMarks } from '../ui/figures.js';
import { firmCard, firmTotals, netRiskCard } from '../ui/firm.js';
import { card, command, empty, heading, loaded, pair } from '../ui/layout.js';
import { currencyTiles, latestEvents, nearestBarriers } from '../ui/panels.js';
import { table } from '../ui/table.js';
import { currencyColumn, perBookAndUnit, sumColumns } from '../ui/tables.js';

const ADDED = [
  ...['positions', 'failed', 'stale_positions', 'without_premium', 'value', 'cash_paid'],
  ...['day_pnl', 'month_pnl', 'year_pnl'].flatMap((pnl) => [pnl, `${pnl}_missing`]),
  ...CASH_GREEKS.map((greek) => greek.field),
];
// Each book's trend is a call of its own, so a long list goes without.
const MOST_TRENDS = 12;

export const noBooks = () =>
  empty(
    'No books yet',
    'Import trades, a market and ticks, and they appear here as they are valued:',
    command('tickmark import trades trades.csv\ntickmark import market market.csv\ntickmark import ticks ticks.csv'),
    'Or look around a sample book with ',
    h('code', 'tickmark up --demo'),
    '.',
  );

export function books(scope, query) {
  const resource = allBooks(scope, LIVE);
  const { items, as_of: asOf } = resource.data ?? {};
  return [
    heading('Books', { below: items?.length > 0 && `${format.counted(items.length, 'book')}, as of ${format.dayAndClock(asOf)} UTC` }),
    loaded(resource, () => (items.length ? overview(scope, items, query.currency ?? heldCurrencies(items)[0]) : card('books', null, {}, noBooks()))),
  ];
}

function overview(scope, all, currency) {
  const since = all[0].day_pnl_since;
  const { rows, options } = perBookAndUnit(all);
  const firm = currency && firmTotals(scope, currency);
  return [
    firm && firmCard(scope, firm, currency),
    currencyTiles(addByUnit(rows, ADDED), since, {}),
    card(
      'books',
      'By book',
      {},
      table(
        'Books',
        [
          { label: 'Book', cell: (row) => row.first && bookLink(row.book) },
          { ...currencyColumn, cell: (row) => h('div.line', currencyColumn.cell(row), totalMarks(row, { book: row.book })) },
          all.length <= MOST_TRENDS && { label: 'Trend', unit: 'of value', minor: true, cell: (row) => trend(scope, row) },
          ...sumColumns({ live: true, since }),
        ],
        rows,
        options,
      ),
    ),
    firm && netRiskCard(firm),
    pair(nearestBarriers(scope), latestEvents(scope)),
  ];
}

function trend(scope, row) {
  if (/^\.\.?$/.test(row.book)) return null; // see route
  const history = scope.read(`trend ${row.book}`, route`books/${row.book}/history`, { query: { points: 48 }, pace: { every: 30_000 } });
  const points = history.data?.items.filter((point) => unitOf(point) === unitOf(row) && hasFigures(point)) ?? [];
  return sparkline(
    points.map((point) => point.value),
    84,
    20,
  );
}

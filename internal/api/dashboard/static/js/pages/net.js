// Net positions: each book's trades in one contract as one line, with its cost and its P&L.

import { h } from '../dom.js';
import * as format from '../format.js';
import { describe } from '../risk.js';
import { href } from '../router.js';
import { RELAXED } from '../scope.js';
import { catalogue, clearFilters, csvButton, filter, pick, toggle, toolbar } from '../ui/controls.js';
import { currencySelect, rateNotices, rateStrip } from '../ui/currency.js';
import { absent, bookLink, figure, gainOrLoss, name, time, totalMarks } from '../ui/figures.js';
import { card, empty, heading, loaded } from '../ui/layout.js';
import { pagedList, table } from '../ui/table.js';
import { noBooks } from './books.js';

const FILTERS = ['book', 'underlying', 'open'];

export function netPositions(scope, query) {
  const filters = pick(query, FILTERS);
  const listed = { ...filters, reporting_currency: query.currency };
  const { books, underlyings } = catalogue(scope, query.book);
  const { resource, pager } = pagedList(scope, 'net', 'positions', { query: listed, pace: { ...RELAXED, afterRun: 2000 }, about: filters });
  const nothing = () => (Object.keys(filters).length ? empty('No position matches', 'Loosen a filter, or clear them all.') : noBooks());
  return [
    heading('Net positions', {
      below: "A book's trades in the same contract are one line. Realised and unrealised P&L add up to its value plus all its cash.",
      actions: [currencySelect(scope, query.currency), csvButton(scope, 'positions', listed, 'net-positions.csv')],
    }),
    resource.data && rateNotices(resource.data),
    card(
      'listing',
      null,
      {},
      toolbar(
        filter('Book', 'book', query, books),
        filter('Underlying', 'underlying', query, underlyings),
        toggle('Only open', 'open', query),
        clearFilters(query, FILTERS),
      ),
      loaded(resource, (page) => [page.items.length ? netTable(page.items) : nothing(), rateStrip(page), pager(page)]),
    ),
  ];
}

function contract(p) {
  const { book, underlying, instrument, type } = p;
  const trades = p.trades === 1 ? href('trade', { id: p.trade_ids[0] }) : href('positions', { book, underlying, instrument, type });
  return [
    h('div.line', h('span.name', name(underlying)), totalMarks(p)),
    h('small.terms', describe(p), ' · ', h('a', { href: trades, title: p.trade_ids.join('\n') }, format.counted(p.trades, 'trade'))),
  ];
}

/** A price of one unit, which is never converted. */
function price(p, field) {
  if (p[field] === undefined) return absent(p.quantity === 0 ? 'Nothing is held' : 'A trade has no premium, or failed');
  return [figure(p[field], format.price, { field }), p.original_currency && h('span.suffix', name(p.original_currency))];
}

function netTable(positions) {
  const pnl = (label, field) => ({ label, unit: 'P&L', number: true, cell: (p) => gainOrLoss(p[field], { field }) });
  return table(
    'Net positions',
    [
      { label: 'Contract', wrap: true, cell: contract },
      { label: 'Book', minor: true, cell: (p) => bookLink(p.book) },
      { label: 'Expiry', minor: true, cell: (p) => time(p.expiry, format.day) },
      {
        label: 'Quantity',
        number: true,
        cell: (p) => [figure(p.quantity, format.plain, { field: 'quantity' }), p.multiplier !== 1 && h('small', `× ${format.plain(p.multiplier)}`)],
      },
      { label: 'Average cost', unit: 'of one unit', number: true, minor: true, cell: (p) => price(p, 'average_cost') },
      { label: 'Price', unit: 'of one unit', number: true, minor: true, cell: (p) => price(p, 'price') },
      {
        label: 'Value',
        number: true,
        cell: (p) => [h('strong', figure(p.value, format.amount, { field: 'value' })), h('span.suffix', name(p.currency))],
      },
      pnl('Unrealised', 'unrealised_pnl'),
      pnl('Realised', 'realised_pnl'),
      { label: 'Delta', unit: 'in shares', number: true, cell: (p) => figure(p.position_delta, format.amount, { field: 'delta' }) },
    ],
    positions,
    { key: (p) => `${p.book} ${p.trade_ids[0]}` },
  );
}

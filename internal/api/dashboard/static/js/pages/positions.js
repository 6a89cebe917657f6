// The latest valuation of every position. The API sorts, filters and pages, so the size of a book does not matter.

import { h } from '../dom.js';
import { EXERCISES, INSTRUMENTS, PAYOFFS, STATES } from '../risk.js';
import { refine } from '../router.js';
import { LIVE } from '../scope.js';
import { catalogue, clearFilters, csvButton, filter, named, pick, search, toggle, toolbar } from '../ui/controls.js';
import { currencySelect, rateNotices } from '../ui/currency.js';
import { card, empty, heading, loaded } from '../ui/layout.js';
import { pagedList } from '../ui/table.js';
import { valuationTable } from '../ui/tables.js';
import { noBooks } from './books.js';

const FILTERS = ['search', 'book', 'underlying', 'instrument', 'type', 'exercise', 'payoff', 'state', 'status', 'flag', 'barrier', 'stale'];

export function positions(scope, query) {
  const filters = pick(query, FILTERS);
  const listed = { ...filters, sort: query.sort };
  const { books, underlyings } = catalogue(scope, query.book);
  const { resource, pager } = pagedList(scope, 'valuations', 'valuations', { query: listed, pace: LIVE, about: filters });
  const summed = { ...filters, reporting_currency: query.currency };
  const sums = scope.read('totals', 'valuations/totals', { query: summed, pace: LIVE, about: filters });
  // Totals of other filters, or from before a failure, must not pass for this list's.
  const current = sums.superseded || sums.error ? undefined : sums.data;
  const totals = current?.totals.map((total) => ({ ...total, delta: current.delta, gamma: current.gamma }));
  const sorting = { by: query.sort ?? 'trade_id', set: (sort) => refine({ sort }) };
  const nothing = () => (Object.keys(filters).length ? empty('No position matches', 'Loosen a filter, or clear them all.') : noBooks());
  return [
    heading('Positions', {
      below: ['Value and Greeks are for the whole position, in its currency. ', h('span.aside', 'Each figure opens the run that made it.')],
      actions: [currencySelect(scope, query.currency, { label: 'Total in' }), csvButton(scope, 'valuations', { ...listed, units: 'desk' }, 'positions.csv')],
    }),
    current && rateNotices(current),
    card(
      'listing',
      null,
      {},
      toolbar(
        search('Trade', 'search', query, 'Part of an id'),
        filter('Book', 'book', query, books),
        filter('Underlying', 'underlying', query, underlyings),
        filter('Instrument', 'instrument', query, named(INSTRUMENTS)),
        filter('Type', 'type', query, named(['call', 'put'])),
        filter('Exercise', 'exercise', query, named(EXERCISES)),
        filter('Payoff', 'payoff', query, named(PAYOFFS)),
        filter('State', 'state', query, named(STATES)),
        filter('Status', 'status', query, [
          ['ok', 'Valued'],
          ['failed', 'Failed'],
        ]),
        filter('Flag', 'flag', query, [
          ['exercise_now', 'Exercise now'],
          ['assignment_likely', 'Assignment likely'],
          ['ignored_action', 'Ignored action'],
        ]),
        toggle('Barriers', 'barrier', query),
        toggle('Stale', 'stale', query),
        clearFilters(query, FILTERS),
      ),
      loaded(resource, (page) => [page.items.length ? valuationTable(page.items, sorting, totals) : nothing(), pager(page)]),
    ),
  ];
}

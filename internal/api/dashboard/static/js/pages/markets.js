// Every underlying's market at a glance: each part, how old it is, and where it came from.

import { h } from '../dom.js';
import * as format from '../format.js';
import { href } from '../router.js';
import { POLLED } from '../scope.js';
import { catalogue, clearFilters, csvButton, filter, pick, search, toolbar } from '../ui/controls.js';
import { absent, name } from '../ui/figures.js';
import { card, command, empty, heading, loaded } from '../ui/layout.js';
import { marketMarks, PARTS, summary } from '../ui/market.js';
import { pagedList, table } from '../ui/table.js';

const FILTERS = ['book', 'underlying'];

const link = (m) => h('a.name', { href: href('market', { id: m.underlying }), title: m.underlying }, name(m.underlying));

const cell = (part) =>
  part
    ? [summary(part), h('small', { title: `${part.time} from ${part.source}` }, `${format.duration(part.age_seconds)} · `, name(part.source))]
    : absent('None has been published');

const COLUMNS = [
  { label: 'Underlying', cell: (m) => h('div.line', link(m), marketMarks(m)) },
  { label: 'Currency', minor: true, cell: (m) => name(m.currency) },
  ...PARTS.map(({ key, label, minor }) => ({ label, minor, unit: 'age · source', number: true, cell: (m) => cell(m[key]) })),
];

export function markets(scope, query) {
  const filters = pick(query, FILTERS);
  const { books } = catalogue(scope, query.book);
  const { resource, pager } = pagedList(scope, 'markets', 'markets', { query: filters, limit: 25, pace: POLLED });
  const nothing = Object.keys(filters).length
    ? empty('No market matches', 'Loosen a filter, or clear them all.')
    : empty('No market data yet', 'Publish some with ', command('tickmark import market'), '.');
  return [
    heading('Markets', {
      below: 'The prices, vols, rates and dividends that positions are valued on.',
      actions: csvButton(scope, 'markets', filters, 'markets.csv'),
    }),
    card(
      'markets',
      null,
      {},
      toolbar(filter('Book', 'book', query, books), search('Underlying', 'underlying', query, 'Its whole symbol'), clearFilters(query, FILTERS)),
      loaded(resource, (page) => [
        page.items.length ? table('Markets', COLUMNS, page.items, { key: (m) => m.underlying }) : nothing,
        pager(page),
      ]),
    ),
  ];
}

// The runs, newest first.

import * as format from '../format.js';
import { LIVE } from '../scope.js';
import { runLink } from '../ui/audit.js';
import { catalogue, clearFilters, filter, pick, toolbar } from '../ui/controls.js';
import { badge, figure, name, time } from '../ui/figures.js';
import { card, empty, heading, loaded } from '../ui/layout.js';
import { pagedList, table } from '../ui/table.js';

const FILTERS = ['book', 'underlying', 'purpose'];

const COLUMNS = [
  { label: 'Run', cell: (r) => runLink(r.run_id) },
  { label: 'Underlying', cell: (r) => name(r.underlying) },
  { label: 'Purpose', minor: true, cell: (r) => (r.purpose === 'eod' ? badge('info', `End of day ${r.date}`) : 'Live') },
  { label: 'Valued at', cell: (r) => time(r.valued_at) },
  { label: 'Trigger', minor: true, cell: (r) => [r.trigger, r.source && [' from ', name(r.source)]] },
  { label: 'Spot', number: true, cell: (r) => figure(r.spot, format.level, { field: 'spot' }) },
  { label: 'Inputs', number: true, cell: (r) => format.plain(r.inputs) },
  {
    label: 'Positions',
    number: true,
    cell: (r) => [
      r.failed > 0 && badge('bad', `${format.plain(r.failed)} failed`),
      ' ',
      figure(r.positions, format.plain, { field: 'positions' }),
    ],
  },
  { label: 'Took', number: true, cell: (r) => format.duration(r.duration_seconds) },
];

export function runs(scope, query) {
  const filters = pick(query, FILTERS);
  const { books, underlyings } = catalogue(scope, query.book);
  const { resource, pager } = pagedList(scope, 'runs', 'runs', {
    query: filters,
    limit: 25,
    pace: { ...LIVE, afterRun: 2000 },
    about: filters,
  });
  return [
    heading('Runs', { below: 'A run values one underlying at one instant, and keeps all that is needed to do it again.' }),
    card(
      'runs',
      null,
      {},
      toolbar(
        filter('Book', 'book', query, books),
        filter('Underlying', 'underlying', query, underlyings),
        filter('Purpose', 'purpose', query, [
          ['live', 'Live'],
          ['eod', 'End of day'],
        ]),
        clearFilters(query, FILTERS),
      ),
      loaded(resource, (page) => [
        page.items.length
          ? table('Runs', COLUMNS, page.items, { key: (r) => r.run_id })
          : empty('No runs', 'A run is made when a trade, a tick or a market message affects a position.'),
        pager(page),
      ]),
    ),
  ];
}

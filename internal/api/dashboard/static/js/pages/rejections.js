// The messages that were refused, newest first.

import { h } from '../dom.js';
import * as format from '../format.js';
import { POLLED } from '../scope.js';
import { clearFilters, csvButton, filter, named, pick, search, toolbar } from '../ui/controls.js';
import { badge, name, time } from '../ui/figures.js';
import { card, empty, heading, loaded } from '../ui/layout.js';
import { pagedList, table } from '../ui/table.js';

const FILTERS = ['kind', 'code', 'source', 'book'];
const KINDS = ['tick', 'market', 'trade', 'unwind', 'exercise', 'split', 'limit', 'bust', 'confirm', 'eod'];
const CODES = [
  'malformed',
  'invalid_input',
  'unknown_field',
  'unknown_kind',
  'future_time',
  'version_conflict',
  'unknown_trade',
  'unknown_action',
  'unknown_tick',
  'withdrawn',
  'limit_exceeded',
  'unsupported',
];
const LISTED_BYTES = 4096;

const COLUMNS = [
  { label: 'Received', cell: (r) => time(r.received_at) },
  { label: 'Kind', minor: true, cell: (r) => name(r.kind) },
  { label: 'Source', minor: true, cell: (r) => [name(r.source), h('small', `no. ${r.sequence}, item ${r.item}`)] },
  { label: 'Code', minor: true, cell: (r) => badge('bad', format.capital(format.words(r.reason.code))) },
  { label: 'Reason and payload', wrap: true, cell: (r) => [h('div.reason', r.reason.message), payload(r)] },
];

function payload(r) {
  const cut = r.payload_bytes > LISTED_BYTES && `The start of ${format.plain(r.payload_bytes)} bytes; /v1/rejections/${r.id} has them all.`;
  return h('details.payload', h('summary', h('code', r.payload.slice(0, 200) || '(empty)')), h('pre', r.payload), cut && h('small', cut));
}

export function rejections(scope, query) {
  const filters = pick(query, FILTERS);
  const { resource, pager } = pagedList(scope, 'rejections', 'rejections', { query: filters, limit: 25, pace: POLLED });
  const nothing = Object.keys(filters).length
    ? empty('No rejection matches', 'Loosen a filter, or clear them all.')
    : empty('Nothing has been refused', 'A message that cannot be applied is kept here, with its reason.');
  return [
    heading('Rejections', {
      below: 'None of these changed anything. Mend the message, and publish it again.',
      actions: csvButton(scope, 'rejections', filters, 'rejections.csv'),
    }),
    card(
      'rejections',
      null,
      {},
      toolbar(
        filter('Kind', 'kind', query, named(KINDS)),
        filter('Code', 'code', query, named(CODES)),
        search('Source', 'source', query, 'Its whole name'),
        search('Book', 'book', query, 'Its whole name'),
        clearFilters(query, FILTERS),
      ),
      loaded(resource, (page) => [
        page.items.length ? table('Rejections', COLUMNS, page.items, { key: (r) => r.id }) : nothing,
        pager(page),
      ]),
    ),
  ];
}

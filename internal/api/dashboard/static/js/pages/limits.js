// The limits, how much of each is used, and the alerts that they have raised.

import { askAll } from '../api.js';
import { h } from '../dom.js';
import * as format from '../format.js';
import { CASH_GREEKS, GREEKS } from '../risk.js';
import { href } from '../router.js';
import { POLLED } from '../scope.js';
import { catalogue, csvButton, filter, pick, toolbar } from '../ui/controls.js';
import { runLink } from '../ui/audit.js';
import { badge, bookLink, figure, name, time, totalMarks, tradeLink } from '../ui/figures.js';
import { card, command, empty, heading, loaded, notice } from '../ui/layout.js';
import { pagedList, table } from '../ui/table.js';

const MEASURES = new Map([
  ...[...GREEKS, ...CASH_GREEKS].map((greek) => [greek.field, greek]),
  ['day_loss', { label: 'Day’s loss' }],
  ['barrier_distance', { label: 'Distance to a barrier', text: format.percent }],
  ['var', { label: 'Value at risk' }],
  ['expected_shortfall', { label: 'Expected shortfall' }],
]);
const STATUSES = { breached: ['bad', 'Breached'], unknown: ['warn', 'Unknown'], inside: ['good', 'Inside'] };
const CAUSES = { limit: 'The limit was set', cancellation: 'The limit was withdrawn', eod: 'End of day', rate: 'A currency rate', run: 'A trade changed' };

/** A figure of a limit's measure, in the units of the other pages. */
function measured(l, x, field) {
  const { per = 1, text = format.amount } = MEASURES.get(l.measure);
  return figure(x == null ? x : x / per, text, { field });
}

const common = (idOf) => [
  { label: 'Limit', cell: (l) => [h('span.name', name(idOf(l))), h('small', l.book ? bookLink(l.book) : 'The firm', l.underlying && [' · ', name(l.underlying)])] },
  {
    label: 'Measure',
    minor: true,
    cell: (l) => [MEASURES.get(l.measure).label, h('small', [l.currency, MEASURES.get(l.measure).unit, l.date].filter(Boolean).join(' · '))],
  },
  { label: 'Value', number: true, cell: (l) => [measured(l, l.value, 'value'), l.trade_id && h('small', tradeLink(l.trade_id))] },
  { label: 'Min', number: true, minor: true, cell: (l) => measured(l, l.min) },
  { label: 'Max', number: true, minor: true, cell: (l) => measured(l, l.max) },
];

const doubts = (l) => [totalMarks(l), l.short_history && badge('warn', 'Short history'), l.doubt && h('small', format.capital(l.doubt))];

const use = (l) =>
  l.use != null &&
  h(
    'span.distance',
    { class: l.status === 'breached' ? 'bad' : l.use >= 0.8 && 'warn' },
    figure(l.use, format.decimals(0, { style: 'percent' }), { field: 'use' }),
    h('span.gauge.wide', { style: { '--fill': Math.min(Math.max(l.use, 0), 1) } }),
  );

const LIMITS = [
  ...common((l) => l.id),
  { label: 'Use', number: true, cell: use },
  {
    label: 'Status',
    wrap: true,
    cell: (l) => h('div.line', badge(...STATUSES[l.status]), l.breached_since && h('small', 'since ', time(l.breached_since)), doubts(l)),
  },
];

const ALERTS = [
  { label: 'Time', cell: (a) => time(a.stored_at) },
  { label: 'Alert', wrap: true, cell: (a) => h('div.line', a.kind === 'breach' ? badge('bad', 'Breach') : badge('quiet', 'Ended'), doubts(a)) },
  ...common((a) => a.limit_id),
  { label: 'Cause', minor: true, number: true, cell: (a) => (a.run_id ? runLink(a.run_id) : CAUSES[a.cause]) },
];

const EXAMPLE = 'id,book,measure,min,max\ndesk-delta,desk,cash_delta,-1000000,1000000';

export function limits(scope, query) {
  const filters = pick(query, ['book']);
  const resource = scope.resource('limits', filters, (signal) => askAll('limits', { query: filters, signal }), { pace: POLLED });
  const alerts = pagedList(scope, 'alerts', 'alerts', { query: filters, limit: 15, pace: POLLED });
  const rank = (l) => Object.keys(STATUSES).indexOf(l.status);
  return [
    heading('Limits', { below: 'Every run is checked. A total with failed or stale positions is never shown as inside.' }),
    card(
      'limits',
      'How each limit stands',
      { actions: csvButton(scope, 'limits', filters, 'limits.csv') },
      toolbar(filter('Book', 'book', query, catalogue(scope).books)),
      loaded(resource, ({ items }) =>
        items.length
          ? table('Limits', LIMITS, items.toSorted((a, b) => rank(a) - rank(b)), { key: (l) => l.id })
          : empty('No limit is set', 'Import a file of them with tickmark import:', command(EXAMPLE)),
      ),
    ),
    card(
      'alerts',
      'Alerts',
      { actions: csvButton(scope, 'alerts', filters, 'alerts.csv') },
      loaded(alerts.resource, (page) => [
        page.items.length ? table('Alerts', ALERTS, page.items, { key: (a) => a.id }) : empty('No alert', 'No limit has been breached.'),
        alerts.pager(page),
      ]),
    ),
  ];
}

/** The notice, above every other page, of the breaches that have not ended. */
export function breachNotice(scope) {
  const NAMED = 3;
  const { data } = scope.read('breaches', 'alerts', { query: { open: true, limit: NAMED }, pace: POLLED });
  return (
    data?.items.length > 0 &&
    notice(
      'bad',
      h('strong', data.items.length > 1 ? 'Limits are breached: ' : 'A limit is breached: '),
      data.items.map((a) => h('span.entry', name(a.limit_id))),
      data.next && ' and more',
      '. ',
      h('a', { href: href('limits') }, 'See the limits'),
    )
  );
}

// One underlying's market in full, and the ticks that wait for confirmation.

import { route } from '../api.js';
import { h } from '../dom.js';
import * as format from '../format.js';
import { href } from '../router.js';
import { POLLED } from '../scope.js';
import { badge, figure, name, time } from '../ui/figures.js';
import { card, empty, heading, loaded } from '../ui/layout.js';
import { details, marketMarks, PARTS, summary } from '../ui/market.js';
import { surfaceCards } from '../ui/surface.js';
import { table } from '../ui/table.js';

const labelOf = (part) => PARTS.find(({ key }) => key === part.part)?.label ?? format.capital(format.words(part.part));
const origin = (message) => [name(message.source), h('small', `no. ${message.sequence}`)];

const PART_COLUMNS = [
  { label: 'Part', cell: (part) => h('div.line', labelOf(part), part.stale && badge('warn', 'Stale')) },
  { label: 'Value', wrap: true, cell: (part) => details(part) || summary(part) },
  { label: 'Dated', cell: (part) => time(part.time, format.dayAndClock) },
  { label: 'Age', number: true, cell: (part) => format.duration(part.age_seconds) },
  { label: 'Source', minor: true, cell: origin },
];

const HELD_COLUMNS = [
  { label: 'Dated', cell: (tick) => [h('code', tick.time), tick.close && h('small', 'Official close')] },
  { label: 'Price', number: true, cell: (tick) => figure(tick.price, format.level, { field: 'price' }) },
  { label: 'Last good', number: true, cell: (tick) => figure(tick.last_good, format.level) },
  { label: 'Move', number: true, cell: (tick) => format.percent(tick.price / tick.last_good - 1) },
  { label: 'Source', minor: true, cell: origin },
];

export function market(scope, query) {
  const resource = scope.read('market', route`markets/${query.id}`, { pace: POLLED });
  const m = resource.data;
  return [
    heading(name(query.id), {
      above: h('a', { href: href('markets') }, 'Markets'),
      beside: m && marketMarks(m),
      below: m?.clock && `Its clock stands at ${format.dayAndClock(m.clock)} UTC.`,
      actions: m && h('a.button', { href: href('positions', { underlying: query.id }) }, 'Positions'),
    }),
    loaded(resource, () => [m.held_ticks > 0 && held(m), parts(m), (m.vol?.surface_points > 0 || m.vol?.fx_smile) && surfaceCards(scope, query.id, query)]),
  ];
}

function parts(m) {
  const given = [...PARTS.map(({ key }) => m[key]), ...(m.settings ?? [])].filter(Boolean);
  return card(
    'parts',
    'Parts',
    { note: ['To withdraw a wrong one, give its time to ', h('code', 'tickmark bust'), '.'] },
    given.length
      ? table('Parts', PART_COLUMNS, given, { key: (part) => part.part })
      : empty('Nothing has been published', 'Its positions wait for a tick, a vol and a rate.'),
  );
}

function held(m) {
  const cut = m.held_ticks > m.held.length && `These are the newest of ${format.plain(m.held_ticks)}. `;
  return card(
    'held',
    'Held ticks',
    { note: [cut, 'They count for nothing until further ticks or ', h('code', 'tickmark confirm'), ' confirm them.'] },
    table('Held ticks', HELD_COLUMNS, m.held, { key: (tick) => `${tick.time} ${tick.price} ${tick.sequence}` }),
  );
}

// The parts of a market, as the pages of markets and of runs show them.

import { h } from '../dom.js';
import * as format from '../format.js';
import { badge, figure, name } from './figures.js';

export const PARTS = [
  { key: 'spot', label: 'Spot' },
  { key: 'vol', label: 'Vol' },
  { key: 'rate', label: 'Rate' },
  { key: 'yield', label: 'Yield', minor: true },
  { key: 'dividends', label: 'Dividends', minor: true },
];

const ORIGIN = ['part', 'time', 'age_seconds', 'stale', 'source', 'sequence', 'received_at'];

export const rate = (x) => x != null && `${format.plain(Number((100 * x).toPrecision(12)))}%`;

export const folded = (items, noun, line) =>
  items?.length > 0 && h('details', h('summary', format.counted(items.length, noun)), h('pre', items.map(line).join('\n')));

export const curve = (pillars) => folded(pillars, 'pillar', (p) => `${p.date ?? `${p.years} y`}  ${rate(p.rate)}`);
export const surface = (points) => folded(points, 'point', (p) => `${format.when(p.expiry)}  ${format.level(p.strike)}  ${rate(p.vol)}`);
export const dividends = (list) => folded(list, 'dividend', (d) => `${format.when(d.ex_date)}  ${format.level(d.amount)}`);

/** The list that a part holds, folded, or false if it holds none. */
export const details = (part) => surface(part.surface) || curve(part.rate_curve ?? part.yield_curve) || dividends(part.dividends);

/** A part in a few words. */
export function summary(part) {
  const flat = part.vol ?? part.rate ?? part.yield ?? part.max_move;
  const pillars = part.rate_curve ?? part.yield_curve;
  if (part.price) return figure(part.price, format.level, { field: 'spot' });
  if (flat != null) return figure(flat, format.percent, { field: part.part });
  if (part.surface_points) return `Surface, median ${format.percent(part.median_vol)}`;
  if (part.fx_smile) return `By delta, at ${format.counted(part.fx_smile.length, 'date')}`;
  if (pillars) return format.counted(pillars.length, 'pillar');
  if (part.dividends) return format.counted(part.dividends.length, 'dividend');
  const fields = Object.entries(part).filter(([field]) => !ORIGIN.includes(field));
  return name(fields.map(([field, value]) => (fields.length > 1 ? `${field} ${value}` : value)).join(', '));
}

/** All that a reader should know before trusting a market. */
export function marketMarks(m) {
  const [newest] = m.held ?? [];
  const blocking = newest && Date.parse(newest.time) >= Date.parse(m.spot?.time);
  return h(
    'span.marks',
    PARTS.map(({ key }) => m[key]?.stale && badge('warn', `Stale ${key}`, { title: `It is from ${format.dayAndClock(m[key].time)}` })),
    newest &&
      badge(blocking ? 'bad' : 'quiet', `${format.plain(m.held_ticks)} held`, {
        title: blocking ? `The newest tick, ${format.level(newest.price)}, waits for confirmation` : 'Good ticks have come since',
      }),
  );
}

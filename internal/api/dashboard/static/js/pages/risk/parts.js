// What several of the pages of risk show.

import { h } from '../../dom.js';
import * as format from '../../format.js';
import { name, tradeLink } from '../../ui/figures.js';
import { card, notice } from '../../ui/layout.js';
import { table } from '../../ui/table.js';

export const CONFIDENCES = [0.95, 0.975, 0.99].map((c) => [c, `${format.plain(100 * c)}%`]);
export const daysOf = (counts) => counts.map((n) => [n, format.counted(n, 'day')]);

/** A number from the address. */
export const numberIn = (query, key, usual) => (query[key] && Number.isFinite(Number(query[key])) ? Number(query[key]) : usual);

export const names = (list) => list.map((text) => h('span.entry', name(text)));

/** Says which rates were stale or missing. */
export const rateNotices = ({ stale_rates: stale, missing_rates: missing }) => [
  stale && notice('warn', 'Converted at a stale rate: ', names(stale), '.'),
  missing && notice('warn', 'No rate, so left in its own currency: ', names(missing), '.'),
];

export const failureCard = (failures) =>
  failures.length > 0 &&
  card(
    'failures',
    'Positions that could not be valued',
    { note: 'They add nothing to the figures.' },
    table(
      'Failures',
      [
        { label: 'Trade', cell: (f) => tradeLink(f.trade_id) },
        { label: 'Reason', wrap: true, cell: (f) => f.reason.message },
      ],
      failures,
    ),
  );

/** A bar as long as a figure is beside the largest. */
export const sizeBar = (x, most, tone) => h('span.gauge.wide', { class: tone, style: { '--fill': most ? Math.abs(x) / most : 0 } });

export const largest = (numbers) => numbers.reduce((most, x) => Math.max(most, Math.abs(x)), 0);

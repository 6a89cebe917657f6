// Numbers, names and marks, as they appear on every page.

import { h } from '../dom.js';
import * as format from '../format.js';
import { href } from '../router.js';

export const absent = (why) => h('span.absent', { title: why }, '—');

/**
 * A number. With options.run, it links to the run that made it; only the `primary` one of a row is a tab stop,
 * and the arrow keys reach the others. `field` names it for the styles and for scripts.
 */
export function figure(x, formatter, { field, run, primary, tone } = {}) {
  if (x == null) return absent();
  const text = formatter(x);
  const signed = tone && { '+': 'gain', '−': 'loss' }[text[0]];
  const props = { class: signed, 'data-field': field, title: run ? `${x}\nOpen the run that made it` : x };
  return run ? h('a.figure', { ...props, href: run, tabindex: primary ? null : -1 }, text) : h('span.figure', props, text);
}

export const gainOrLoss = (x, options) => figure(x, format.change, { ...options, tone: true });

/** The address of the run behind a valuation or a total, showing its trade or book. */
export function runOf({ run_id: id, trade_id: trade, book }) {
  return id ? href('run', trade ? { id, trade } : { id, book }) : undefined;
}

/** A user's text, isolated so that its direction cannot reorder what stands beside it. */
export const name = (text) => h('bdi', text);
export const tradeLink = (id) => h('a.name', { href: href('trade', { id }), title: id }, name(id));
export const bookLink = (id) => h('a.name', { href: href('book', { id }), title: id }, name(id));

export const time = (instant, formatter = format.recent) =>
  instant ? h('time', { datetime: instant, title: instant }, formatter(instant)) : absent();

export const badge = (tone, text, { title, link } = {}) => h(link ? 'a.badge' : 'span.badge', { class: tone, title, href: link }, text);

const staleSince = (mark) => `The spot is from ${format.dayAndClock(mark.spot_time)}`;

const FLAGS = {
  not_started: 'Its start is still to come',
  history_incomplete: 'Prices from its start are missing, so a barrier hit or an extreme may have been missed',
  stale_fixing: 'A fixing was taken from an old tick',
  exercise_now: 'Exercising today is worth more than keeping it',
  assignment_likely: 'Its holder does better to exercise today than to keep it',
  ignored_action: 'An unwind or an exercise of it does not count',
  awaits_delivery: 'It has expired into stock, which the next tick books',
  valued_apart: 'It is slow, so it is valued apart from the others, and perhaps at an older spot',
  stale_vol: 'The vol is more than a week old',
  stale_rate: 'The rate is more than a month old',
  wild_spot: 'It rests on a tick that made a wild move',
  held_tick: 'A newer tick is held for confirmation, so the spot may be out of date',
  wild_vol: 'It rests on a vol that has doubled or halved',
};

/** The marks of a valuation's, an event's or a total's flags. */
export const flagMarks = (flags) => flags?.map((flag) => badge('warn', format.capital(format.words(flag)), { title: FLAGS[flag] }));

/** All that a reader should know before trusting a valuation. */
export function positionMarks(v) {
  return h(
    'span.marks',
    v.status === 'failed' && badge('bad', 'Failed', { title: v.reason.message }),
    v.stale && badge('warn', 'Stale', { title: staleSince(v) }),
    v.state !== 'live' && badge(v.state === 'knocked-in' ? 'info' : 'quiet', format.capital(format.words(v.state))),
    v.provisional && badge('warn', 'Provisional'),
    v.warning && badge('warn', 'Warning', { title: v.warning }),
    flagMarks(v.flags),
  );
}

/** The same for a total. With a filter of the live positions, each mark links to those that it counts. */
export function totalMarks(sum, filter) {
  const link = (screen) => filter && href('positions', { ...filter, ...screen });
  return h(
    'span.marks',
    sum.failed > 0 &&
      badge('bad', `${format.plain(sum.failed)} failed`, { title: 'Left out of these figures', link: link({ status: 'failed' }) }),
    sum.stale_positions > 0 &&
      badge('warn', `${format.plain(sum.stale_positions)} stale`, { title: 'Valued at an old spot', link: link({ stale: true }) }),
    sum.stale && badge('warn', 'Stale', { title: staleSince(sum), link: link({ stale: true }) }),
    sum.day_pnl_missing > 0 &&
      badge('warn', 'Partial P&L', {
        title: `Leaves out ${format.counted(sum.day_pnl_missing, 'underlying')} with a failed position, now or at the close`,
      }),
    sum.without_premium > 0 &&
      badge('quiet', `${format.plain(sum.without_premium)} without premium`, {
        title: 'These trades count as if they had cost nothing, so their whole value was a gain on the day they were booked',
      }),
    flagMarks(sum.flags),
    sum.valued_apart > 0 && badge('warn', `${format.plain(sum.valued_apart)} apart`, { title: FLAGS.valued_apart }),
    sum.provisional && badge('warn', 'Provisional', { title: 'Run before the closing time' }),
  );
}

const NEAR = 0.02;
const CLOSE = 0.05;
const FAR = 0.25;

/** How far the spot is from a barrier, with a gauge that fills as it draws near. */
export function barrierDistance(v) {
  const distance = v.barrier_distance;
  if (distance == null) return null;
  const fill = Math.min(Math.max(1 - distance / FAR, 0.04), 1);
  return h(
    'span.distance',
    { class: distance < NEAR ? 'bad' : distance < CLOSE && 'warn' },
    figure(distance, format.percent, { field: 'barrier_distance', run: runOf(v) }),
    h('span.gauge', { style: { '--fill': fill } }),
  );
}

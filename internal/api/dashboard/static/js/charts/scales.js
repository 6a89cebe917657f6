// An axis is {low, high, warp, ticks(room)}: its ends, the function that makes it linear, and [value, label] pairs
// that fit in a number of labels.

import * as format from '../format.js';

const identity = (x) => x;

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

/** An axis over some values, with a margin of `pad` times their range at each end. */
export function linearAxis(values, { pad = 0.08, label, fromZero } = {}) {
  let [low, high] = [fromZero ? 0 : Math.min(...values), Math.max(...values)];
  const flat = high - low <= 1e-9 * Math.abs(high);
  const margin = flat ? Math.abs(high) / 100 || 1 : (high - low) * pad;
  [low, high] = [fromZero ? 0 : low - margin, high + margin];
  const ticks = (room) => {
    const least = (high - low) / room;
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = decade * [1, 2, 5, 10].find((n) => n * decade >= least);
    const text = label ?? (step >= 1000 ? format.compact : format.decimals(Math.min(Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0), 20)));
    return multiples(low, high, step).map((x) => [x, text(Number(x.toPrecision(12)))]);
  };
  return { low, high, warp: identity, ticks };
}

/** An axis of whole decades over positive values. */
export function logAxis(values, label) {
  const first = Math.floor(Math.log10(Math.min(...values)));
  const last = Math.max(Math.ceil(Math.log10(Math.max(...values))), first + 1);
  const ticks = (room) => multiples(first, last, Math.ceil((last - first) / room)).map((n) => [10 ** n, label(10 ** n, n)]);
  return { low: 10 ** first, high: 10 ** last, warp: Math.log10, ticks };
}

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((n) => [n * SECOND, n * MINUTE]),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 7, 14, 28].map((n) => n * DAY),
].sort((a, b) => a - b);
const dayAndMonth = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });

/** An axis over instants in milliseconds. */
export function timeAxis(times) {
  let [low, high] = [Math.min(...times), Math.max(...times)];
  if (high - low < 2 * SECOND) [low, high] = [low - SECOND, high + SECOND];
  const ticks = (room) => {
    const least = (high - low) / room;
    const step = TIME_STEPS.find((s) => s >= least) ?? Math.ceil(least / DAY) * DAY;
    const label = (t) => {
      if (high - low > 300 * DAY) return format.day(t);
      return t % DAY === 0 ? dayAndMonth.format(t) : format.clock(t).slice(0, step < MINUTE ? 8 : 5);
    };
    return multiples(low, high, step).map((t) => [t, label(t)]);
  };
  return { low, high, warp: identity, ticks };
}

/** Returns the function that places an axis's values between two pixels. */
export function place({ low, high, warp }, from, to) {
  return (value) => Math.round(10 * (from + ((to - from) * (warp(value) - warp(low))) / (warp(high) - warp(low)))) / 10;
}

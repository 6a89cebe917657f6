// The parts of a sum, each starting where the last ended.

import { h } from '../dom.js';
import * as format from '../format.js';
import { frame, plot } from './plot.js';
import { linearAxis } from './scales.js';

const WIDEST_BAR = 56;
const ROOM_FOR_LABELS = 72;

/** parts are {label, value}, and are followed by a bar for the total. */
export function waterfall(label, parts, total, unit) {
  let sum = 0;
  const bars = parts.map((part) => ({ ...part, from: sum, to: (sum += part.value), kind: part.value < 0 ? 'loss' : 'gain' }));
  bars.push({ ...total, from: 0, to: total.value, kind: 'total' });
  const yAxis = linearAxis([0, ...bars.map((bar) => bar.to)], { pad: 0.12 });
  const xAxis = { low: -0.5, high: bars.length - 0.5, warp: Number, ticks: () => [] };

  return plot(label, { height: 300 }, (width, height) => {
    const roomy = width / (bars.length + 1) >= ROOM_FOR_LABELS;
    const { area, x, y, marks } = frame(width, height, xAxis, yAxis, { foot: roomy ? 26 : 66 });
    const half = Math.min(0.7 * (x(1) - x(0)), WIDEST_BAR) / 2;
    const drawn = bars.map((bar, i) => {
      const top = y(Math.max(bar.from, bar.to));
      const caption = roomy ? { 'text-anchor': 'middle' } : { 'text-anchor': 'end', transform: `rotate(-50 ${x(i)} ${area.bottom + 12})` };
      return h(
        'g.bar',
        { class: bar.value === 0 ? 'nil' : bar.kind },
        h('rect', { x: x(i) - half, y: top, width: 2 * half, height: Math.max(y(Math.min(bar.from, bar.to)) - top, 1), rx: 2 }),
        i < parts.length && h('line', { x1: x(i) + half, x2: x(i + 1) - half, y1: y(bar.to), y2: y(bar.to) }),
        roomy && h('text.amount', { x: x(i), y: top - 6, 'text-anchor': 'middle' }, format.compactChange(Number(bar.value.toFixed(2)))),
        h('text', { x: x(i), y: area.bottom + 17, ...caption }, bar.label),
      );
    });
    const stops = bars.map((bar, i) => ({ x: x(i), title: bar.label, lines: [[unit, format.change(bar.value)]] }));
    return { area, stops, marks: [marks, drawn] };
  });
}

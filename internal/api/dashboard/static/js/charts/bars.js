// Bars that stand on zero, with lines across and a curve over them.

import { h } from '../dom.js';
import { frame, plot, polyline } from './plot.js';

/**
 * bars are {from, to, value, kind, title, lines}, between two values of the x axis. rules are {x, label}, drawn upright.
 * curve is [x, y] pairs.
 */
export function barChart(label, bars, { xAxis, yAxis, xTitle, rules = [], curve, height = 260 }) {
  return plot(label, { height }, (width, fullHeight) => {
    const { area, x, y, marks } = frame(width, fullHeight, xAxis, yAxis, { top: rules.length ? 34 : 12, foot: xTitle ? 44 : 26 });
    const drawn = bars.map((bar) => {
      const room = x(bar.to) - x(bar.from);
      const gap = room > 4 ? Math.max(0.5, (room - 64) / 2, room / 20) : 0;
      const top = y(Math.max(bar.value, 0));
      const size = { width: Math.max(room - 2 * gap, 1), height: Math.max(y(Math.min(bar.value, 0)) - top, bar.value ? 1 : 0) };
      return h('g.bar', { class: bar.kind }, h('rect', { x: x(bar.from) + gap, y: top, ...size }));
    });
    const upright = rules.map((rule, i) =>
      h(
        'g.level.barrier',
        h('line', { x1: x(rule.x), x2: x(rule.x), y1: 4 + 14 * i, y2: area.bottom }),
        h('text', { x: x(rule.x) + 5, y: 13 + 14 * i }, rule.label),
      ),
    );
    return {
      area,
      stops: bars.map((bar) => ({ ...bar, x: (x(bar.from) + x(bar.to)) / 2, y: y(bar.value) })),
      marks: [
        marks,
        drawn,
        upright,
        curve && h('g.curve.hue-ink', h('path', { d: polyline(curve.map(([a, b]) => [x(a), y(b)])) })),
        xTitle && h('text', { x: (area.left + area.right) / 2, y: fullHeight - 6, 'text-anchor': 'middle' }, xTitle),
      ],
    };
  });
}

/** An axis with a place from i to i + 1 for each label. It shows as many of them as there is room for. */
export function placesAxis(labels) {
  const ticks = (room) => {
    const step = Math.ceil(labels.length / Math.max(Math.floor(0.8 * room), 1));
    return labels.map((text, i) => [i + 0.5, text]).filter((_, i) => i % step === Math.floor(step / 2));
  };
  return { low: 0, high: labels.length, warp: Number, ticks };
}

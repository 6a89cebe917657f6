// Several curves on the same axes, with a legend.

import { h } from '../dom.js';
import { frame, plot, polyline } from './plot.js';

/**
 * curves are {name, look, faint, draw, points: [{x, y, title, lines}]}, where look holds the classes of its colour and
 * dash. A curve is a line with dots, unless draw is "line", "dots", or "spans" for an upright over each point's span.
 */
export function curveChart(label, curves, { xAxis, yAxis, xTitle, height }) {
  return plot(label, { height, scattered: true }, (width, fullHeight) => {
    const { area, x, y, marks } = frame(width, fullHeight, xAxis, yAxis, { foot: 44 });
    const drawn = curves.map((curve) =>
      h(
        'g.curve',
        { class: `${curve.look} ${curve.faint ? 'faint' : ''}` },
        (curve.draw ?? 'line') === 'line' && h('path', { d: polyline(curve.points.map((p) => [x(p.x), y(p.y)])) }),
        (curve.draw ?? 'dots') === 'dots' && curve.points.map((p) => h('circle', { cx: x(p.x), cy: y(p.y), r: 2.5 })),
        curve.draw === 'spans' && h('path', { d: curve.points.map((p) => `M${x(p.x)} ${y(p.span[0]) + 1}V${y(p.span[1]) - 1}`).join('') }),
      ),
    );
    return {
      area,
      stops: curves.filter((curve) => !curve.faint).flatMap((curve) => curve.points.map((p) => ({ ...p, x: x(p.x), y: y(p.y) }))),
      marks: [marks, drawn, h('text', { x: (area.left + area.right) / 2, y: fullHeight - 6, 'text-anchor': 'middle' }, xTitle)],
    };
  });
}

/** With choose(name), each entry is a button that singles its curve out. */
export function legend(curves, chosen, choose) {
  return h(
    'div.legend',
    curves.map(({ name, look }) => {
      const entry = [h('svg.curve', { class: look, width: 24, height: 8, 'aria-hidden': true }, h('path', { d: 'M1 4H23' })), name];
      return choose
        ? h('button', { 'aria-pressed': name === chosen, onclick: () => choose(name === chosen ? null : name) }, entry)
        : h('span', entry);
    }),
  );
}

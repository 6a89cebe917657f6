// A figure over time.

import { h } from '../dom.js';
import * as format from '../format.js';
import { frame, plot, polyline } from './plot.js';
import { linearAxis, timeAxis } from './scales.js';

/**
 * points are {time, value, lines, href, partial}, oldest first; one with no value leaves a gap, and a partial one is
 * drawn dashed. levels are {value, label, kind, optional}: an optional one shows only if it is in range anyway.
 * events are {time, label, kind}; those outside the points' times are left out.
 */
export function historyChart(label, points, { levels = [], events = [], height, left, fromZero } = {}) {
  const times = points.map((p) => Date.parse(p.time));
  const values = points.map((p) => p.value).filter((value) => value != null);
  const needed = [...values, ...levels.filter((l) => !l.optional).map((l) => l.value)];
  const yAxis = linearAxis(needed, { pad: levels.length ? 0.14 : 0.08, fromZero });
  const xAxis = timeAxis(times);
  const within = (axis, value) => axis.low <= value && value <= axis.high;

  return plot(label, { height }, (width, fullHeight) => {
    const { area, x, y, marks } = frame(width, fullHeight, xAxis, yAxis, { left, top: events.length ? 22 : 12 });
    const stops = points.map((p, i) => ({
      ...p,
      x: x(times[i]),
      y: p.value == null ? null : y(p.value),
      title: format.dayAndClock(p.time),
    }));
    const last = stops.findLast((stop) => stop.y != null);
    return {
      area,
      stops,
      marks: [
        marks,
        h(
          'g.history',
          stretches(stops).map(({ line, partial }) => [
            h('path.area', { d: `${polyline(line)}V${area.bottom}H${line[0][0]}Z` }),
            h('path.line', { class: partial && 'partial', d: `${polyline(line)}h0` }),
          ]),
          h('circle', { cx: last.x, cy: last.y, r: 3.5 }),
        ),
        levels
          .filter((l) => within(yAxis, l.value))
          .map((l) =>
            h(
              'g.level',
              { class: l.kind },
              h('line', { x1: area.left, x2: area.right, y1: y(l.value), y2: y(l.value) }),
              h('text', { x: area.left + (l.optional ? 130 : 6), y: y(l.value) - 6 }, l.label),
            ),
          ),
        eventMarks(
          events.filter((e) => within(xAxis, Date.parse(e.time))),
          x,
          area,
        ),
      ],
    };
  });
}

/** Splits a line at its gaps, and where it turns partial or whole. */
function stretches(stops) {
  const all = [];
  stops.forEach((stop, i) => {
    if (stop.y == null) return;
    const before = stops[i - 1]?.y == null ? null : stops[i - 1];
    if (!before || Boolean(before.partial) !== Boolean(stop.partial))
      all.push({ line: before ? [[before.x, before.y]] : [], partial: stop.partial });
    all.at(-1).line.push([stop.x, stop.y]);
  });
  return all;
}

/** Marks every event, and labels those that have room, the latest first. */
function eventMarks(events, x, area) {
  const LABEL_WIDTH = 90;
  let free = Infinity;
  return events
    .toSorted((a, b) => Date.parse(b.time) - Date.parse(a.time))
    .map((event) => {
      const at = x(Date.parse(event.time));
      const labelled = at <= free;
      if (labelled) free = at - LABEL_WIDTH;
      return h(
        'g.event',
        { class: event.kind },
        h('line', { x1: at, x2: at, y1: area.top - 6, y2: area.bottom }),
        h('path', { d: `M${at} ${area.top - 15}l4.5 4.5-4.5 4.5-4.5-4.5Z` }),
        labelled && h('text', { x: Math.max(at - 9, LABEL_WIDTH), y: area.top - 7, 'text-anchor': 'end' }, event.label),
      );
    });
}

/** The shape of some values, with no axes. */
export function sparkline(values, width, height) {
  if (values.length < 2) return null;
  const { low, high } = linearAxis(values);
  const line = values.map((value, i) => [
    ((width * i) / (values.length - 1)).toFixed(1),
    ((height * (high - value)) / (high - low)).toFixed(1),
  ]);
  return h('svg.sparkline.history', { width, height, 'aria-hidden': true }, h('path.line', { d: polyline(line) }));
}

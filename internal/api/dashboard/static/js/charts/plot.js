// What all charts share: the size, the axes, and a tooltip that follows the pointer or the arrow keys.

import { h, render } from '../dom.js';
import { go } from '../router.js';
import { place } from './scales.js';

/**
 * A chart that fills its container's width. draw(width, height) returns {marks, stops, area}. A stop is a place
 * with a tooltip: {x, y, title, lines: [[name, text]], href}. With `scattered`, the pointer finds the nearest stop in
 * both directions, and not only along x.
 */
export function plot(label, { height = 260, scattered }, draw) {
  const description = `${label}. The arrow keys read its points.`;
  return h('tm-plot', {
    chart: { height, scattered, draw },
    tabindex: 0,
    role: 'group',
    'aria-label': description,
    style: { height: `${height}px` },
  });
}

const CHARACTER_WIDTH = 7;

/** Lays out the axes. It returns the plotting area, the functions x and y that place values in it, and the marks. */
export function frame(width, height, xAxis, yAxis, { top = 12, foot = 26, left } = {}) {
  const yTicks = yAxis.ticks(Math.max((height - top - foot) / 32, 3));
  left ??= 18 + CHARACTER_WIDTH * Math.max(...yTicks.map(([, text]) => text.length), 3);
  const area = { left, right: width - 16, top, bottom: height - foot };
  const [x, y] = [place(xAxis, area.left, area.right), place(yAxis, area.bottom, area.top)];
  const marks = h(
    'g.axes',
    yTicks.map(([value, text]) => [
      h('line', { class: value === 0 ? 'zero' : 'grid', x1: area.left, x2: area.right, y1: y(value), y2: y(value) }),
      h('text', { x: area.left - 8, y: y(value) + 4, 'text-anchor': 'end' }, text),
    ]),
    h('line.zero', { x1: area.left, x2: area.right, y1: area.bottom, y2: area.bottom }),
    xAxis
      .ticks(Math.max((area.right - area.left) / 76, 2))
      .map(([value, text]) => [
        h('line.zero', { x1: x(value), x2: x(value), y1: area.bottom, y2: area.bottom + 4 }),
        h(
          'text',
          { x: Math.min(x(value), width - (CHARACTER_WIDTH * text.length) / 2), y: area.bottom + 18, 'text-anchor': 'middle' },
          text,
        ),
      ]),
  );
  return { area, x, y, marks };
}

export const polyline = (points) => `M${points.map((point) => point.join(' ')).join('L')}`;

class Plot extends HTMLElement {
  #chart;
  #width = 0;
  #drawing = { stops: [] };
  #pointer = null;
  #index = null;
  #observer = new ResizeObserver(([entry]) => {
    this.#width = Math.floor(entry.contentRect.width);
    this.#draw();
  });

  connectedCallback() {
    this.#observer.observe(this);
    this.onpointermove = this.onpointerdown = (event) => {
      const box = this.getBoundingClientRect();
      this.#choose({ x: event.clientX - box.left, y: event.clientY - box.top }, null);
    };
    this.onpointerleave = (event) => event.pointerType === 'touch' || this.#choose(null, null);
    this.onblur = () => this.#choose(null, null);
    this.onclick = (event) => event.pointerType === 'touch' || this.#open();
    this.onkeydown = (event) => this.#press(event);
  }

  disconnectedCallback() {
    this.#observer.disconnect();
  }

  set chart(chart) {
    this.#chart = chart;
    this.#draw();
  }

  #press(event) {
    const last = this.#drawing.stops.length - 1;
    const moves = { ArrowLeft: (this.#index ?? last + 1) - 1, ArrowRight: (this.#index ?? -1) + 1, Home: 0, End: last };
    if (event.key === 'Enter') this.#open();
    else if (event.key === 'Escape') this.#choose(null, null);
    else if (event.key in moves && !event.altKey && !event.metaKey) this.#choose(null, Math.min(Math.max(moves[event.key], 0), last));
    else return;
    event.preventDefault();
  }

  #open() {
    const address = this.#stop()?.href;
    if (address) go(address);
  }

  #choose(pointer, index) {
    this.#pointer = pointer;
    this.#index = index;
    this.#show();
  }

  #stop() {
    const { stops } = this.#drawing;
    const pointer = this.#pointer;
    if (!pointer) return stops[this.#index];
    const distance = (stop) => Math.hypot(stop.x - pointer.x, this.#chart.scattered ? stop.y - pointer.y : 0);
    return stops.reduce((best, stop) => (distance(stop) <= distance(best) ? stop : best), stops[0]);
  }

  #draw() {
    if (!this.#width) return;
    this.#drawing = this.#chart.draw(this.#width, this.#chart.height);
    this.#show();
  }

  #show() {
    if (!this.#width) return;
    const { marks, area } = this.#drawing;
    const stop = this.#stop();
    this.style.cursor = stop?.href ? 'pointer' : '';
    render(this, [
      h(
        'svg',
        { width: this.#width, height: this.#chart.height, 'aria-hidden': true },
        marks,
        stop &&
          h(
            'g.cursor',
            { key: 'cursor' },
            !this.#chart.scattered && h('line', { x1: stop.x, x2: stop.x, y1: area.top, y2: area.bottom }),
            stop.y != null && h('circle', { cx: stop.x, cy: stop.y, r: 4.5 }),
          ),
      ),
      h('div', { 'aria-live': this.#pointer ? 'off' : 'polite' }, stop && this.#tooltip(stop, area)),
    ]);
  }

  /** It stands above a low stop and below a high one, clear of the line. */
  #tooltip({ x, y, title, lines, href }, { top, bottom }) {
    const edge = y < (top + bottom) / 2 ? { bottom: `${this.#chart.height - bottom + 8}px` } : { top: '8px' };
    const [side, offset] = x > this.#width / 2 ? ['right', this.#width - x] : ['left', x];
    return h(
      'div.tooltip',
      { style: { ...edge, [side]: `max(0px, min(${offset + 12}px, 100% - 230px))` } },
      h('strong', title),
      h(
        'dl',
        lines.filter(Boolean).map(([name, text]) => [h('dt', name), h('dd', text)]),
      ),
      href && h('small', 'Click or Enter opens the run'),
    );
  }
}

customElements.define('tm-plot', Plot);

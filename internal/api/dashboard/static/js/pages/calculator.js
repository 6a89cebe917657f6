// One option, priced by every method that applies, and how fast each converges.

import { curveChart, legend } from '../charts/curves.js';
import { logAxis } from '../charts/scales.js';
import { h, redraw } from '../dom.js';
import * as format from '../format.js';
import { GREEKS } from '../risk.js';
import { sizesOf } from '../ui/audit.js';
import { segments } from '../ui/controls.js';
import { badge, figure } from '../ui/figures.js';
import { card, empty, heading, loaded, notice, stats } from '../ui/layout.js';
import { modelName, modelTable } from '../ui/models.js';
import { table } from '../ui/table.js';
import { calculatorForm, rowOf, valuesOf } from './calculator-form.js';

export function calculator(scope, query) {
  const values = valuesOf(query);
  const sent = JSON.stringify(values);
  if (scope.state.sent !== sent) Object.assign(scope.state, { sent, draft: { ...values }, method: null });
  const { draft } = scope.state;
  const { row, fault } = rowOf(values);
  const edited = JSON.stringify(rowOf(draft)) !== JSON.stringify({ row, fault });
  return [
    heading('Calculator', { below: 'Price one option by every method that applies. Nothing is booked.' }),
    h(
      'div.workbench',
      calculatorForm(draft),
      h('div.results', { class: edited && 'dimmed' }, fault ? refusal(fault) : results(scope, query, row)),
    ),
  ];
}

const refusal = (message) => h('div', { role: 'alert' }, notice('bad', h('strong', 'This cannot be priced: '), message));

function results(scope, query, row) {
  const priced = scope.read('price', 'price', { body: row });
  if (priced.error && !priced.error.passing) return refusal(priced.error.message);
  const compared = scope.read('compare', 'compare', { body: { ...row, no_greeks: true, converge: true } });
  return [
    card('price', null, {}, loaded(priced, price)),
    card(
      'convergence',
      'Convergence',
      {
        note: "The size of the textbook method's error as it is refined.",
        actions: segments('Horizontal axis', 'against', query.against ?? 'size', [
          ['size', 'By size'],
          ['seconds', 'By time'],
        ]),
      },
      loaded(compared, (comparison) => convergence(scope, comparison, query.against === 'seconds' ? 'seconds' : 'size')),
    ),
    compared.data?.models && card('models', 'Under each model', {}, modelTable(compared.data.models, compared.data.reference.model)),
    compared.data && card('methods', 'Methods', { note: 'Each refines itself to the tolerance.' }, loaded(compared, methods)),
  ];
}

function price(result) {
  const entry = (label, unit, field, per = 1, formatter = format.precise) => ({
    label,
    unit,
    value: figure(result[field] / per, formatter, { field }),
  });
  return [
    stats([
      entry('Price', 'of one unit', 'price'),
      ...(result.implied_vol == null
        ? []
        : [entry('Implied vol', 'of the market price', 'implied_vol', 1, (x) => `${format.price(100 * x)}%`)]),
      ...GREEKS.map((greek) => entry(greek.label, greek.unit, greek.field, greek.per)),
    ]),
    h(
      'p.strip',
      result.model && h('span', 'Model ', h('b', modelName(result.model))),
      h('span', 'Method ', h('b', result.method), ` ${sizesOf(result.sizes)}`),
      h('span', 'Error estimate ', figure(result.error_estimate, format.estimate)),
      result.warning && h('span.error', result.warning),
    ),
  ];
}

function methods({ reference, methods: results }) {
  const column = (label, unit, field, formatter) => ({ label, unit, figure: true, cell: (m) => figure(m[field], formatter, { field }) });
  return [
    table(
      'Methods',
      [
        { label: 'Method', cell: (m) => h('div.line', h('b', m.method), m.warning && badge('warn', 'Warning', { title: m.warning })) },
        column('Price', null, 'price', format.precise),
        column('Error', 'against the reference', 'error', format.estimate),
        column('Estimate', 'of its own error', 'error_estimate', format.estimate),
        { label: 'Sizes', figure: true, cell: (m) => sizesOf(m.sizes) },
        column('Time', null, 'seconds', format.duration),
        {
          label: 'Order',
          unit: 'observed',
          number: true,
          cell: (m) => figure(orderOf(m.convergence), format.decimals(1), { field: 'order' }),
        },
      ],
      results,
      { key: (m) => m.method, fault: (m) => m.reason },
    ),
    h(
      'p.strip',
      h(
        'span',
        'Reference ',
        figure(reference.price, format.precise, { field: 'reference' }),
        ' by ',
        h('b', reference.method),
        ', with an error estimate of ',
        figure(reference.error_estimate, format.estimate),
      ),
    ),
  ];
}

/** p in error ∝ size⁻ᵖ, by least squares: between any two rungs it swings with where the nodes happen to fall. */
function orderOf(rungs = []) {
  const points = rungs.filter((rung) => rung.error !== 0).map((rung) => [Math.log(rung.size), Math.log(Math.abs(rung.error))]);
  if (points.length < 2 || !rungs.some((rung) => rung.order)) return null; // the errors are too small for the reference to measure
  const mean = (f) => points.reduce((sum, [x, y]) => sum + f(x, y), 0) / points.length;
  const centre = mean((x) => x);
  return -mean((x, y) => (x - centre) * y) / mean((x) => (x - centre) ** 2);
}

const FAMILIES = ['binomial', 'trinomial', 'fd', 'monte'];

function convergence(scope, comparison, against) {
  const families = Map.groupBy(comparison.methods, (m) => FAMILIES.indexOf(m.method.split('-')[0]));
  const curves = [...families]
    .flatMap(([family, members]) =>
      members.map((m, i) => ({
        name: m.method,
        look: `hue-${family} dash-${i}`,
        faint: Boolean(scope.state.method) && scope.state.method !== m.method,
        points: (m.convergence ?? [])
          .filter((rung) => rung.error !== 0 && rung[against] > 0)
          .map((rung) => ({
            x: rung[against],
            y: Math.abs(rung.error),
            title: m.method,
            lines: [
              ['Sizes', sizesOf(rung.sizes)],
              ['Price', format.precise(rung.price)],
              ['Error', format.estimate(rung.error)],
              ['Time', format.duration(rung.seconds)],
            ],
          })),
      })),
    )
    .filter((curve) => curve.points.length);
  if (!curves.length) return empty('Nothing to plot', 'No method with steps, points or paths has an error to show for this contract.');

  const points = curves.flatMap((curve) => curve.points);
  const choose = (method) => {
    scope.state.method = method;
    redraw();
  };
  return h(
    'div.chart',
    curveChart('The error of each method', curves, {
      xAxis: logAxis(
        points.map((p) => p.x),
        against === 'size' ? format.compact : format.duration,
      ),
      yAxis: logAxis(
        points.map((p) => p.y),
        (x, power) => (power < 0 ? `1e${format.plain(power)}` : format.compact(x)),
      ),
      xTitle: against === 'size' ? 'Steps of a tree, points of a grid, or paths' : 'Time taken',
      height: 320,
    }),
    legend(curves, scope.state.method, choose),
  );
}

// Model risk: one contract under each model, and each book's spread between them.

import { route } from '../api.js';
import { h, redraw } from '../dom.js';
import * as format from '../format.js';
import { csvButton } from './controls.js';
import { badge, bookLink, figure, tradeLink } from './figures.js';
import { card, empty, loaded } from './layout.js';
import { table } from './table.js';

export const MODELS = [
  ['black-scholes', 'Black–Scholes'],
  ['local-vol', 'Local vol'],
  ['heston', 'Heston'],
  ['variance-gamma', 'Variance gamma'],
];

export const modelName = (model) => MODELS.find(([key]) => key === model)?.[1] ?? model;

const column = (label, field, formatter, unit) => ({ label, unit, figure: true, cell: (row) => figure(row[field], formatter, { field }) });

/** Rows are valuations or calculator results. Only a valuation has a value. */
export function modelTable(rows, inUse) {
  const misfit = (row) => row.misfit ?? row.calibration?.misfit;
  const marks = (row) => [row.model === inUse && badge('info', 'In use'), row.warning && badge('warn', 'Warning', { title: row.warning })];
  return table(
    'Models',
    [
      { label: 'Model', cell: (row) => h('div.line', h('b', modelName(row.model)), marks(row)) },
      column('Price', 'price', format.price),
      rows.some((row) => row.value != null) && column('Value', 'value', format.amount),
      rows.some((row) => row.delta != null) && column('Delta', 'delta', format.price, 'of one unit'),
      column('Estimate', 'error_estimate', format.estimate, 'of its own error'),
      { label: 'Misfit', unit: 'to the surface, in vol', figure: true, cell: (row) => misfit(row) != null && format.percent(misfit(row)) },
      { label: 'Method', figure: true, cell: (row) => row.method },
    ],
    rows,
    { key: (row) => row.model, fault: (row) => row.reason },
  );
}

export function tradeModels(scope, valuation) {
  const resource = scope.read('models', route`trades/${valuation.trade_id}/models`, { pace: { every: 30_000 } });
  const { items = [], model, spread } = resource.data ?? {};
  if (items.length < 2) return false;
  const note = spread != null && `At a spot of ${format.level(items[0].spot)}, the values span ${format.amount(spread)} ${valuation.currency}.`;
  return card('models', 'Under each model', { note }, modelTable(items, model));
}

/** It prices every position again under each model, so it waits to be asked. */
export function modelRisk(scope, date, selection) {
  const path = route`eod/${date}/models`;
  const note = 'What each book would be worth under each model. A position that a model cannot price keeps its closing value.';
  if (!scope.state.modelRisk) {
    const ask = () => {
      scope.state.modelRisk = true;
      redraw();
    };
    return card('model-risk', 'Model risk', { note, actions: h('button', { name: 'model-risk', onclick: ask }, 'Work it out') });
  }
  const values = (rows) => [
    column('Closing value', 'value', format.amount),
    ...MODELS.map(([model, label]) => [model.replace('-', '_'), label])
      .filter(([field]) => rows.some((row) => row[field] !== row.value))
      .map(([field, label]) => column(label, field, format.amount)),
    column('Spread', 'spread', format.amount),
  ];
  const currency = { label: 'Currency', cell: (row) => row.currency };
  const tables = ({ items, trades }) => {
    if (!trades.length) return empty('No model risk to show', 'It needs a surface, or the parameters of a second model.');
    const widest = trades.toSorted((a, b) => b.spread - a.spread).slice(0, 10);
    const book = (row) => h('div.line', bookLink(row.book), row.unpriced > 0 && badge('warn', `${format.plain(row.unpriced)} unpriced`));
    return [
      table('Model risk by book', [{ label: 'Book', cell: book }, currency, ...values(items), column('Gross spread', 'gross_spread', format.amount)], items),
      table('The widest spreads', [{ label: 'Trade', cell: (row) => tradeLink(row.trade_id) }, currency, ...values(items)], widest),
    ];
  };
  const actions = csvButton(scope, path, selection, `models-${date}.csv`);
  return card('model-risk', 'Model risk', { note, actions }, loaded(scope.read(`models ${date}`, path, { query: selection }), tables));
}

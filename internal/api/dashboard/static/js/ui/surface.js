// An underlying's surface: each smile against its quotes, its density, and the term structure.

import { route } from '../api.js';
import { curveChart, legend } from '../charts/curves.js';
import { linearAxis } from '../charts/scales.js';
import { h } from '../dom.js';
import * as format from '../format.js';
import { RELAXED } from '../scope.js';
import { field, select } from './controls.js';
import { figure } from './figures.js';
import { card, loaded, pair } from './layout.js';
import { rate } from './market.js';
import { table } from './table.js';

/** Less than this is no difference between two vols on a chart. */
const VISIBLE = 1e-4;
const SHOWN_ARBITRAGE = 20;

const strikeOf = (x) => format.level(Number(x.toPrecision(6)));
const axis = (curves, key, options) =>
  linearAxis(
    curves.flatMap((curve) => curve.points.flatMap((p) => (key === 'y' && p.span ? p.span : [p[key]]))),
    options,
  );

export function surfaceCards(scope, underlying, query) {
  const resource = scope.read('surface', route`markets/${underlying}/surface`, { pace: RELAXED, about: { underlying } });
  if (resource.error?.status === 404) return false; // no position has read it
  return loaded(resource, ({ smiles, term, arbitrage }) => {
    if (!smiles.length) return false;
    const smile = smiles.find((s) => s.expiry === query.expiry) ?? smiles.find((s) => s.years >= 0.08) ?? smiles.at(-1);
    const expiries = smiles.map((s) => [s.expiry, format.when(s.expiry)]);
    return [
      arbitrage.length > 0 && arbitrageCard(arbitrage),
      card(
        'smile',
        'Smile',
        { note: `The forward is ${strikeOf(smile.forward)}.`, actions: field('Expiry', select('expiry', smile.expiry, expiries)) },
        smileChart(smile),
      ),
      pair(
        card('density', 'Density', { note: `Of the price on ${format.when(smile.expiry)}.` }, densityChart(smile)),
        card('term', 'Term structure', { note: 'The vol at the forward.' }, termChart(term, smiles)),
      ),
    ];
  });
}

function smileChart({ curve, points, quotes = [] }) {
  const stop = (p, y, lines) => ({ x: p.strike, y, title: `Strike ${strikeOf(p.strike)}`, lines });
  const line = (key) => curve.map((p) => stop(p, p[key], [['Vol', format.percent(p[key])]]));
  const spread = (q) => [
    ['Bid', format.percent(q.bid)],
    ['Ask', format.percent(q.ask)],
  ];
  const curves = [
    quotes.length
      ? { name: 'Bid and ask', look: 'hue-1', draw: 'spans', points: quotes.map((q) => ({ ...stop(q, (q.bid + q.ask) / 2, spread(q)), span: [q.bid, q.ask] })) }
      : { name: 'Published points', look: 'hue-1', draw: 'dots', points: points.map((p) => stop(p, p.vol, [['Published', format.percent(p.vol)]])) },
    { name: 'Smile', look: 'hue-0', draw: 'line', points: line('vol') },
    curve.some((p) => Math.abs(p.vol - p.sound_vol) > VISIBLE) && {
      name: 'Without arbitrage',
      look: 'hue-2 dash-1',
      draw: 'line',
      points: line('sound_vol'),
    },
  ].filter(Boolean);
  const axes = { xAxis: axis(curves, 'x', { pad: 0.02 }), yAxis: axis(curves, 'y', { label: rate }), xTitle: 'Strike', height: 320 };
  return h('div.chart', curveChart('Implied vol against the strike', curves, axes), legend(curves));
}

function densityChart({ curve }) {
  const peak = Math.max(...curve.map((p) => p.density));
  const likely = (p) => p.density > peak / 1000;
  const points = curve
    .slice(curve.findIndex(likely), curve.findLastIndex(likely) + 1)
    .map((p) => ({ x: p.strike, y: p.density, title: `Price ${strikeOf(p.strike)}`, lines: [['Density', format.estimate(p.density)]] }));
  const curves = [{ name: 'Density', look: 'hue-0', draw: 'line', points }];
  const axes = { xAxis: axis(curves, 'x', { pad: 0.02 }), yAxis: axis(curves, 'y', { fromZero: true }), xTitle: 'Price', height: 240 };
  return h('div.chart', curveChart('The density of the price', curves, axes));
}

function termChart(term, smiles) {
  const stop = (p, title) => ({ x: p.years, y: p.vol, title, lines: [['Vol', format.percent(p.vol)]] });
  const curves = [
    { name: 'Expiries', look: 'hue-1', draw: 'dots', points: smiles.map((s) => stop(s, format.when(s.expiry))) },
    { name: 'Vol', look: 'hue-0', draw: 'line', points: term.map((p) => stop(p, `${format.amount(p.years)} years`)) },
  ];
  const axes = { xAxis: axis(curves, 'x', { fromZero: true }), yAxis: axis(curves, 'y', { label: rate }), xTitle: 'Years', height: 240 };
  return h('div.chart', curveChart('The vol at the forward against time', curves, axes));
}

function arbitrageCard(cases) {
  const cut = cases.length > SHOWN_ARBITRAGE && ` These are the ${SHOWN_ARBITRAGE} largest.`;
  return card(
    'arbitrage',
    'Arbitrage',
    { note: ['Vanillas are priced at these points as published. Local vol uses the nearest surface without arbitrage.', cut] },
    table(
      'Arbitrage',
      [
        { label: 'Points', wrap: true, cell: (a) => format.capital(a.message) },
        { label: 'Gain', unit: 'of the forward', number: true, cell: (a) => figure(a.gain, format.estimate, { field: 'gain' }) },
      ],
      cases.slice(0, SHOWN_ARBITRAGE),
    ),
  );
}

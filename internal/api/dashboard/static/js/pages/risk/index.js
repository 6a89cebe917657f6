// The pages of risk, and what they share: the choice of books and of a currency.

import { h, redraw } from '../../dom.js';
import { href } from '../../router.js';
import { catalogue, field, filter, select, toolbar, verbatim } from '../../ui/controls.js';
import { card, heading, loaded } from '../../ui/layout.js';
import { noBooks } from '../books.js';
import { backtest } from './backtest.js';
import { buckets } from './buckets.js';
import { margin, stress } from './stress.js';
import { valueAtRisk } from './var.js';

const VIEWS = [
  { name: 'var', label: 'Value at risk', view: valueAtRisk, about: 'Past changes between official closes, applied to today’s positions.' },
  { name: 'backtest', label: 'Backtest', view: backtest, about: 'Each day’s value at risk against the next day’s P&L on the unchanged book.' },
  { name: 'stress', label: 'Stress', view: stress, about: 'The named scenarios, and a repeat of any two dates.' },
  { name: 'margin', label: 'Margin', view: margin, about: 'An estimate of portfolio margin: each underlying’s worst loss over ten moves of its spot.' },
  { name: 'buckets', label: 'Buckets', view: buckets, about: 'Where the Greeks are: by expiry, strike, pillar, dividend and spot.' },
];

export function risk(scope, query) {
  const current = VIEWS.find((v) => v.name === query.view) ?? VIEWS[0];
  const { resource: known, books, underlyings } = catalogue(scope, query.book);
  const settings = scope.read('settings', 'risk/settings');
  const tab = (v) =>
    h('a', { href: href('risk', { view: v.name, book: query.book, currency: query.currency }), 'aria-current': v === current ? 'page' : null }, v.label);
  const title = [heading(current.label, { below: current.about }), h('nav.tabs', { key: 'tabs', 'aria-label': 'Risk' }, VIEWS.map(tab))];
  if (!books.length) return [title, card('risk', null, {}, loaded(known, noBooks))];
  if (!settings.data) return [title, loaded(settings)];

  const totals = known.data.items.filter((b) => !query.book || b.book === query.book).flatMap((b) => b.totals);
  const held = [...new Set(totals.toSorted((a, b) => b.positions - a.positions).map((t) => t.currency))].filter(Boolean);
  const firms = settings.data.reporting_currency;
  const currency = query.currency ?? (held.length > 1 ? (firms ?? held[0]) : held[0]);
  const currencies = [...new Set([...known.data.items.flatMap((b) => b.totals.map((t) => t.currency)), firms])].filter(Boolean).sort();
  const subject = { book: query.book, reporting_currency: currency };
  const controls = (resource, ...more) =>
    card(
      'settings',
      null,
      {},
      toolbar(
        filter('Book', 'book', query, books),
        currency && field('Currency', select('currency', currency, verbatim(currencies))),
        more,
        resource && h('button', { key: 'again', name: 'recalculate', onclick: () => (resource.fetch(), redraw()) }, 'Recalculate'),
      ),
    );
  return [title, h('div.results', { key: current.name }, current.view({ scope, query, subject, controls, underlyings, settings: settings.data }))];
}

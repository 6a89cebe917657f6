// The reporting currency: its control, and what a page says about the rates behind its figures.

import { h } from '../dom.js';
import * as format from '../format.js';
import { allBooks, field, select, verbatim } from './controls.js';
import { badge, name } from './figures.js';
import { notice } from './layout.js';

const WIDELY_USED = ['USD', 'EUR', 'GBP', 'JPY', 'CHF'];

/** The currencies of the books, the one with the most positions first. */
export function heldCurrencies(books) {
  const totals = books.flatMap((book) => book.totals).filter((total) => total.currency);
  return [...Map.groupBy(totals, (total) => total.currency)]
    .map(([currency, group]) => [currency, group.reduce((sum, total) => sum + total.positions, 0)])
    .sort((a, b) => b[1] - a[1])
    .map(([currency]) => currency);
}

/** Chooses the address's `currency`. Unless one is required, amounts can also stay in their own. */
export function currencySelect(scope, chosen, { label = 'Report in', required, pace = { every: 30_000 } } = {}) {
  const held = heldCurrencies(allBooks(scope, pace).data?.items ?? []);
  const choices = verbatim([...new Set([...held, ...WIDELY_USED])].sort());
  return field(label, select('currency', chosen, required ? choices : [['', 'Own currencies'], ...choices]));
}

const entries = (names) => names.map((currency) => h('span.entry', name(currency)));

/** Warns of the rates that an answer lacked, or that were stale. */
export function rateNotices({ reporting_currency: currency, missing_rates: missing = [], stale_rates: stale = [] }) {
  return [
    missing.length > 0 &&
      notice(
        'bad',
        h('strong', 'No exchange rate. '),
        'Amounts in ',
        entries(missing),
        ' that need it are left out of the figures in ',
        name(currency),
        '. Publish a currency pair, with its base_currency and a tick.',
      ),
    stale.length > 0 && notice('warn', 'Converted at a stale rate: ', entries(stale)),
  ];
}

const source = (pair) => `${pair.underlying} ${format.level(pair.spot)} at ${format.dayAndClock(pair.spot_time)}`;

/** The rates that an answer used. Each names its pairs on hovering. */
export function rateStrip({ reporting_currency: currency, rates = [] }) {
  const entry = (r) =>
    h(
      'span',
      { 'data-key': r.currency, title: r.pairs?.map(source).join('\n') },
      '1 ',
      name(r.currency),
      ' = ',
      h('b', format.plain(Number(r.rate.toPrecision(6)))),
      ' ',
      name(currency),
      r.stale && [' ', badge('warn', 'Stale')],
    );
  return rates.length > 0 && h('p.strip.rates', rates.map(entry));
}

// The firm's view: all books as one, in one currency.

import { h } from '../dom.js';
import * as format from '../format.js';
import { CASH_GREEKS, hasFigures, THETA, unitOf, VEGA } from '../risk.js';
import { href } from '../router.js';
import { LIVE } from '../scope.js';
import { currencySelect, rateNotices, rateStrip } from './currency.js';
import { absent, badge, figure, gainOrLoss, name, totalMarks } from './figures.js';
import { card, loaded, stats } from './layout.js';
import { table } from './table.js';
import { dayPnL, sumColumns, sumFigure } from './tables.js';

export const firmTotals = (scope, currency) => scope.read('firm', 'totals', { query: { reporting_currency: currency }, pace: LIVE });

/** The headline figures, with the rates that made them. */
export function firmCard(scope, resource, currency) {
  const total = resource.data;
  const left = total?.unconverted ?? [];
  return [
    total && rateNotices(total),
    card(
      'firm',
      ['All books in ', name(total?.currency ?? currency)],
      {
        actions: [
          left.length > 0 && badge('bad', `Leaves out ${left.map(unitOf).join(', ')}`, { title: 'There is no rate to convert them by' }),
          total && totalMarks(total, {}),
          currencySelect(scope, currency, { required: true, pace: LIVE }),
        ],
      },
      loaded(resource, (t) => [headline(t, t.positions > 0 || left.length === 0), rateStrip(t)]),
    ),
  ];
}

function headline(total, converted) {
  const shown = (content) => (converted ? content : absent('Nothing could be converted'));
  const since = total.day_pnl_since;
  const longer = (label, field) => ({ label, unit: 'to date', value: shown(hasFigures(total) ? gainOrLoss(total[field], { field }) : absent()) });
  return stats([
    { label: 'Value', unit: format.counted(total.positions, 'position'), value: shown(sumFigure(total, { field: 'value' })) },
    { label: 'Day P&L', unit: since && `since ${since}`, value: shown(dayPnL(total, since)) },
    longer("Month's P&L", 'month_pnl'),
    longer("Year's P&L", 'year_pnl'),
    ...[CASH_GREEKS[0], VEGA, THETA].map((greek) => ({ label: greek.label, unit: greek.unit, value: shown(sumFigure(total, greek)) })),
  ]);
}

/** Each underlying's risk, netted over the books, above the firm's total. */
export function netRiskCard(resource) {
  const label = (row) =>
    h(
      'div.line',
      h('a.name', { href: href('positions', { underlying: row.underlying }), title: row.books.join(', ') }, name(row.underlying)),
      row.currency !== resource.data.currency && badge('bad', `In ${unitOf(row)}`, { title: 'It has no rate, and is not in the total' }),
      totalMarks(row, { underlying: row.underlying }),
    );
  const spot = (row) => [figure(row.spot, format.level, { field: 'spot' }), h('span.suffix', name(row.original_currency ?? row.currency))];
  return card(
    'net-risk',
    'Net risk by underlying',
    { note: resource.data && ['Over all books, with amounts in ', name(resource.data.currency), '.'] },
    loaded(resource, (total) =>
      table(
        'Net risk by underlying',
        [
          { label: 'Underlying', cell: label, foot: () => 'Total' },
          { label: 'Spot', number: true, minor: true, cell: spot },
          ...sumColumns({ live: true, since: total.day_pnl_since, shares: true }),
        ],
        total.underlyings,
        { key: (row) => row.underlying, totals: total.positions > 0 ? [total] : [] },
      ),
    ),
  );
}

// The tables that several pages share: totals, valuations and events.

import { h } from '../dom.js';
import * as format from '../format.js';
import { CASH_GREEKS, describe, GREEKS, hasFigures, unitOf } from '../risk.js';
import { href } from '../router.js';
import {
  absent,
  badge,
  barrierDistance,
  bookLink,
  figure,
  flagMarks,
  gainOrLoss,
  name,
  positionMarks,
  runOf,
  time,
  totalMarks,
  tradeLink,
} from './figures.js';
import { table } from './table.js';

const NONE_VALUED = 'No position could be valued';

/** One of a total's figures. It links to its run, if it has a single one. */
export function sumFigure(sum, { field, per = 1 }) {
  if (!hasFigures(sum)) return absent(NONE_VALUED);
  return figure(sum[field] / per, format.amount, { field, run: runOf(sum), primary: field === 'value' });
}

export function dayPnL(sum, since) {
  if (sum.day_pnl != null) return gainOrLoss(sum.day_pnl, { field: 'day_pnl', run: runOf(sum) });
  return absent(since ? 'A position failed, now or at the close' : 'No end of day has run yet');
}

const sumColumn = (label, unit, cell, more) => ({ label, unit, number: true, cell, foot: cell, ...more });

/** A figure in shares, which a total has only if it is of one underlying. */
const inShares = (sum, field) => sum[field] !== undefined && sumFigure(sum, { field });

/** The columns of a total. With `live`, they include the day's P&L since a date, and with `shares` the delta in shares. */
export const sumColumns = ({ live, since, shares } = {}) => [
  sumColumn('Positions', null, (sum) => figure(sum.positions, format.plain, { field: 'positions' }), { minor: true }),
  sumColumn('Value', null, (sum) => h('strong', sumFigure(sum, { field: 'value' }))),
  live && sumColumn('Day P&L', since && `since ${since}`, (sum) => dayPnL(sum, since)),
  shares && sumColumn('Delta', 'in shares', (sum) => inShares(sum, 'delta')),
  ...CASH_GREEKS.map((greek) => sumColumn(greek.label, greek.unit, (sum) => sumFigure(sum, greek))),
];

export const currencyColumn = { label: 'Currency', cell: (sum) => h('span.currency', name(unitOf(sum))) };

/** One of a valuation's figures, linked to its run. */
export const valuationFigure = (v, field, formatter, x = v[field]) =>
  figure(x, formatter, { field, run: runOf(v), primary: field === 'value' });

/** A Greek of the whole position. */
export const positionGreek = (v, { field, per }) => valuationFigure(v, field, format.amount, (v[field] * v.quantity * v.multiplier) / per);

export const valueWithCurrency = (v) => [h('strong', valuationFigure(v, 'value', format.amount)), h('span.suffix', name(v.currency))];

export const tradeCell = (v) => [h('div.line', tradeLink(v.trade_id), positionMarks(v)), h('small.terms', describe(v))];

export const valuationOptions = { key: (v) => v.trade_id, fault: (v) => v.reason };

const POSITION_UNITS = { delta: 'in shares', gamma: 'per 1 of spot' };

const totalLabel = (total) =>
  h('div.line', h('span', { title: format.counted(total.positions, 'position') }, 'Total in ', name(unitOf(total))), totalMarks(total));

/** totals, if given, are those of the whole list that the valuations are a page of. */
export function valuationTable(valuations, sorting, totals) {
  return table(
    'Positions',
    [
      { label: 'Trade', sort: 'trade_id', wrap: true, cell: tradeCell, foot: totalLabel },
      { label: 'Book', sort: 'book', minor: true, cell: (v) => bookLink(v.book) },
      {
        label: 'Underlying',
        unit: 'and spot',
        sort: 'underlying',
        minor: true,
        cell: (v) => [h('span.name', name(v.underlying)), h('small', valuationFigure(v, 'spot', format.level))],
      },
      { label: 'Expiry', sort: 'expiry', minor: true, cell: (v) => time(v.expiry, (expiry) => expiry.slice(0, 10)) },
      {
        label: 'Quantity',
        sort: 'quantity',
        minor: true,
        number: true,
        cell: (v) => [format.plain(v.quantity), v.multiplier !== 1 && h('small', `× ${format.plain(v.multiplier)}`)],
      },
      { label: 'Value', sort: 'value', figure: true, cell: valueWithCurrency, foot: (total) => sumFigure(total, { field: 'value' }) },
      { label: 'Price', unit: 'of one unit', sort: 'price', figure: true, cell: (v) => valuationFigure(v, 'price', format.price) },
      ...GREEKS.slice(0, -1).map((greek) => ({
        label: greek.label,
        unit: POSITION_UNITS[greek.field] ?? greek.unit,
        sort: `position_${greek.field}`,
        figure: true,
        cell: (v) => positionGreek(v, greek),
        foot: (total) => (greek.field in POSITION_UNITS ? inShares(total, greek.field) : sumFigure(total, greek)),
      })),
      { label: 'To barrier', unit: 'of spot', sort: 'barrier_distance', number: true, cell: barrierDistance },
    ],
    valuations,
    { ...valuationOptions, sorting, totals },
  );
}

const EVENT_TONES = { 'knock-out': 'bad', 'knock-in': 'info', correction: 'warn' };

export function eventName(e) {
  if (e.kind === 'exercise' && e.quantity > 0) return 'Assignment'; // it buys a short position back
  if (e.kind === 'split' && !e.quantity) return 'Adjustment'; // for a special dividend
  return format.capital(e.kind) + (e.corrects ? ` of no. ${e.corrects}` : '');
}

const signed = (quantity) => (quantity > 0 ? '+' : '') + format.plain(quantity);

export function eventTable(events, { ofOneTrade } = {}) {
  return table(
    'Events',
    [
      ofOneTrade && { label: 'No.', cell: (e) => e.number },
      {
        label: 'Event',
        cell: (e) =>
          h('span.marks', badge(EVENT_TONES[e.kind] ?? 'quiet', eventName(e)), flagMarks(e.flags), e.corrected_by && badge('warn', 'Undone')),
      },
      !ofOneTrade && { label: 'Trade', cell: (e) => tradeLink(e.trade_id) },
      { label: 'Time', minor: !ofOneTrade, cell: (e) => time(e.time) },
      ofOneTrade && events.some((e) => e.action_id) && { label: 'Action', minor: true, cell: (e) => e.action_id && name(e.action_id) },
      ofOneTrade &&
        events.some((e) => e.quantity) && {
          label: 'Quantity',
          number: true,
          cell: (e) => Boolean(e.quantity) && figure(e.quantity, signed, { field: 'quantity' }),
        },
      {
        label: 'Tick',
        number: true,
        minor: true,
        cell: (e) => [figure(e.tick?.price, format.level, { field: 'tick' }), e.tick?.bar && h('small', 'High or low of a bar')],
      },
      {
        label: 'Cash flow',
        number: true,
        cell: (e) => e.cash_flow !== 0 && [gainOrLoss(e.cash_flow, { field: 'cash_flow' }), h('span.suffix', name(e.currency))],
      },
    ],
    events,
    { key: (e) => `${e.trade_id} ${e.number}`, kind: (e) => e.corrected_by && 'undone' },
  );
}

/** Flattens books into a row for each of their totals, and gives the options of a table that groups them. */
export function perBookAndUnit(books) {
  const rows = books.flatMap(({ book, totals }) => totals.map((total, i) => ({ ...total, book, first: i === 0 })));
  return { rows, options: { key: (row) => `${row.book} ${unitOf(row)}`, kind: (row) => !row.first && 'continued' } };
}

/** A book's underlyings, grouped under the total of each currency. filter, if given, selects its live positions. */
export function underlyingTable({ totals, underlyings = [], day_pnl_since: since }, filter) {
  const rows = totals.flatMap((total) => [{ ...total, isTotal: true }, ...underlyings.filter((e) => unitOf(e) === unitOf(total))]);
  const label = (row) => {
    if (row.isTotal) return h('div.line', currencyColumn.cell(row), 'Total', totalMarks(row, filter));
    const narrowed = filter && { ...filter, underlying: row.underlying };
    return h(
      'div.line',
      h(filter ? 'a.name' : 'span.name', { href: narrowed && href('positions', narrowed) }, name(row.underlying)),
      totalMarks(row, narrowed),
    );
  };
  return table(
    'Totals by underlying',
    [
      { label: 'Underlying', cell: label },
      { label: 'Spot', number: true, cell: (row) => !row.isTotal && figure(row.spot, format.level, { field: 'spot', run: runOf(row) }) },
      ...sumColumns({ live: Boolean(filter), since, shares: true }),
    ],
    rows,
    { key: (row) => (row.isTotal ? `total ${unitOf(row)}` : `of ${row.underlying}`), kind: (row) => row.isTotal && 'total' },
  );
}

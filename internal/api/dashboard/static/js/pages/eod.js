// An end of day: each book's closing totals, and the explanation of its P&L since the close before.

import { askAll, route } from '../api.js';
import { waterfall } from '../charts/waterfall.js';
import { h } from '../dom.js';
import * as format from '../format.js';
import { addByUnit, chosenUnit, hasFigures, unitOf } from '../risk.js';
import { go, href } from '../router.js';
import { catalogue, csvButton, field, filter, select, toolbar, unitSwitch, verbatim } from '../ui/controls.js';
import { currencySelect, rateNotices, rateStrip } from '../ui/currency.js';
import { absent, badge, bookLink, gainOrLoss, name, totalMarks, tradeLink } from '../ui/figures.js';
import { card, command, empty, heading, loaded, notice } from '../ui/layout.js';
import { modelRisk } from '../ui/models.js';
import { pagedList, table } from '../ui/table.js';
import { currencyColumn, perBookAndUnit, sumColumns, underlyingTable, valuationTable } from '../ui/tables.js';

/** They add up to the P&L. */
const PARTS = ['delta', 'gamma', 'vega', 'theta', 'rho', 'new', 'amended', 'ended', 'cash_flows', 'unexplained'];
const partsOf = (between) => (between.reporting_currency ? [...PARTS, 'fx'] : PARTS);

const TITLE = 'End of day';
const labelOf = (part) => part === 'fx' ? 'FX' : format.capital(format.words(part));

export function endOfDay(scope, query) {
  const list = scope.resource('revisions', null, (signal) => askAll('eod', { signal }), { pace: { every: 5000 } });
  const revisions = list.data?.items ?? [];
  if (!revisions.length) {
    const advice = [
      'It values every position at the close, and explains the P&L since the close before. Ask for one with',
      command('tickmark eod --date YYYY-MM-DD'),
    ];
    return [
      heading(TITLE),
      card(
        'eod',
        null,
        {},
        loaded(list, () => empty('No end of day has run yet', advice)),
      ),
    ];
  }
  const dates = [...new Set(revisions.map((r) => r.date))];
  const date = query.date ?? dates[0];
  const ofDate = revisions.filter((r) => r.date === date);
  // Naming the revision keeps all parts of the page on the same one.
  const selection = { revision: query.revision ?? ofDate[0]?.revision, book: query.book };
  const converted = { ...selection, reporting_currency: query.currency };
  const report = scope.read(`report ${date}`, route`eod/${date}`, { query: converted });
  const earlier = revisions.filter((r) => r.latest && r.date < date);
  const before = earlier.find((r) => r.date === query.from) ?? earlier[0];
  const between = before && { ...converted, from: before.date, from_revision: before.revision };
  const numbered = ofDate.map((r) => [r.revision, `${r.revision}, stored ${format.recent(r.stored_at)}${r.latest ? ' (latest)' : ''}`]);
  return [
    heading(TITLE, { below: 'Closing values, and where the P&L came from. A correction makes a new revision; the old ones stay.' }),
    card(
      'selection',
      null,
      {},
      toolbar(
        field(
          'Date',
          select('date', date, verbatim(dates), (chosen) => go(href('eod', { date: chosen, book: query.book, unit: query.unit, currency: query.currency }))),
        ),
        field('Revision', select('revision', selection.revision, numbered)),
        earlier.length > 1 && field('P&L since', select('from', before.date, startingPoints(earlier, date))),
        filter('Book', 'book', query, catalogue(scope).books),
        currencySelect(scope, query.currency),
      ),
    ),
    loaded(report, (data) => [
      caveats(data, ofDate[0]),
      !between && rateNotices(data),
      between ? pnlByBook(scope, query, date, between) : notice('quiet', 'This is the first end of day, so there is no P&L to explain.'),
      card(
        'totals',
        'Closing totals',
        { note: !query.book && 'Choose a book to see its underlyings and their runs.' },
        closingTotals(data.books, query),
        rateStrip(data),
      ),
      between && pnlByTrade(scope, date, between),
      modelRisk(scope, date, { revision: selection.revision, book: query.book }),
      closingPositions(scope, date, selection),
    ]),
  ];
}

/** The closes that a P&L can start from, with those marked that give the month's and the year's. */
function startingPoints(earlier, date) {
  const lastBefore = (prefix) => earlier.find((r) => r.date < prefix);
  const [month, year] = [lastBefore(date.slice(0, 7)), lastBefore(date.slice(0, 4))];
  return earlier.map((r) => [r.date, r.date + (r === year ? ' (year to date)' : r === month ? ' (month to date)' : '')]);
}

function caveats(report, latest) {
  const stale = (p) => h('span.entry', name(p.underlying), p.spot_time && ` (${format.dayAndClock(p.spot_time)})`);
  return [
    latest?.revision > report.revision && notice('warn', `Revision ${latest.revision} has replaced this one.`),
    report.provisional && notice('warn', h('strong', 'Provisional. '), "It was run before an underlying's closing time."),
    report.failed > 0 &&
      notice(
        'bad',
        `${format.plain(report.failed)} of ${format.counted(report.positions, 'position')} could not be valued, and the figures leave them out.`,
      ),
    report.stale_prices.length > 0 && notice('warn', 'Closing prices from an earlier day: ', report.stale_prices.map(stale)),
    report.flagged &&
      notice(
        'warn',
        'Flagged, and worth a look: ',
        report.flagged.map(({ underlying, flags }, i) => [
          i > 0 && '; ',
          h('a', { href: href('market', { id: underlying }) }, name(underlying)),
          ` (${flags.map(format.words).join(', ')})`,
        ]),
      ),
  ];
}

const partColumns = (between) =>
  ['pnl', ...partsOf(between)].map((field) => ({
    label: field === 'pnl' ? 'P&L' : labelOf(field),
    figure: true,
    cell: (row) => part(row, field),
    foot: (total) => part(total, field),
  }));

function part(row, field) {
  const amount = h(field === 'pnl' ? 'strong' : 'span', { class: row[field] === 0 && 'nil' }, gainOrLoss(row[field], { field }));
  return row.positions === undefined || hasFigures(row) ? amount : absent('No position could be valued on both days');
}

function pnlByBook(scope, query, date, between) {
  const summary = scope.read(`pnl ${date}`, route`eod/${date}/pnl`, { query: { ...between, limit: 1 } });
  const note = `Since the close of ${between.from}, revision ${between.from_revision}. Each part is an amount of money, and they add up to the P&L.`;
  const explained = ({ books }) => {
    const { rows, options } = perBookAndUnit(books);
    if (!rows.length) return card('explain', 'P&L explain', {}, empty('No position on either day'));
    const totals = addByUnit(rows, ['positions', 'failed', 'pnl', ...partsOf(between)]);
    const total = chosenUnit(totals, query.unit);
    const parts = partsOf(between).map((field) => ({ label: labelOf(field), value: total[field] }));
    return card(
      'explain',
      ['P&L explain in ', name(unitOf(total))],
      { note, actions: [totalMarks(total), unitSwitch(totals, total)] },
      hasFigures(total) && h('div.chart', waterfall('The parts of the P&L', parts, { label: 'P&L', value: total.pnl }, unitOf(total))),
      table('P&L by book', [...bookColumns(), ...partColumns(between)], rows, { ...options, totals: books.length > 1 ? totals : [] }),
    );
  };
  return [summary.data && rateNotices(summary.data), loaded(summary, explained)];
}

function pnlByTrade(scope, date, between) {
  const path = route`eod/${date}/pnl`;
  const { resource, pager } = pagedList(scope, `trades ${date}`, path, { query: between, limit: 15 });
  const byTrade = (page) => [
    table(
      'P&L by trade',
      [
        {
          label: 'Trade',
          cell: (row) => [
            h('div.line', tradeLink(row.trade_id), row.change !== 'held' && badge('info', labelOf(row.change))),
            h('small', name(row.book)),
          ],
        },
        currencyColumn,
        ...partColumns(between),
      ],
      page.items,
      { key: (row) => `${row.trade_id} ${row.book}`, fault: (row) => row.reason },
    ),
    pager(page),
  ];
  return card('trades', 'P&L by trade', { actions: csvButton(scope, path, between, `pnl-${date}.csv`) }, loaded(resource, byTrade));
}

const bookColumns = (link = bookLink) => [
  { label: 'Book', cell: (row) => row.first && link(row.book), foot: () => 'Total' },
  { ...currencyColumn, cell: (row) => h('div.line', currencyColumn.cell(row), totalMarks(row)), foot: currencyColumn.cell },
];

function closingTotals(books, query) {
  if (!books.length) return empty('No position counted on this day');
  if (query.book && books.length === 1) return underlyingTable(books[0]);
  const { rows, options } = perBookAndUnit(books);
  const narrow = (book) => h('a.name', { href: href('eod', { ...query, book }) }, name(book));
  return table('Closing totals', [...bookColumns(narrow), ...sumColumns()], rows, options);
}

function closingPositions(scope, date, selection) {
  const path = route`eod/${date}/valuations`;
  const { resource, pager } = pagedList(scope, `closing ${date}`, path, { query: selection, limit: 15 });
  return card(
    'closing',
    'Closing valuations',
    { actions: csvButton(scope, path, { ...selection, units: 'desk' }, `valuations-${date}.csv`) },
    loaded(resource, (page) => [valuationTable(page.items), pager(page)]),
  );
}

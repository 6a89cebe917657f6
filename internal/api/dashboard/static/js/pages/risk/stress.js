// The named scenarios, and the estimate of margin.

import { h } from '../../dom.js';
import * as format from '../../format.js';
import { calculation } from '../../jobs.js';
import { hasFigures, unitOf } from '../../risk.js';
import { refine } from '../../router.js';
import { field, named, saveButton, segments } from '../../ui/controls.js';
import { bookLink, figure, gainOrLoss, name, totalMarks, tradeLink } from '../../ui/figures.js';
import { card, command, empty, pair, stats } from '../../ui/layout.js';
import { table } from '../../ui/table.js';
import { failureCard, largest, rateNotices, sizeBar } from './parts.js';

const LISTED = 15;
const percent = (x) => `${format.shift(100 * x)}%`;

const GROUPS = {
  underlying: { label: 'Underlying', cell: (g) => name(g.underlying) },
  book: { label: 'Book', cell: (g) => [bookLink(g.book), ' ', name(g.underlying)] },
  trade: { label: 'Trade', cell: (g) => tradeLink(g.trade_id) },
};

const pnlColumns = (rows) => {
  const most = largest(rows.map((row) => row.pnl));
  return [
    { label: 'P&L', number: true, cell: (r) => [gainOrLoss(hasFigures(r) ? r.pnl : null, { field: 'pnl' }), h('span.suffix', name(unitOf(r)))] },
    { label: 'Size', minor: true, cell: (r) => [sizeBar(r.pnl, most, r.pnl < 0 ? 'bad' : 'good'), ' ', totalMarks(r)] },
  ];
};

export function stress({ scope, query, subject, controls, settings }) {
  const date = (label, key) => field(label, h('input', { type: 'date', name: key, value: query[key], onchange: (event) => refine({ [key]: event.target.value }) }));
  const dates = [date('Repeat the moves from', 'from'), date('To', 'to')];
  const repeat = query.from && query.to ? [{ name: `${query.from} to ${query.to}`, from: query.from, to: query.to }] : [];
  if (!repeat.length && !settings.scenarios.length) {
    const advice = ['Choose two dates above, or list scenarios in a file:', command('tickmark up --risk examples/risk.yaml')];
    return [controls(null, dates), card('none', null, {}, empty('No scenario has a name', advice))];
  }
  const run = calculation(scope, 'stress', 'scenarios', { ...subject, scenarios: repeat, named: settings.scenarios });
  return [
    controls(run.resource, dates),
    run.show((data) => {
      const rows = data.items.flatMap((item) => item.totals.map((total) => ({ name: item.name, ...total })));
      const chosen = rows.find((row) => row.name === query.scenario)?.name ?? rows.toSorted((a, b) => a.pnl - b.pnl)[0].name;
      const choose = (row) => h('button.link', { 'aria-pressed': row.name === chosen, onclick: () => refine({ scenario: row.name }) }, name(row.name));
      const only = chosen === repeat[0]?.name ? { scenarios: repeat } : { named: [chosen] };
      return [
        rateNotices(data),
        pair(
          card(
            'scenarios',
            'Each scenario',
            { note: 'Choose one to see where its P&L comes from.', actions: saveButton(scope, 'stress', () => run.save('items', 'stress.csv')) },
            table('Scenarios', [{ label: 'Scenario', wrap: true, cell: choose }, ...pnlColumns(rows)], rows, { key: (row) => `${row.name} ${unitOf(row)}` }),
          ),
          breakdown(scope, query, chosen, { ...subject, ...only }),
        ),
        failureCard(data.failures),
      ];
    }),
  ];
}

function breakdown(scope, query, title, body) {
  const by = Object.hasOwn(GROUPS, query.by) ? query.by : 'underlying';
  const run = calculation(scope, 'breakdown', 'scenarios', { ...body, by });
  const actions = [segments('Divided by', 'by', by, named(Object.keys(GROUPS))), saveButton(scope, 'breakdown', () => run.save('items', `stress-by-${by}.csv`))];
  return card(
    'breakdown',
    name(title),
    { note: `Up to ${LISTED}, worst first.`, actions },
    run.show(({ items: [{ groups }] }) => {
      const rows = groups.toSorted((a, b) => a.pnl - b.pnl).slice(0, LISTED);
      const shown = rows[0].trade_id ? 'trade' : rows[0].book ? 'book' : 'underlying'; // the answer may be to the choice before
      return table('Parts of the scenario', [GROUPS[shown], ...pnlColumns(rows)], rows);
    }),
  );
}

export function margin({ scope, subject, controls }) {
  const run = calculation(scope, 'margin', 'margin', subject);
  return [
    controls(run.resource),
    run.show((m) => {
      const most = largest(m.items.map((row) => row.margin));
      const total = (t) => ({ label: 'Estimated margin', value: figure(t.margin, format.amount, { field: 'margin' }), unit: [name(unitOf(t)), ' ', totalMarks(t)] });
      return [
        rateNotices(m),
        card('headline', null, {}, stats(m.totals.map(total))),
        card(
          'underlyings',
          'By underlying',
          { note: 'A broker’s figure will differ: it has minimums and offsets of its own.', actions: saveButton(scope, 'margin', () => run.save('items', 'margin.csv')) },
          table(
            'Margin',
            [
              { label: 'Underlying', cell: (row) => [name(row.underlying), ' ', totalMarks(row)] },
              { label: 'Range', number: true, minor: true, cell: (row) => `${percent(row.down)} to ${percent(row.up)}` },
              { label: 'Worst at', number: true, cell: (row) => row.margin > 0 && percent(row.spot_shift) },
              { label: 'Margin', number: true, cell: (row) => [figure(row.margin, format.amount), h('span.suffix', name(row.currency))] },
              { label: 'Size', minor: true, cell: (row) => sizeBar(row.margin, most, 'info') },
            ],
            m.items.toSorted((a, b) => b.margin - a.margin),
          ),
        ),
        failureCard(m.failures),
      ];
    }),
  ];
}

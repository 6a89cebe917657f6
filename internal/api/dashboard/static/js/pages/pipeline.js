// How far ingest and the pricers are behind their inputs.

import { ask } from '../api.js';
import { historyChart } from '../charts/history.js';
import { h } from '../dom.js';
import * as format from '../format.js';
import { badge, figure, name, time } from '../ui/figures.js';
import { card, heading, loaded, notice, pair, stats } from '../ui/layout.js';
import { table } from '../ui/table.js';

const WORRYING_LAG_SECONDS = 10;
const SAMPLES = 300;

/** What is wrong with the pipeline, in words, if anything is. */
export function troubleIn({ halted, unowned, backlog, lag_seconds: lag, storage }) {
  if (halted) return `reading has halted on ${format.plain(halted)} of the lanes and partitions`;
  if (unowned) return `no worker holds ${format.plain(unowned)} of the lanes and partitions`;
  if (storage?.slowed_to_seconds) {
    return `the database is running out of room, so ticks revalue positions only every ${format.duration(storage.slowed_to_seconds)}`;
  }
  return (
    backlog > 0 &&
    lag > WORRYING_LAG_SECONDS &&
    `the pipeline is ${format.duration(lag)} behind, with ${format.counted(backlog, 'message')} waiting`
  );
}

export function pipeline(scope) {
  const samples = (scope.state.samples ??= []);
  const load = async (signal) => {
    const data = await ask('pipeline', { signal });
    const lines = [
      ['Lag', format.duration(data.lag_seconds)],
      ['Backlog', format.plain(data.backlog)],
    ];
    samples.push({ time: new Date().toISOString(), value: 1000 * data.lag_seconds, lines });
    samples.splice(0, samples.length - SAMPLES);
    return data;
  };
  const resource = scope.resource('pipeline', null, load, { pace: { every: 1000 } });
  const trouble = resource.data && troubleIn(resource.data);
  return [
    heading('Pipeline', {
      beside: resource.data && !resource.error && !trouble && badge('good', 'Keeping up'),
      below: 'Messages are divided into lanes by source, and then into partitions by underlying. One worker reads each, in order.',
    }),
    loaded(resource, (data) => [
      trouble &&
        notice(
          data.halted ? 'bad' : 'warn',
          `${format.capital(trouble)}. `,
          data.halted > 0 && ['Read the cause below, and then run ', h('code', 'tickmark resume'), '.'],
          !data.halted && data.unowned > 0 && 'Check that ingest and a pricer are running.',
        ),
      card(
        'summary',
        null,
        {},
        stats([
          {
            label: 'Lag',
            value: figure(data.lag_seconds, format.duration, { field: 'lag_seconds' }),
            unit: 'from arrival to commit, at worst',
          },
          { label: 'Backlog', value: figure(data.backlog, format.plain, { field: 'backlog' }), unit: 'messages waiting' },
          { label: 'Halted', value: figure(data.halted, format.plain, { field: 'halted' }), unit: 'lanes or partitions that need an operator' },
          { label: 'Unowned', value: figure(data.unowned, format.plain, { field: 'unowned' }), unit: 'lanes or partitions with no worker' },
        ]),
      ),
      data.storage && storageCard(data.storage),
      card(
        'lag',
        'Lag in milliseconds',
        { note: 'Since this page was opened.' },
        h('div.chart', historyChart('The lag in milliseconds', [...samples], { height: 170, fromZero: true })),
      ),
      pair(shares('ingest', 'Ingest', 'Lane', data), shares('pricer', 'Pricers', 'Partition', data)),
    ]),
  ];
}

const gigabytes = (bytes) => format.amount(bytes / 1e9);

function storageCard(s) {
  const stat = (label, field, show, unit) => s[field] !== undefined && { label, value: figure(s[field], show, { field }), unit };
  return card(
    'storage',
    'Storage',
    { note: s.growth_bytes_a_day === undefined && 'Growth is shown after five minutes.' },
    stats(
      [
        stat('Database', 'bytes', gigabytes, 'GB'),
        stat('Growth', 'growth_bytes_a_day', gigabytes, 'GB a day'),
        stat('Budget', 'budget_bytes', gigabytes, 'GB'),
        stat('Free on the disk', 'disk_free_bytes', gigabytes, 'GB'),
        stat('Room left', 'days_left', format.decimals(1), 'days at this growth'),
      ].filter(Boolean),
    ),
  );
}

function shares(role, title, noun, data) {
  const worker = (s) => [
    s.owner ? name(s.owner) : badge('warn', 'None'),
    s.halted && h('div', badge('bad', 'Halted'), h('small', s.halted)),
  ];
  return card(
    role,
    title,
    {},
    table(
      title,
      [
        { label: noun, cell: (s) => s.number },
        { label: 'Worker', wrap: true, cell: worker },
        { label: 'Checkpoint', minor: true, number: true, cell: (s) => figure(s.checkpoint, format.plain, { field: 'checkpoint' }) },
        { label: 'Backlog', number: true, cell: (s) => format.plain(s.backlog) },
        { label: 'Lag', number: true, cell: (s) => figure(s.committed_at && s.lag_seconds, format.duration) },
        { label: 'Last commit', minor: true, number: true, cell: (s) => time(s.committed_at) },
      ],
      data.shares.filter((s) => s.role === role),
      { key: (s) => s.number },
    ),
  );
}

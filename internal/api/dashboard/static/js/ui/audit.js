// How a figure was made, and whether it can be made again.

import { h, redraw } from '../dom.js';
import * as format from '../format.js';
import { href } from '../router.js';
import { name } from './figures.js';
import { card, failure, notice } from './layout.js';
import { table } from './table.js';

/** The sizes of a tree, a grid or a simulation, in words. */
export function sizesOf(sizes = {}) {
  const counts = ['steps', 'points', 'paths'].filter((size) => sizes[size]).map((size) => format.counted(sizes[size], size.slice(0, -1)));
  return [...counts, ...(sizes.s_max ? [`up to ${format.level(sizes.s_max)}`] : [])].join(', ');
}

export const runLink = (id) => h('a.name', { href: href('run', { id }) }, id);

export function replayButton(scope, run) {
  const onclick = () => {
    scope.state.replay = { run, attempt: (scope.state.replay?.attempt ?? 0) + 1 };
    redraw();
  };
  return h('button.primary', { name: 'replay', onclick, title: 'Value the run again from its stored inputs, and compare' }, 'Replay');
}

/** What came of the last press of the replay button. */
export function replayOutcome(scope) {
  const { run, attempt } = scope.state.replay ?? {};
  const resource = run && scope.read(`replay ${attempt}`, `runs/${encodeURIComponent(run)}/replay`);
  const outcome = () => {
    if (resource.data) return verdict(resource.data);
    return resource.error ? failure(resource) : notice('quiet', 'Replaying…');
  };
  return h('div', { id: 'replay', key: 'replay', role: 'status' }, resource && outcome());
}

function verdict(replay) {
  const { differences, more = 0 } = replay;
  const found = format.counted(differences.length + more, 'difference');
  const [tone, title, detail] = {
    identical: ['good', 'Identical', `${format.counted(replay.positions, 'position')} came out the same, bit for bit.`],
    different: ['bad', 'Different', `it does not come out as stored: ${found}.`],
    'other-engine': [
      'warn',
      'Another engine',
      `it was made by ${replay.engine} and replayed by ${replay.replay_engine}. Its inputs are intact; the results have ${found}${differences.length + more > 0 ? ', which the change of engine accounts for' : ''}.`,
    ],
  }[replay.verdict];
  return [
    notice(tone, h('strong', `${title}. `), 'Run ', runLink(replay.run_id), ' was valued again from its stored inputs: ', detail),
    differences.length > 0 &&
      card(
        'differences',
        'Differences',
        { note: more > 0 && `And ${format.plain(more)} more.` },
        table(
          'Differences',
          [
            { label: 'Trade', cell: (d) => (d.trade_id ? name(d.trade_id) : 'The whole run') },
            { label: 'Field', cell: (d) => d.field },
            { label: 'Stored', wrap: true, cell: (d) => h('code', d.stored) },
            { label: 'Replayed', wrap: true, cell: (d) => h('code', d.replayed) },
            ...(replay.changed ? [{ label: 'Accepted as', cell: (d) => d.accepted ?? 'Not accepted' }] : []),
          ],
          differences,
        ),
      ),
  ];
}

// Calculations that the API may turn into jobs.

import { call, route, saveFile } from './api.js';
import { h, redraw } from './dom.js';
import * as format from './format.js';
import { loaded } from './ui/layout.js';

const ACCEPTED = 202;
const POLL_MS = 500;

/** Follows a response until it is the answer. onJob hears of each step. */
async function finish(response, { query, signal }, onJob) {
  while (response.status === ACCEPTED) {
    const job = await response.json();
    onJob?.(job);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    response = await call(route`jobs/${job.id}/result`, { query, signal });
  }
  return response;
}

/**
 * The resource of a calculation. show(view) draws it, with the progress of its job, and save(table, filename)
 * downloads one of its tables.
 */
export function calculation(scope, name, path, body) {
  const state = (scope.state[`job ${name}`] ??= {});
  const resource = scope.resource(name, [path, body], async (signal) => {
    state.job = state.running = null;
    const follow = (job) => {
      if (!signal.aborted) state.job = state.running = job;
      redraw();
    };
    try {
      return await (await finish(await call(path, { body, signal }), { signal }, follow)).json();
    } finally {
      if (!signal.aborted) state.running = null;
    }
  });
  const save = async (table, filename) => {
    const query = { format: 'csv', table };
    const first = await (state.job ? call(route`jobs/${state.job.id}/result`, { query }) : call(path, { query, body }));
    await saveFile(await finish(first, { query }), filename);
  };
  return { resource, save, show: (view) => [state.running && progress(state.running), loaded(resource, view)] };
}

function progress({ status, parts, parts_done: done }) {
  const text = status === 'queued' ? 'Waiting for a pricer' : parts ? `${format.plain(done)} of ${format.counted(parts, 'part')}` : 'Loading the positions';
  return h('p.notice.info.job', { key: 'job', role: 'status' }, h('progress', parts ? { max: parts, value: done } : {}), `The pricers are sharing this out. ${text}.`);
}

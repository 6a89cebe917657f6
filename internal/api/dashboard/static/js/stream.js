// The server-sent events that tell of new runs. They are read with fetch, because EventSource cannot send a token.

import { call } from './api.js';
import { redraw } from './dom.js';

/** `state` is connecting, live or offline. While `paused`, nothing on the page is refreshed. */
export const stream = { state: 'connecting', paused: false };

const RETRY_MS = 2000;
let connection = null;

/** Keeps the stream open for as long as it is wanted. onRuns gets each event's runs, or null if some may have been missed. */
export function keepStream(wanted, onRuns) {
  if (wanted === Boolean(connection)) return;
  connection?.abort();
  connection = wanted ? new AbortController() : null;
  stream.state = 'connecting';
  if (wanted) follow(connection.signal, onRuns);
}

async function follow(signal, onRuns) {
  const enter = (state) => {
    if (signal.aborted) return;
    stream.state = state;
    onRuns(null);
    redraw();
  };
  while (!signal.aborted) {
    try {
      const response = await call('stream', { signal });
      enter('live');
      for await (const data of events(response.body)) onRuns(JSON.parse(data).runs);
    } catch {
      // However it ended, the remedy is to connect again.
    }
    enter('offline');
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function* events(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (rest + chunk.value).split('\n\n');
    rest = blocks.pop();
    for (const block of blocks) {
      const data = block.split('\n').filter((line) => line.startsWith('data:'));
      if (data.length) yield data.map((line) => line.slice('data:'.length)).join('\n');
    }
  }
}

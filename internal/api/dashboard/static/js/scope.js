// A view says what it needs each time it is drawn. Its scope fetches that, keeps it fresh, and drops what is no
// longer asked for.

import { ask } from './api.js';
import { redraw } from './dom.js';

// A pace says when an answer is fetched again: `afterRun` ms after the last at the soonest, once a run has touched it,
// and `every` ms in any case, because marks go stale, and rejections arrive, with no run to tell of it.
export const LIVE = { afterRun: 700, every: 15_000 };
export const RELAXED = { afterRun: 5000, every: 30_000 };
export const POLLED = { every: 3000 };
const ONCE = {};

const RETRY_MS = 3000;
const TYPING_MS = 150;
const OVERDUE_MS = 15_000;
// After an answer that took t, the next is not asked for until 4t later: an open tab never hogs the database.
const REST = 4;

/** One answer of the API: `data`, or `error`, or both if it could not be refreshed. */
class Resource {
  data;
  error;
  /** The data answers an earlier question, and the new one is under way. */
  superseded = false;
  /** A refresh has been under way for too long. */
  overdue = false;
  fetchedAt;

  #key;
  #request = null;
  #started = 0;
  #ended = 0;
  #touched = false;

  want(key, load, options) {
    Object.assign(this, { load, options, used: true });
    if (key === this.#key) return;
    const hurried = Boolean(this.#request);
    this.#key = key;
    this.error = undefined;
    this.superseded = this.data !== undefined;
    this.fetch(hurried ? TYPING_MS : 0);
  }

  async fetch(delay) {
    this.abort();
    const { signal } = (this.#request = new AbortController());
    this.#touched = false;
    this.#started = performance.now();
    if (delay) await new Promise((resolve) => setTimeout(resolve, delay));
    const outcome = await Promise.resolve(signal)
      .then(this.load)
      .then(
        (data) => ({ data, error: undefined, fetchedAt: Date.now() }),
        (error) => ({ error, data: error.passing && !this.superseded ? this.data : undefined }),
      );
    if (signal.aborted) return;
    Object.assign(this, outcome, { superseded: false, overdue: false });
    this.#request = null;
    this.#ended = performance.now();
    redraw();
  }

  abort() {
    this.#request?.abort();
  }

  touch(runs) {
    const { book, underlying } = this.options.about ?? {};
    const concerns = (run) => (!underlying || run.underlying === underlying) && (!book || !run.books?.length || run.books.includes(book));
    this.#touched ||= !runs || runs.some(concerns);
  }

  refreshIfDue(now) {
    if (this.#request) {
      if (!this.overdue && !this.superseded && this.data && now - this.#started > OVERDUE_MS) {
        this.overdue = true;
        redraw();
      }
      return;
    }
    const { afterRun = Infinity, every = Infinity } = this.options.pace ?? ONCE;
    const wait = this.error?.passing
      ? RETRY_MS
      : Math.max(Math.min(this.#touched ? afterRun : every, every), REST * (this.#ended - this.#started));
    if (now - this.#ended >= wait) this.fetch();
  }
}

/** The answers and the passing state of one page, for as long as it is shown. */
export class Scope {
  /** For the view's own use. */
  state = {};
  #resources = new Map();

  /**
   * Returns the resource of a name, and calls load(signal) whenever key changes or the pace says so.
   * options.about, {book, underlying}, narrows the runs that concern it.
   */
  resource(name, key, load, options = {}) {
    if (!this.#resources.has(name)) this.#resources.set(name, new Resource());
    const resource = this.#resources.get(name);
    resource.want(JSON.stringify(key), load, options);
    return resource;
  }

  /** The resource of one call. */
  read(name, path, { query, body, ...options } = {}) {
    return this.resource(name, [path, query, body], (signal) => ask(path, { query, body, signal }), options);
  }

  /** Drops what has not been asked for since the last sweep. */
  sweep() {
    for (const [name, resource] of this.#resources) {
      if (!resource.used) {
        resource.abort();
        this.#resources.delete(name);
      }
      resource.used = false;
    }
  }

  get resources() {
    return [...this.#resources.values()];
  }
}

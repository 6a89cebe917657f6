// The public HTTP interface, and the token that goes with each call.

import { redraw } from './dom.js';
import { queryString } from './router.js';

/** A call that failed. Its status is 0 if no answer came. */
export class Problem extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }

  /** Whether the same call may succeed later. */
  get passing() {
    return this.status === 0 || this.status === 408 || this.status === 429 || this.status >= 500;
  }
}

const TOKEN = 'tickmark.token';

/** `refused` is set once the API has asked for a token, or for another one. */
export const access = { token: sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN), refused: false };

/** Keeps a token for this tab, or with remember for this browser. No token signs out. */
export function setToken(token, remember) {
  sessionStorage.removeItem(TOKEN);
  localStorage.removeItem(TOKEN);
  if (token) (remember ? localStorage : sessionStorage).setItem(TOKEN, token);
  Object.assign(access, { token, refused: !token });
  redraw();
}

// Signing out of one tab signs out the others that share its token.
addEventListener('storage', ({ key, oldValue }) => key === TOKEN && oldValue && oldValue === access.token && setToken(null));

/** A template tag that makes each value one segment of a path: route`trades/${id}`. */
export function route(parts, ...names) {
  const dots = names.find((name) => name === '.' || name === '..');
  if (dots) throw new Problem(400, `a browser reads the name "${dots}" as a folder and cannot ask for it; its figures are under Positions`);
  return String.raw(parts, ...names.map(encodeURIComponent));
}

const UNREACHABLE = 'the API does not answer; check that Tickmark is running';

/** Returns the response to a call, or throws a Problem. With a body, the call is a POST. */
export async function call(path, { query, body, signal, token = access.token } = {}) {
  const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { 'Content-Type': 'application/json' }) };
  const request = { method: body ? 'POST' : 'GET', headers, body: body && JSON.stringify(body), signal };
  const response = await fetch(`v1/${path}${queryString(query)}`, request).catch(unreachable);
  if (response.ok) return response;
  if (response.status === 401 && token === access.token) {
    access.refused = true;
    redraw();
  }
  const problem = await response.json().catch(() => ({}));
  throw new Problem(response.status, problem.detail ?? `the server answered ${response.status} ${response.statusText}`);
}

function unreachable() {
  throw new Problem(0, UNREACHABLE);
}

export const ask = async (path, options) => (await call(path, options)).json().catch(unreachable);

const LARGEST_PAGE = 1000;

/** Returns a list with the items of all its pages. */
export async function askAll(path, { query, signal }) {
  const page = (cursor) => ask(path, { query: { ...query, limit: LARGEST_PAGE, cursor }, signal });
  const list = await page();
  while (list.next) {
    const more = await page(list.next);
    list.items.push(...more.items);
    list.next = more.next;
  }
  return list;
}

/** Saves all rows of a list as a CSV file. If the transfer is cut short, nothing is saved. */
export const downloadCSV = async (path, query, filename) => saveFile(await call(path, { query: { ...query, format: 'csv' } }), filename);

/** Saves a response, once all of it has come. */
export async function saveFile(response, filename) {
  const rows = await response.blob().catch(unreachable);
  const file = URL.createObjectURL(rows);
  Object.assign(document.createElement('a'), { href: file, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(file), 60_000);
}

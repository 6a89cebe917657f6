// The address holds all that selects a view, as #/page?name=value, so any view can be bookmarked and sent.

import { redraw } from './dom.js';

/** Returns "?name=value&…" for the values that are given, or nothing. */
export function queryString(values = {}) {
  const text = new URLSearchParams(Object.entries(values).filter(([, value]) => value != null && value !== '')).toString();
  return text && `?${text}`;
}

export const href = (page, query) => `#/${page}${queryString(query)}`;

export function currentRoute() {
  const [, page, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  return { page: page || 'books', query: Object.fromEntries(new URLSearchParams(query)) };
}

export function go(address) {
  location.hash = address;
}

/** Changes some of the current page's query. It adds no step to the history. */
export function refine(changes) {
  const { page, query } = currentRoute();
  history.replaceState(null, '', href(page, { ...query, ...changes }));
  redraw();
}

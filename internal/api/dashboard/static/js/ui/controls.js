// Controls that keep their value in the address.

import { askAll, downloadCSV } from '../api.js';
import { h, redraw } from '../dom.js';
import * as format from '../format.js';
import { unitOf } from '../risk.js';
import { refine } from '../router.js';

export const field = (label, control) => h('label.field', { key: label }, h('span', label), control);

/** Pairs each name of the API with its words. */
export const named = (names) => names.map((name) => [name, format.capital(format.words(name))]);
/** Pairs each of users' names with itself. */
export const verbatim = (names) => names.map((name) => [name, name]);

/** A choice among [value, text]. A value that is not among them is added, so the control never hides a filter. */
export function select(name, value, choices, onchange = (chosen) => refine({ [name]: chosen })) {
  const current = String(value ?? '');
  const all = choices.some(([v]) => String(v) === current) ? choices : [...choices, [current, current]];
  return h(
    'select',
    { name, onchange: (event) => onchange(event.target.value) },
    all.map(([v, text]) => h('option', { key: v, value: String(v), selected: String(v) === current }, text)),
  );
}

/** A filter of a list, which may be left open. */
export const filter = (label, name, query, choices) => field(label, select(name, query[name], [['', 'All'], ...choices]));

export function search(label, name, query, placeholder) {
  const oninput = (event) => refine({ [name]: event.target.value });
  return field(
    label,
    h('input', { type: 'search', name, value: query[name], placeholder, oninput, autocomplete: 'off', spellcheck: 'false' }),
  );
}

export function toggle(label, name, query) {
  const onchange = (event) => refine({ [name]: event.target.checked ? 'true' : null });
  return h('label.toggle', { key: label }, h('input', { type: 'checkbox', name, checked: query[name] === 'true', onchange }), label);
}

export function segments(label, name, value, choices) {
  const button = ([v, text]) =>
    h('button', { key: v, name, value: v, 'aria-pressed': v === value, onclick: () => refine({ [name]: v }) }, text);
  return h('div.segments', { key: name, role: 'group', 'aria-label': label }, choices.map(button));
}

export const unitSwitch = (sums, chosen) => sums.length > 1 && segments('Currency', 'unit', unitOf(chosen), verbatim(sums.map(unitOf)));

export const toolbar = (...controls) => h('div.toolbar', { key: 'toolbar' }, controls);

/** The named parts of a query. */
export const pick = (query, names) => Object.fromEntries(names.filter((name) => query[name]).map((name) => [name, query[name]]));

export function clearFilters(query, names) {
  const clear = () => refine(Object.fromEntries(names.map((name) => [name, null])));
  return names.some((name) => query[name]) && h('button.link', { key: 'clear', name: 'clear', onclick: clear }, 'Clear filters');
}

/** The resource of all books' totals. */
export const allBooks = (scope, pace) => scope.resource('books', null, (signal) => askAll('books', { signal }), { pace });

/** The choices of book, and of underlying within a book or within all. */
export function catalogue(scope, book) {
  const resource = allBooks(scope, { every: 30_000 });
  const items = resource.data?.items ?? [];
  const symbols = items.filter((b) => !book || b.book === book).flatMap((b) => b.underlyings.map((e) => e.underlying));
  return { resource, books: verbatim(items.map((b) => b.book)), underlyings: verbatim([...new Set(symbols)].sort()) };
}

/** A button that saves every row of a list, or shows why it could not. */
export function csvButton(scope, path, query, filename) {
  return saveButton(scope, path, () => downloadCSV(path, query, filename), 'Every page, in the units shown here');
}

/** The same for any download. */
export function saveButton(scope, key, save, title) {
  const state = (scope.state[`csv ${key}`] ??= {});
  const set = (busy, error) => {
    Object.assign(state, { busy, error });
    redraw();
  };
  const onclick = () => {
    if (state.busy) return;
    set(true);
    save().then(
      () => set(false),
      (error) => set(false, error),
    );
  };
  return [
    state.error && h('span.error', { role: 'alert' }, `Nothing was saved: ${state.error.message}`),
    h(
      'button',
      { key, name: 'csv', onclick, title, 'aria-disabled': Boolean(state.busy) },
      state.busy ? 'Preparing…' : 'Download CSV',
    ),
  ];
}

const HOUR_MS = 3_600_000;
const SPANS = new Map([
  ['5m', HOUR_MS / 12],
  ['1h', HOUR_MS],
  ['1d', 24 * HOUR_MS],
  ['1w', 168 * HOUR_MS],
  ['all', null],
]);

/** The span of a history chart. from(latest) is its start, counted back on the underlyings' clock. */
export function timeSpan(query) {
  const span = SPANS.has(query.span) ? query.span : 'all';
  return {
    span,
    from: (latest) => (SPANS.get(span) && latest ? new Date(new Date(latest) - SPANS.get(span)).toISOString() : null),
    control: segments('Time span', 'span', span, named([...SPANS.keys()])),
  };
}

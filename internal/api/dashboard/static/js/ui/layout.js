// The parts of a page, and what stands in for them while there is nothing to show.

import { h } from '../dom.js';
import { capital } from '../format.js';

/** A page's title. `above` is a link up, `beside` marks, `below` a line of context. */
export function heading(title, { above, beside, below, actions } = {}) {
  return h(
    'header.heading',
    h('div', above && h('p.above', above), h('div.title', h('h1', title), beside), below && h('p.below', below)),
    actions && h('div.actions', actions),
  );
}

/** A titled section. The id lets its elements keep their identity from one drawing to the next. */
export function card(id, title, { note, actions } = {}, ...content) {
  return h(
    'section.card',
    { id, key: id },
    title && h('header', h('div', h('h2', title), note && h('p.note', note)), actions && h('div.actions', actions)),
    content,
  );
}

/** A wide card beside a narrow one. */
export const columns = (...cards) => h('div.columns', { key: 'columns' }, cards);

/** Two cards of the same width. */
export const pair = (...cards) => h('div.pair', { key: 'pair' }, cards);

export const notice = (tone, ...content) => h('p.notice', { class: tone }, content);

export const empty = (title, ...advice) => h('div.empty', h('h3', title), h('p', advice));

export const command = (text) => h('code.command', text);

export function failure(resource) {
  const { error } = resource;
  const title = { 0: 'No connection', 403: 'Not for this token', 404: 'Not found', 410: 'No longer kept' }[error.status];
  return h(
    'div.empty.failure',
    { role: 'alert' },
    h('h3', title ?? 'This cannot be shown'),
    h('p', error.status === 422 ? error.message : `${capital(error.message)}.`),
    error.passing && h('button', { onclick: () => resource.fetch() }, 'Try again'),
  );
}

/** Shows view(data) once a resource has data. Data that is out of date is dimmed. */
export function loaded(resource, view) {
  if (resource.data) {
    const dimmed = resource.superseded || resource.overdue || Boolean(resource.error);
    return h('div.loaded', { class: dimmed && 'dimmed', 'aria-busy': resource.superseded }, view(resource.data));
  }
  return resource.error ? failure(resource) : h('div.loading', { 'aria-busy': true }, 'Loading…');
}

/** A list of [name, value]. Entries with no value are left out. */
export function facts(entries) {
  const given = entries.filter(([, value]) => value != null && value !== false && value !== '');
  return h(
    'dl.facts',
    given.map(([name, value]) => h('div', h('dt', name), h('dd', value))),
  );
}

/** A row of headline figures: [{label, unit, value}]. */
export function stats(entries) {
  return h(
    'dl.stats',
    entries.map(({ label, unit, value }) => h('div', h('dt', label), h('dd', value), unit && h('dd.unit', unit))),
  );
}

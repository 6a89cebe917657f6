// Tables, and paging through the API's lists.

import { h, redraw } from '../dom.js';
import * as format from '../format.js';

/**
 * A table. A column is {label, unit, cell(row), foot(total), number, wrap, minor, sort, figure}. A narrow window leaves out
 * the minor ones.
 *
 * options.key(row) identifies a row, and options.kind(row) gives it a class. If options.fault(row) returns a reason,
 * it stands in place of the `figure` columns, which must be adjacent. options.sorting is {by, set(by)}, where by is
 * a column's `sort`, after "-" for descending. options.totals are rows below the rest, in the columns that have a `foot`.
 */
export function table(label, allColumns, rows, { key, kind, fault, sorting, totals = [] } = {}) {
  const columns = allColumns.filter(Boolean);
  const figures = columns.filter((column) => column.figure);
  const line = (row) => {
    const reason = fault?.(row);
    return h(
      'tr',
      { key: key?.(row), 'data-key': key?.(row), class: kind?.(row) },
      columns.map((column) => {
        if (!reason || !column.figure) return h('td', { class: classOf(column) }, column.cell(row));
        return column === figures[0] && h('td.fault', { colspan: figures.length }, reason.message);
      }),
    );
  };
  const footLine = (total) =>
    h(
      'tr.total',
      { 'data-key': `total ${total.currency}` },
      columns.map((column) => h('td', { class: classOf(column) }, column.foot?.(total))),
    );
  return h(
    'div.scroller',
    { role: 'region', 'aria-label': label },
    h(
      'table',
      h(
        'thead',
        h(
          'tr',
          columns.map((column) => head(column, sorting)),
        ),
      ),
      h('tbody', rows.map(line)),
      totals.length > 0 && h('tfoot', totals.map(footLine)),
    ),
  );
}

const classOf = ({ number, figure, wrap, minor }) =>
  [(number || figure) && 'number', wrap && 'wrap', minor && 'minor'].filter(Boolean).join(' ');

function head(column, sorting) {
  const props = { scope: 'col', class: classOf(column) };
  const unit = column.unit && h('small', column.unit);
  if (!sorting || !column.sort) return h('th', props, column.label, unit);
  const [up, down] = [column.sort, `-${column.sort}`];
  const order = sorting.by === up ? 'ascending' : sorting.by === down ? 'descending' : null;
  const next = order ? (sorting.by === up ? down : up) : column.figure ? down : up;
  return h(
    'th',
    { ...props, 'aria-sort': order },
    h('button', { 'data-sort': up, onclick: () => sorting.set(next) }, h('span', column.label), unit),
  );
}

/**
 * Reads a list page by page, and returns its resource and pager(data). Only the first page keeps the pace: a cursor
 * holds the later ones at the moment when the reader left it, so that no row is skipped or seen twice.
 */
export function pagedList(scope, name, path, { query, limit = 50, pace, about }) {
  const list = JSON.stringify([path, query, limit]);
  if (scope.state[name]?.list !== list) scope.state[name] = { list, cursors: [] };
  const { cursors } = scope.state[name];
  const resource = scope.read(name, path, {
    query: { ...query, limit, cursor: cursors.at(-1) },
    pace: cursors.length ? undefined : pace,
    about,
  });

  // A button that is `disabled` would lose the focus.
  const button = (label, possible, move) =>
    h(
      'button',
      {
        key: label,
        name: label.toLowerCase(),
        'aria-disabled': !possible,
        onclick: (event) => {
          if (!possible || resource.superseded) return;
          move();
          event.target.closest('.card').querySelector('.scroller')?.scrollTo({ top: 0 });
          redraw();
        },
      },
      label,
    );

  function pager({ items, next, total, as_of: asOf }) {
    const before = cursors.length * limit;
    const last = before + items.length;
    const all = total ?? (!next && last);
    const range = `${format.plain(before + 1)}–${format.plain(last)}${all ? ` of ${format.plain(all)}` : ''}`;
    const moment =
      asOf &&
      (before > 0 ? h('span.held', `Held at ${format.recent(asOf)}; the first page is live`) : h('span', `As of ${format.recent(asOf)}`));
    return h(
      'div.pager',
      { key: 'pager' },
      h('span.range', items.length > 0 && !resource.superseded && range),
      items.length > 0 && moment,
      (next || before > 0) &&
        h(
          'div.actions',
          button('First', before > 0, () => cursors.splice(0)),
          button('Previous', before > 0, () => cursors.pop()),
          button('Next', Boolean(next), () => cursors.push(next)),
        ),
    );
  }
  return { resource, pager };
}

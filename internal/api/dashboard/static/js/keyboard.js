// Shortcuts, and arrow keys between the rows of a table.

import { h } from './dom.js';

const CHORD_MS = 1500;

/** Listens for shortcuts: [{keys: 'g b', run}]. They are off while a field has the focus. */
export function listen(shortcuts) {
  let last = { key: '', timeStamp: 0 };
  document.addEventListener('keydown', (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
    if (event.target.closest('input, select, textarea, dialog')) return;
    const chord = event.timeStamp - last.timeStamp < CHORD_MS && `${last.key} ${event.key}`;
    const shortcut = shortcuts.find((s) => s.keys === chord) ?? shortcuts.find((s) => s.keys === event.key);
    last = shortcut ? { key: '', timeStamp: 0 } : event;
    if (shortcut) shortcut.run();
    if (shortcut || moveInTable(event)) event.preventDefault();
  });
}

const FOCUSABLE = 'a[href], button, summary, [tabindex]';

function moveInTable({ key, target }) {
  const cell = target.closest('tbody td, tbody th');
  const step = { ArrowUp: -1, ArrowLeft: -1, ArrowDown: 1, ArrowRight: 1 }[key];
  if (!cell || !step) return false;
  const row = cell.parentElement;
  const inCell = (c) => c?.checkVisibility() && (c.matches(FOCUSABLE) ? c : c.querySelector(FOCUSABLE));
  const [stops, from] =
    key === 'ArrowUp' || key === 'ArrowDown'
      ? [
          [...row.closest('table').rows].map((r) => r.closest('tbody') && (inCell(r.cells[cell.cellIndex]) || r.querySelector(FOCUSABLE))),
          row.rowIndex,
        ]
      : [[...row.cells].map(inCell), cell.cellIndex];
  const next = (step > 0 ? stops.slice(from + 1) : stops.slice(0, from).reverse()).find(Boolean);
  next?.focus();
  return Boolean(next);
}

export const showHelp = () => document.getElementById('help').showModal();

export function help(shortcuts) {
  const line = (keys, what) => [
    h(
      'dt',
      keys.split(' ').map((key) => h('kbd', key)),
    ),
    h('dd', what),
  ];
  return h(
    'dialog',
    { id: 'help', 'aria-labelledby': 'help-title' },
    h('form', { method: 'dialog' }, h('h2', { id: 'help-title' }, 'Keyboard'), h('button', 'Close')),
    h(
      'dl',
      shortcuts.map((s) => line(s.keys, s.label)),
      line('↑ ↓ ← →', 'Move in a table or along a chart'),
      line('Enter', 'Open the run behind a figure'),
    ),
  );
}

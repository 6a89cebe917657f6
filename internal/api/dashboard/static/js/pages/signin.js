// Asks for a token, and keeps it only once the API has accepted it.

import { access, ask, Problem, setToken } from '../api.js';
import { h, redraw } from '../dom.js';
import { capital } from '../format.js';
import { field } from '../ui/controls.js';
import { command, notice } from '../ui/layout.js';

const WRONG = 'This token is not known. It may have been revoked, or not copied whole.';

export function signIn({ state }) {
  const onsubmit = async (event) => {
    event.preventDefault();
    const { token: input, remember } = event.target.elements;
    const token = input.value.trim();
    try {
      if (!/^[!-~]+$/.test(token)) throw new Problem(401); // no header could carry it
      await ask('session', { token });
      setToken(token, remember.checked);
    } catch (error) {
      state.error = error.status === 401 ? WRONG : `${capital(error.message)}.`;
      input.select();
      redraw();
    }
  };
  const error = state.error ?? (access.token && 'Your token is no longer accepted. Sign in with another.');
  return h(
    'form.card.sign-in',
    { onsubmit },
    h('h1', 'Sign in'),
    h('p.note', 'Your token decides which books you see.'),
    field('Token', h('input', { id: 'token', name: 'token', type: 'password', required: true, autocomplete: 'off', placeholder: 'tm_…' })),
    h('label.toggle', { key: 'remember' }, h('input', { type: 'checkbox', name: 'remember' }), 'Stay signed in on this browser'),
    h('div', { role: 'alert' }, error && notice('bad', error)),
    h('button.primary', 'Sign in'),
    h('p.note', 'Whoever runs Tickmark can make one:', command('tickmark token create NAME \\\n  --book BOOK --tokens FILE')),
  );
}

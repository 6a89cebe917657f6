// The frame around every page: navigation, the state of the connection, and the choice of page.

import { access, setToken } from './api.js';
import { h, onRedraw, redraw, render } from './dom.js';
import * as format from './format.js';
import { help, listen, showHelp } from './keyboard.js';
import { book } from './pages/book.js';
import { books } from './pages/books.js';
import { calculator } from './pages/calculator.js';
import { endOfDay } from './pages/eod.js';
import { breachNotice, limits } from './pages/limits.js';
import { market } from './pages/market.js';
import { markets } from './pages/markets.js';
import { netPositions } from './pages/net.js';
import { pipeline, troubleIn } from './pages/pipeline.js';
import { positions } from './pages/positions.js';
import { rejections } from './pages/rejections.js';
import { risk } from './pages/risk/index.js';
import { run } from './pages/run.js';
import { runs } from './pages/runs.js';
import { scenarios } from './pages/scenarios.js';
import { signIn } from './pages/signin.js';
import { trade } from './pages/trade.js';
import { currentRoute, go, href } from './router.js';
import { POLLED, Scope } from './scope.js';
import { keepStream, stream } from './stream.js';
import { empty, failure, heading, notice } from './ui/layout.js';

// A view is a function of its scope and the address's query. `detail` is the page under a section that takes an id.
const SECTIONS = [
  { page: 'books', label: 'Books', key: 'b', view: books, detail: { page: 'book', view: book } },
  { page: 'positions', label: 'Positions', key: 'p', view: positions, detail: { page: 'trade', view: trade } },
  { page: 'net', label: 'Net', key: 'n', view: netPositions },
  { page: 'markets', label: 'Markets', key: 'm', view: markets, detail: { page: 'market', view: market } },
  { page: 'scenarios', label: 'Scenarios', key: 's', view: scenarios },
  { page: 'risk', label: 'Risk', key: 'v', view: risk },
  { page: 'limits', label: 'Limits', key: 'a', view: limits },
  { page: 'eod', label: 'End of day', key: 'e', view: endOfDay },
  { page: 'runs', label: 'Runs', key: 'r', view: runs, detail: { page: 'run', view: run } },
  { page: 'rejections', label: 'Rejections', key: 'x', view: rejections },
  { page: 'pipeline', label: 'Pipeline', key: 'l', view: pipeline },
  { page: 'calculator', label: 'Calculator', key: 'c', view: calculator },
];

const SHORTCUTS = [
  ...SECTIONS.map(({ page, label, key }) => ({ keys: `g ${key}`, label, run: () => go(href(page)) })),
  { keys: '/', label: 'Find a trade', run: findTrade },
  { keys: 'p', label: 'Pause or resume live updates', run: togglePause },
  { keys: 't', label: 'Light or dark', run: toggleTheme },
  { keys: '?', label: 'This list', run: showHelp },
];

const THEME = 'tickmark.theme';
const TICK_MS = 200;

const frame = new Scope();
let shown = { identity: null, scope: new Scope() };
let focusNext = null;

const resources = () => [...frame.resources, ...shown.scope.resources];

function draw() {
  const { page, query } = currentRoute();
  const section = SECTIONS.find((s) => s.page === page || s.detail?.page === page);
  const session = access.refused ? null : frame.read('session', 'session');
  const admitted = Boolean(session?.data);

  const identity = JSON.stringify([page, query.id, admitted, access.refused]);
  if (identity !== shown.identity) {
    shown.scope.sweep();
    if (access.refused) focusNext = '#token';
    else if (shown.admitted) focusNext ??= 'main';
    shown = { identity, admitted, scope: new Scope() };
    document.getElementById('help')?.close();
    scrollTo(0, 0);
  }
  keepStream(admitted && !document.hidden, (latest) => resources().forEach((r) => r.touch(latest)));

  const content = access.refused ? signIn(shown.scope) : admitted ? view(section, page, query) : session.error && failure(session);
  render(document.getElementById('app'), [
    h('button.skip', { onclick: () => document.querySelector('main').focus() }, 'Skip to the content'),
    banner(section, session?.data),
    h('div.alerts', { key: 'alerts', role: 'status' }, admitted && alerts(page)),
    h('main', { key: identity, tabindex: -1 }, content),
    h(
      'footer',
      'Times are in UTC. Amounts in different currencies are added only where a page names the currency that it reports in. ',
      h('button.link', { onclick: showHelp }, 'Keyboard shortcuts'),
    ),
    help(SHORTCUTS),
  ]);
  frame.sweep();
  shown.scope.sweep();
  document.title = [document.querySelector('h1')?.textContent, 'Tickmark'].filter(Boolean).join(' · ');
  if (focusNext) document.querySelector(focusNext)?.focus({ preventScroll: true });
  focusNext = null;
}

function view(section, page, query) {
  const chosen = section?.page === page ? section : query.id && section?.detail;
  if (!chosen) return [heading('No such page'), empty('This address names no page', h('a', { href: href('books') }, 'Go to the books'))];
  try {
    return chosen.view(shown.scope, query);
  } catch (error) {
    if (error.status === undefined) reportError(error);
    return failure({ error });
  }
}

function banner(current, session) {
  const link = (s) => h('a', { href: href(s.page), 'aria-current': s === current ? 'page' : null }, s.label);
  const state = stream.state === 'offline' || !stream.paused ? stream.state : 'paused';
  return h(
    'header.banner',
    h('a.brand', { href: href('books') }, h('img', { src: 'icon.svg', alt: '', width: 22, height: 22 }), 'Tickmark'),
    session && h('nav', { 'aria-label': 'Pages' }, SECTIONS.map(link)),
    h(
      'div.tools',
      session &&
        h(
          'button.connection',
          { key: 'pause', class: state, onclick: togglePause, title: stream.paused ? 'Resume live updates' : 'Pause live updates' },
          format.capital(state),
        ),
      h('button.theme', { key: 'theme', onclick: toggleTheme, 'aria-label': 'Switch between light and dark', title: 'Light or dark' }),
      session?.tokens_required &&
        h(
          'button.sign-out',
          { key: 'out', onclick: () => setToken(null), title: session.all_books ? 'All books' : `Books: ${session.books.join(', ')}` },
          'Sign out ',
          h('bdi', session.name),
        ),
    ),
  );
}

/** Says so whenever the figures on the page may be older than they look. */
function alerts(page) {
  const health = frame.read('pipeline', 'pipeline', { pace: POLLED }).data;
  const trouble = health && page !== 'pipeline' && troubleIn(health);
  const behind = shown.scope.resources.find((r) => r.data && (r.error || r.overdue));
  return [
    behind &&
      notice(
        'bad',
        `These figures are from ${format.recent(behind.fetchedAt)} and are not being refreshed: `,
        behind.error?.message ?? 'the API is slow to answer',
        '. The page keeps trying.',
      ),
    trouble && notice('warn', `Figures may be out of date: ${trouble}. `, h('a', { href: href('pipeline') }, 'See the pipeline')),
    page !== 'limits' && breachNotice(frame),
    stream.paused && notice('warn', 'Live updates are paused. ', h('button.link', { onclick: togglePause }, 'Resume')),
  ];
}

function findTrade() {
  focusNext = 'input[name=search]';
  if (currentRoute().page === 'positions') redraw();
  else go(href('positions'));
}

function togglePause() {
  stream.paused = !stream.paused;
  redraw();
}

/** Goes to the other theme. Coming back to the system's own follows the system again. */
function toggleTheme() {
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const next = (localStorage.getItem(THEME) ?? system) === 'dark' ? 'light' : 'dark';
  if (next === system) localStorage.removeItem(THEME);
  else localStorage.setItem(THEME, next);
  applyTheme();
}

function applyTheme() {
  document.documentElement.style.colorScheme = localStorage.getItem(THEME) ?? '';
}

applyTheme();
onRedraw(draw);
listen(SHORTCUTS);
addEventListener('hashchange', redraw);
// A hidden tab gives up its stream: a browser allows a site only six connections.
document.addEventListener('visibilitychange', redraw);
setInterval(() => {
  if (!stream.paused && !document.hidden) resources().forEach((r) => r.refreshIfDue(performance.now()));
}, TICK_MS);
redraw();

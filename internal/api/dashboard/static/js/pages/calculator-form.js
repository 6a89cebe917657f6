// The calculator's form, and the row that it stands for.

import { h, redraw } from '../dom.js';
import { BARRIER_TYPES, EXERCISES, isTouch, PAYOFFS } from '../risk.js';
import { go, href } from '../router.js';
import { field, named, select } from '../ui/controls.js';
import { MODELS } from '../ui/models.js';

const always = () => true;
const takesBarrier = (v) => !/^(lookback|asian)/.test(v.payoff);
const hasBarrier = (v) => takesBarrier(v) && v.barrier_type !== '';
const isSpot = (v) => v.underlying_type !== 'future';
const isHeston = (v) => v.model === 'heston';
const isVarianceGamma = (v) => v.model === 'variance-gamma';

// A field has the API's name. It is shown, and sent, only where it applies. It holds a number unless it has choices
// or is text, and a rate may be written as a percentage.
const GROUPS = [
  [
    'Contract',
    [
      { name: 'type', label: 'Type', choices: named(['call', 'put']), usual: 'put', applies: (v) => !isTouch(v) },
      { name: 'payoff', label: 'Payoff', choices: named(PAYOFFS), usual: 'vanilla' },
      { name: 'exercise', label: 'Exercise', choices: named(EXERCISES), usual: 'american', applies: (v) => v.payoff === 'vanilla' },
      { name: 'strike', label: 'Strike', usual: '100', applies: (v) => v.payoff !== 'lookback-floating' && !isTouch(v) },
      { name: 'years', label: 'Years to expiry', usual: '1' },
      { name: 'cash', label: 'Cash paid', hint: '1', applies: (v) => v.payoff === 'cash-digital' || isTouch(v) },
      { name: 'extreme', label: 'Extreme so far', hint: 'the spot', applies: (v) => v.payoff.startsWith('lookback') },
      { name: 'barrier_type', label: 'Barrier type', choices: [['', 'None'], ...named(BARRIER_TYPES)], applies: takesBarrier },
      { name: 'barrier', label: 'Barrier', applies: hasBarrier },
      { name: 'barrier_upper', label: 'Upper barrier', applies: (v) => hasBarrier(v) && v.barrier_type.startsWith('double') },
      { name: 'rebate', label: 'Rebate', hint: '0', applies: (v) => hasBarrier(v) && !isTouch(v) },
      {
        name: 'rebate_at',
        label: 'Rebate paid at',
        choices: named(['hit', 'expiry']),
        usual: 'hit',
        applies: (v) => hasBarrier(v) && (isTouch(v) ? v.payoff === 'one-touch' : v.barrier_type.endsWith('out')),
      },
      {
        name: 'observations',
        label: 'Observations',
        hint: 'continuous',
        applies: (v) => hasBarrier(v) || !takesBarrier(v) || (v.payoff === 'vanilla' && v.exercise === 'bermudan'),
      },
    ],
  ],
  [
    'Market',
    [
      { name: 'underlying_type', label: 'Underlying', choices: named(['spot', 'future']), usual: 'spot' },
      { name: 'spot', label: 'Spot', usual: '100' },
      { name: 'vol', label: 'Vol', usual: '25%', rate: true, hint: 'implied' },
      { name: 'rate', label: 'Rate', usual: '5%', rate: true },
      { name: 'yield', label: 'Yield', hint: '0', rate: true, applies: isSpot },
      { name: 'market_price', label: 'Market price', applies: (v) => v.vol.trim() === '' },
      { name: 'dividends', label: 'Dividends', hint: 'years:amount;…', text: true, applies: isSpot },
      { name: 'surface', label: 'Surface', hint: 'years:strike:vol;…', text: true, applies: (v) => v.vol.trim() === '' },
      { name: 'model', label: 'Model', choices: [['auto', 'Auto'], ...MODELS], usual: 'auto' },
      { name: 'heston_v0', label: 'Variance now', hint: 'calibrated', applies: isHeston },
      { name: 'heston_kappa', label: 'Reversion κ', hint: 'calibrated', applies: isHeston },
      { name: 'heston_theta', label: 'Long-run variance θ', hint: 'calibrated', applies: isHeston },
      { name: 'heston_sigma', label: 'Vol of variance σ', hint: 'calibrated', applies: isHeston },
      { name: 'heston_rho', label: 'Correlation ρ', hint: 'calibrated', applies: isHeston },
      { name: 'vg_nu', label: 'Variance rate ν', usual: '0.2', applies: isVarianceGamma },
      { name: 'vg_theta', label: 'Drift θ', usual: '-0.14', applies: isVarianceGamma },
    ],
  ],
  ['Accuracy', [{ name: 'tolerance', label: 'Tolerance', hint: 'spot × 1e-5' }]],
];
const FIELDS = GROUPS.flatMap(([, fields]) => fields);

/** The text of every field. An address that gives any field stands for the whole form, so a blank one stays blank. */
export function valuesOf(query) {
  const untouched = !FIELDS.some((f) => f.name in query);
  const fallback = (f) => (f.name === 'exercise' ? 'european' : f.choices || f.name.startsWith('vg_') ? f.usual : '');
  return Object.fromEntries(FIELDS.map((f) => [f.name, query[f.name] ?? (untouched ? f.usual : fallback(f)) ?? '']));
}

const applying = (fields, values) => fields.filter(({ applies = always }) => applies(values));

const NUMBER = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *(%?)$/i;

/** Returns {row} for the API, or {fault} if a field is no number. */
export function rowOf(values) {
  const row = {};
  for (const f of applying(FIELDS, values)) {
    const text = values[f.name].trim();
    if (text === '') continue;
    const [, digits, percent] = text.replace('−', '-').match(NUMBER) ?? [];
    if (f.choices || f.text) row[f.name] = text;
    else if (Number.isFinite(Number(digits)) && (f.rate || !percent))
      row[f.name] = percent ? Number((digits / 100).toPrecision(15)) : Number(digits);
    else return { fault: `${f.label} "${text}" is not a number; write it as ${f.rate ? '0.25 or 25%' : '1234.5'}` };
  }
  return { row };
}

/** The form edits a draft. Sending it puts the draft into the address. */
export function calculatorForm(draft) {
  const edit = (name) => (value) => {
    draft[name] = value;
    redraw();
  };
  const control = ({ name, choices, hint }) =>
    choices
      ? select(name, draft[name], choices, edit(name))
      : h('input', {
          name,
          value: draft[name],
          placeholder: hint,
          autocomplete: 'off',
          oninput: (event) => edit(name)(event.target.value),
        });
  const onsubmit = (event) => {
    event.preventDefault();
    go(href('calculator', Object.fromEntries(applying(FIELDS, draft).map((f) => [f.name, draft[f.name]]))));
  };
  return h(
    'form.card.calculator',
    { onsubmit },
    GROUPS.map(([title, fields]) =>
      h(
        'fieldset',
        h('legend', title),
        applying(fields, draft).map((f) => field(f.label, control(f))),
      ),
    ),
    h('button.primary', { name: 'calculate' }, 'Calculate'),
  );
}

// What the figures mean: the units in which people read Greeks, and what may be added to what.

import { capital, level, words } from './format.js';

/** The API gives plain derivatives. Each is shown divided by `per`. */
export const VEGA = { field: 'vega', label: 'Vega', unit: 'per vol point', per: 100 };
export const THETA = { field: 'theta', label: 'Theta', unit: 'per day', per: 365 };
const RHO = { field: 'rho', label: 'Rho', unit: 'per rate point', per: 100 };

/** The Greeks of an option. */
export const GREEKS = [
  { field: 'delta', label: 'Delta', unit: 'per 1 of spot', per: 1 },
  { field: 'gamma', label: 'Gamma', unit: 'delta per 1 of spot', per: 1 },
  VEGA,
  THETA,
  RHO,
];

/** The Greeks that can be added across the underlyings of a currency. */
export const CASH_GREEKS = [
  { field: 'cash_delta', label: 'Cash delta', unit: 'delta × spot', per: 1 },
  { field: 'cash_gamma', label: 'Cash gamma', unit: 'per 1% of spot', per: 100 },
  VEGA,
  THETA,
  RHO,
];

/** Names what a sum is counted in. Underlyings that state no currency need not share one, so each is its own unit. */
export const unitOf = (sum) => sum.currency || `${sum.underlying} (no currency)`;

/** Whether any of a sum's positions has figures. If none has, its zeros mean nothing. */
export const hasFigures = (sum) => sum.failed === 0 || sum.failed < sum.positions;

/** Adds the named fields of the sums that share a unit. A field that none of them has stays absent. */
export function addByUnit(sums, fields) {
  return [...Map.groupBy(sums, unitOf)]
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([, group]) => {
      const total = { currency: group[0].currency, underlying: group[0].underlying };
      for (const sum of group) {
        for (const field of fields) if (sum[field] !== undefined) total[field] = (total[field] ?? 0) + sum[field];
      }
      return total;
    });
}

/** The sum that the address names, or else that with the most positions. */
export const chosenUnit = (sums, unit) => sums.find((sum) => unitOf(sum) === unit) ?? sums.toSorted((a, b) => b.positions - a.positions)[0];

export const EXERCISES = ['european', 'american', 'bermudan'];
export const PAYOFFS = [
  'vanilla',
  'lookback-fixed',
  'lookback-floating',
  'asian-arithmetic',
  'asian-geometric',
  'cash-digital',
  'asset-digital',
  'one-touch',
  'no-touch',
];
export const INSTRUMENTS = ['option', 'stock', 'forward', 'future'];
export const STATES = ['live', 'knocked-in', 'knocked-out', 'expired', 'unwound', 'exercised'];
export const BARRIER_TYPES = ['down-out', 'down-in', 'up-out', 'up-in', 'double-out', 'double-in'];

const PAYOFF_NAMES = {
  vanilla: '',
  'lookback-fixed': 'fixed lookback',
  'lookback-floating': 'floating lookback',
  'asian-arithmetic': 'arithmetic Asian',
  'asian-geometric': 'geometric Asian',
};

export const isTouch = (terms) => terms.payoff?.endsWith('-touch');

/** A contract in a line: "American put 95.00, down-out 80.00". */
export function describe(terms) {
  const { instrument = 'option', exercise, payoff, type, strike, barrier_type: barrierType } = terms;
  if (instrument !== 'option') return capital(instrument) + (strike ? ` at ${level(strike)}` : '');
  if (isTouch(terms)) return `${capital(payoff)}, ${barrierType.split('-')[0]} ${barriersOf(terms).map(level).join(' – ')}`;
  const option = [exercise !== 'european' && exercise, PAYOFF_NAMES[payoff] ?? words(payoff), type, strike && level(strike)];
  const barrier = barrierType ? `, ${barrierType} ${barriersOf(terms).map(level).join(' – ')}` : '';
  return capital(option.filter(Boolean).join(' ')) + barrier;
}

/** A valuation's spot in the shares of another valuation of the same trade, so that a split is no jump. */
export function spotInSharesOf(v, other) {
  const [from, to] = [v, other].map(({ adjustment }) => ({ ratio: 1, special_dividend: 0, ...adjustment }));
  return (v.spot * from.ratio + from.special_dividend - to.special_dividend) / to.ratio;
}

export const barriersOf = (terms) => [terms.barrier, terms.barrier_upper].filter(Boolean);

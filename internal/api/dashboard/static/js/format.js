// Numbers and times as text. They read the same in every locale, and times are in UTC.

function numbers(options) {
  const format = new Intl.NumberFormat('en-US', { signDisplay: 'negative', ...options });
  return (x) => format.format(x).replaceAll('-', '−').replace('E', 'e');
}

export const decimals = (n, options) => numbers({ minimumFractionDigits: n, maximumFractionDigits: n, ...options });

export const amount = decimals(2);
export const change = decimals(2, { signDisplay: 'exceptZero' });
export const wholeChange = decimals(0, { signDisplay: 'exceptZero' });
export const percent = decimals(2, { style: 'percent' });
export const shift = numbers({ maximumFractionDigits: 2, signDisplay: 'exceptZero' });
const scientific = numbers({ notation: 'scientific', minimumFractionDigits: 1, maximumFractionDigits: 1 });
export const compact = numbers({ notation: 'compact', maximumSignificantDigits: 7 });
export const compactChange = numbers({ notation: 'compact', maximumSignificantDigits: 3, signDisplay: 'exceptZero' });
/** A count or a quantity, with all its digits. */
export const plain = numbers({ maximumSignificantDigits: 15 });

/** A spot, strike or barrier: two decimals, and more if it has them. */
export const level = (x) => (Number(x.toFixed(2)) === Number(x.toPrecision(12)) ? amount(x) : plain(Number(x.toPrecision(12))));

/** A format with n decimals that never shows a small number as zero. */
function fine(n) {
  const fixed = decimals(n);
  return (x) => (x !== 0 && Math.abs(x) < 10 ** (1 - n) ? scientific(x) : fixed(x));
}

export const price = fine(4);
export const precise = fine(6);
export const estimate = (x) => (x === 0 ? '0' : scientific(x));

export const counted = (n, noun) => `${plain(n)} ${noun}${n === 1 ? '' : 's'}`;

const threeDigits = numbers({ maximumSignificantDigits: 3 });

export function duration(seconds) {
  const units = [
    [86_400, 'd'],
    [3600, 'h'],
    [60, 'min'],
    [1, 's'],
    [1e-3, 'ms'],
    [1e-6, 'µs'],
  ];
  const [size, unit] = units.find(([size]) => Math.abs(seconds) >= size) ?? (seconds ? units.at(-1) : [1, 's']);
  return `${threeDigits(seconds / size)} ${unit}`;
}

const iso = (instant) => new Date(instant).toISOString();

export const day = (instant) => iso(instant).slice(0, 10);
export const clock = (instant) => iso(instant).slice(11, 19);
export const dayAndClock = (instant) => `${day(instant)} ${clock(instant)}`;
/** The time of day alone, if it is today. */
export const recent = (instant) => (day(instant) === day(Date.now()) ? clock(instant) : dayAndClock(instant));
/** A date as it is, or an instant. */
export const when = (text) => (text.includes('T') ? dayAndClock(text) : text);

/** Turns a name of the API, such as knocked-out or stale_fixing, into words. */
export const words = (name) => name.replace(/[-_]/g, ' ');
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

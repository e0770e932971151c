// Numbers, times and values, for people.

const MISSING = "–";

export const count = (value) => value.toLocaleString("en");
export const plural = (amount, word, words = `${word}s`) => `${count(amount)} ${amount === 1 ? word : words}`;

/** Numbers that stand together pass the `size` of the largest, and so share a notation. */
export function number(value, digits = 6, size = Math.abs(value)) {
  if (!Number.isFinite(value)) return MISSING;
  const rounded = Number(value.toPrecision(digits));
  return rounded === 0 || (size >= 1e-4 && size < 1e7) ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

/** Two numbers with the digits that it takes to see how they differ. */
export function apart(one, other) {
  const shared = Math.log10(Math.max(Math.abs(one), Math.abs(other)) / Math.abs(one - other));
  const digits = Number.isFinite(shared) ? Math.max(4, Math.min(15, Math.ceil(shared) + 2)) : 6;
  return [number(one, digits), number(other, digits)];
}

export function percent(share) {
  const digits = share < 0.0995 || (share > 0.995 && share < 1) ? 1 : 0;
  return share > 0 && share < 0.0005 ? "<0.1%" : `${Number((100 * share).toFixed(digits))}%`;
}

/** In its two largest units. */
export function duration(seconds) {
  if (!Number.isFinite(seconds)) return MISSING;
  if (seconds > 0 && seconds < 0.9995) return `${number(1000 * seconds, seconds < 0.01 ? 1 : 3)}ms`;
  if (seconds < 59.5) return `${number(seconds, 3)}s`;
  const whole = Math.round(seconds);
  const units = [
    [86400, "d"],
    [3600, "h"],
    [60, "m"],
    [1, "s"],
  ];
  const [[large, largeName], [small, smallName]] = units.slice(units.findIndex(([size]) => whole >= size));
  const rest = Math.floor((whole % large) / small);
  return `${Math.floor(whole / large)}${largeName}${rest ? ` ${rest}${smallName}` : ""}`;
}

export function moment(seconds) {
  return new Date(1000 * seconds).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
}

/** A point holds a choice as its index. */
export const plainValue = (variable, value) => (variable.type === "choice" ? variable.choices[value] : value);

export function shownValue(variable, value, digits = 6) {
  if (value === undefined) return MISSING;
  return variable.type === "real" ? number(value, digits) : String(plainValue(variable, value));
}

export const capitalized = (text) => (text === "ok" ? "OK" : text.charAt(0).toUpperCase() + text.slice(1));

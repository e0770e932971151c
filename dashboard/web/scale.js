// Scales take a value to a share of an axis, and know their ticks as pairs of a value and a label.

import { count, duration, number } from "./format.js";

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : [0, 1];
}

export const sorted = (values) => Float64Array.from(values).sort();
export const quantile = (ascending, share) => ascending[Math.round(share * (ascending.length - 1))];
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.7);
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const length = clamp(Math.floor(high / step + 1e-9) - first + 1, 0, 40) || 0;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/** `pad` widens it at each end by that share. */
export function linear([low, high], pad = 0) {
  // Halving keeps the widest ranges finite.
  const half = high / 2 - low / 2;
  const isFlat = !(half > 1e-12 * Math.abs(low));
  const margin = isFlat ? Math.abs(low) / 10 || 1 : 2 * pad * half;
  [low, high] = [Math.max(low - margin, -Number.MAX_VALUE), Math.min(high + margin, Number.MAX_VALUE)];
  const label = (value) => number(value, 14, Math.max(-low, high));
  return {
    low,
    high,
    share: (value) => (value / 2 - low / 2) / (high / 2 - low / 2),
    at: (share) => low * (1 - share) + high * share,
    ticks: (most) => multiples(low, high, roundStep(high / most - low / most)).map((it) => [it, label(it)]),
  };
}

export function logarithmic([low, high], pad = 0) {
  const inner = linear([Math.log10(low), Math.log10(high)], pad);
  const ends = [10 ** inner.low, 10 ** inner.high];
  const ticks = (most) => {
    const decades = inner.high - inner.low;
    if (decades < 0.8) return linear(ends).ticks(most);
    const factors = [
      [1, 2, 5],
      [1, 3],
    ].find((it) => it.length * decades <= most) ?? [1];
    const powers = multiples(inner.low - 1, inner.high, Math.ceil(decades / most));
    const values = powers.flatMap((power) => factors.map((factor) => factor * 10 ** power));
    return values.filter((it) => it >= ends[0] * 0.999 && it <= ends[1] * 1.001).map((it) => [it, number(it, 3)]);
  };
  const share = (value) => (value > 0 ? inner.share(Math.log10(value)) : -1);
  return { low: ends[0], high: ends[1], share, at: (it) => 10 ** inner.at(it), ticks };
}

export function whole(scale) {
  const ticks = (most) => scale.ticks(most).filter(([value]) => Number.isInteger(value));
  return { ...scale, ticks: (most) => ticks(most).map(([value]) => [value, count(value + 0)]) };
}

export function time(ends, pad = 0) {
  const scale = linear(ends, pad);
  const ticks = (most) => {
    const least = (scale.high - scale.low) / most;
    const clockSteps = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
    const step =
      least <= 10 ? roundStep(least) : (clockSteps.find((it) => it >= least) ?? 86400 * Math.ceil(least / 86400));
    // A label has only two units, which would not tell ticks apart that are close and late.
    const isFine = step < 1 || step < scale.high / 60;
    return multiples(scale.low, scale.high, step).map((it) => [it, isFine ? `${number(it, 10)}s` : duration(it)]);
  };
  return { ...scale, ticks };
}

/** Its values are seconds since 1970, and its ticks are in UTC. */
export function calendar(ends, pad = 0) {
  const [scale, day, month] = [linear(ends, pad), 86400, 30.44 * 86400];
  const date = (seconds) => new Date(1000 * seconds);
  const labelled = (values, from, to) =>
    values.map((it) => [it, date(it).toISOString().slice(from, to).replace("T", " ")]);
  const ticks = (most) => {
    const least = (scale.high - scale.low) / most;
    const step = [60, 300, 900, 3600, 10800, 21600, day, 2 * day, 7 * day, 14 * day].find((it) => it >= least);
    if (step) return labelled(multiples(scale.low, scale.high, step), step < day ? 5 : 0, step < day ? 16 : 10);
    const months = [1, 2, 3, 6, 12].find((it) => it * month >= least) ?? 12 * roundStep(least / month / 12);
    const [first, last] = [scale.low, scale.high].map(date).map((it) => 12 * it.getUTCFullYear() + it.getUTCMonth());
    const starts = multiples(first + 1, last, months).map((it) => new Date(0).setUTCFullYear(0, it) / 1000);
    return labelled(starts, 0, months < 12 ? 7 : 4);
  };
  return { ...scale, ticks };
}

/** Over its bounds. */
export function variableScale(variable, pad = 0) {
  if (variable.type === "choice") {
    const all = variable.choices.map((choice, index) => [index, String(choice)]);
    const ticks = (most) => all.filter(([index]) => index % Math.ceil(all.length / (most + 1)) === 0);
    return { ...linear([-0.5, all.length - 0.5]), ticks };
  }
  const scale = (variable.log ? logarithmic : linear)([variable.min, variable.max], pad);
  return variable.type === "integer" ? whole(scale) : scale;
}

/** Whether the values are positive, and the least of them crowd together unless they are drawn by their logarithms. */
export function suitsLogarithm(ascending) {
  const [low, middle, high] = [0, 0.5, 1].map((share) => quantile(ascending, share));
  return low > 0 && high > 30 * low && (middle < high / 5 || middle > 100 * low);
}

export function fittingScale(values, pad = 0) {
  const ascending = sorted(values.filter(Number.isFinite));
  return (suitsLogarithm(ascending) ? logarithmic : linear)(extent(ascending), pad);
}

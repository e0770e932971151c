// A calibration's series, each against its observations and in its own units.

import { colours } from "../colours.js";
import { card, legend, picker } from "../dom.js";
import { Plot } from "../plot.js";
import { calendar, extent, linear, time } from "../scale.js";

/** More than this share one card. */
const MOST_CARDS = 6;

/** A time is a number, an ISO 8601 date, or hours and minutes. Gives where it lies, and the scale for its kind. */
function placed(text) {
  if (/^\d{4}-\d\d/.test(text)) return [Date.parse(text.includes("T") ? `${text}Z` : text) / 1000, calendar];
  if (!text.includes(":")) return [Number(text), linear];
  const [hours, minutes, seconds = 0] = text.split(":").map(Number);
  return [3600 * hours + 60 * minutes + seconds, time];
}

/** `groups` are pairs of a name and its matches. */
export function seriesCards(groups, describe) {
  const series = groups.filter(([, matches]) => matches.every((it) => it.time !== undefined));
  const plot = (label, chosen) => new Plot({ label, height: 240, describe, draw: (it) => drawSeries(it, chosen()) });
  const key = () =>
    legend([
      ["optimum", "Simulated"],
      ["ok", "Observed"],
    ]);
  if (series.length <= MOST_CARDS) {
    return series.map((one) => card(".series", one[0], null, plot(`${one[0]} over time`, () => one).element, key()));
  }
  const choice = picker("Series", () => shown.redraw());
  const shown = plot("The chosen series over time", () => series[Number(choice.select.value)]);
  choice.offer(
    series.map(([name], index) => [index, name]),
    0,
  );
  return [card(".series", "Series", choice.element, shown.element, key())];
}

function drawSeries(painter, [name, matches]) {
  const points = matches.map((it) => ({ at: placed(it.time)[0], it })).sort((a, b) => a.at - b.at);
  const across = placed(matches[0].time)[1](extent(points.map(({ at }) => at)), 0.01);
  const up = linear(extent(matches.flatMap((it) => [it.observed, it.simulated])), 0.05);
  painter.axes(across, up, { yTitle: name });
  painter.marks(
    points.map(({ at, it }) => ({ x: painter.x(at), y: painter.y(it.observed), subject: it })),
    colours.ok,
    { radius: points.length > 200 ? 1.6 : 2.5 },
  );
  painter.line(
    points.map(({ at, it }) => [painter.x(at), painter.y(it.simulated)]),
    colours.accent,
    { width: 1.4 },
  );
}

// How the best point of a calibration fits the observations.

import { colours } from "../colours.js";
import { card, h, meter, note, picker, refill, table } from "../dom.js";
import { apart, count, number, percent, plural } from "../format.js";
import { Plot } from "../plot.js";
import { extent, fittingScale, linear, whole } from "../scale.js";
import { seriesCards } from "./series.js";

const MOST_LISTED = 8;
const MOST_GROUPS_LISTED = 50;

export function calibrationView(run) {
  const element = h(".group");
  const update = () => refill(element, [run.epoch, run.best?.id], () => run.best && cards(matches(run)));
  return { element, update };
}

/** As in scoring, a name that is not there in its own case may be in another. */
function matches({ best, job }) {
  const outputs = new Map([...best.outputs.map(([name, value]) => [name.toLowerCase(), value]), ...best.outputs]);
  const match = ({ output, value, weight, group, side, time }) => {
    const simulated = outputs.get(output) ?? outputs.get(output.toLowerCase());
    const isMet = (side === "less_than" && simulated < value) || (side === "greater_than" && simulated > value);
    const miss = isMet ? 0 : simulated - value;
    return { name: output, group, time, observed: value, simulated, weight, miss, residual: weight * miss };
  };
  return job.observations.map(match).filter((it) => it.weight !== 0 && it.simulated !== undefined);
}

/** Pairs of a name and its matches. Where the table names no groups, a few stems such as `head` and `flow` serve. */
function grouped(all) {
  const by = (name) => {
    const groups = new Map(all.map((it) => [name(it), []]));
    all.forEach((it) => groups.get(name(it)).push(it));
    return [...groups];
  };
  if (all.some((it) => it.group)) return by((it) => it.group ?? "(no group)");
  const stems = by((it) => it.name.match(/^\p{L}+/u)?.[0] ?? "");
  return stems.length <= Math.min(MOST_LISTED, all.length / 2) ? stems : [["", all]];
}

const mean = (all, value) => all.reduce((sum, it) => sum + value(it), 0) / all.length;

function groupsCard(groups, total) {
  const squares = (matches) => matches.length * mean(matches, (it) => it.residual ** 2);
  const line = ([name, matches]) => {
    const [error, share] = [mean(matches, (it) => it.miss ** 2), squares(matches) / total || 0];
    const level = mean(matches, (it) => it.observed);
    const bias = mean(matches, (it) => it.miss);
    return [
      name,
      count(matches.length),
      number(Math.sqrt(error), 3),
      number(bias, 3),
      number(1 - error / mean(matches, (it) => (it.observed - level) ** 2), 3),
      h(".share", null, meter([["ok", share]]), percent(share)),
    ];
  };
  const worst = groups.toSorted((a, b) => squares(b[1]) - squares(a[1])).slice(0, MOST_GROUPS_LISTED);
  return card(
    ".groups",
    "Misfit by group",
    null,
    table(["Group", "Observations", "RMSE", "Bias", "NSE", "Share"], worst.map(line)),
    note("RMSE and bias are unweighted, in each group's own units. The share is of the weighted sum of squares."),
    groups.length > worst.length && note(`There are ${count(groups.length - worst.length)} more.`),
  );
}

/** One group at a time, since each has its own units. */
function fitCard(groups, observations, describe) {
  const choice = picker("Group", () => plot.redraw());
  const draw = (painter) => drawFit(painter, groups[Number(choice.select.value)][1]);
  const plot = new Plot({ label: "Simulated against observed values", height: 280, describe, draw });
  choice.offer(
    groups.map(([name], index) => [index, name]),
    0,
  );
  return card(
    ".third.calibration",
    "Fit",
    groups.length > 1 && choice.element,
    plot.element,
    note(
      `${plural(observations, "observation")}${groups.length > 1 ? " in all" : ""}. A perfect fit lies on the line.`,
    ),
  );
}

function cards(all) {
  if (all.length === 0) return null;
  const describe = (it) => {
    const [observed, simulated] = apart(it.observed, it.simulated);
    return [it.name, `observed ${observed}`, `simulated ${simulated}`, `weight ${number(it.weight)}`];
  };
  const plot = (label, draw) => new Plot({ label, height: 280, describe, draw }).element;
  const total = all.reduce((sum, it) => sum + it.residual ** 2, 0);
  const share = (it) => it.residual ** 2 / total || 0;
  const worst = all.toSorted((a, b) => share(b) - share(a)).slice(0, MOST_LISTED);
  const line = (it) => [
    it.name,
    ...apart(it.observed, it.simulated),
    h(".share", null, meter([["ok", share(it)]]), percent(share(it))),
  ];
  const groups = grouped(all);
  return [
    ...seriesCards(groups, describe),
    (groups.length > 1 || all[0].time !== undefined) && groupsCard(groups, total),
    fitCard(groups, all.length, describe),
    card(
      ".third",
      "Weighted residuals",
      null,
      plot("Each observation's weighted residual", (it) => drawResiduals(it, all)),
      note(`Their root mean square is ${number(Math.sqrt(total / all.length), 3)}.`),
    ),
    card(
      ".third",
      "Largest misfits",
      null,
      table(["Name", "Observed", "Simulated", "Share"], worst.map(line)),
      all.length > MOST_LISTED && note(`Of the sum of squares. There are ${count(all.length - MOST_LISTED)} more.`),
    ),
  ];
}

function drawFit(painter, all) {
  const scale = fittingScale(
    all.flatMap((it) => [it.observed, it.simulated]),
    0.05,
  );
  const { left, right, top, bottom } = painter.axes(scale, scale, { xTitle: "observed", yTitle: "simulated" });
  painter.line(
    [
      [left, bottom],
      [right, top],
    ],
    colours.muted,
    { dash: [4, 4] },
  );
  painter.marks(
    all.map((it) => ({ x: painter.x(it.observed), y: painter.y(it.simulated), subject: it })),
    colours.ok,
  );
}

function drawResiduals(painter, all) {
  const largest = extent(all.map((it) => Math.abs(it.residual)))[1];
  const titles = { xTitle: "observation", yTitle: "weight × (simulated − observed)" };
  painter.axes(whole(linear([0, all.length + 1])), linear([-largest, largest], 0.05), titles);
  const marks = all.map((it, index) => ({ x: painter.x(index + 1), y: painter.y(it.residual), subject: it }));
  marks.forEach(({ x, y }) =>
    painter.line(
      [
        [x, painter.y(0)],
        [x, y],
      ],
      colours.ok,
      { alpha: 0.4 },
    ),
  );
  painter.marks(marks, colours.ok, { radius: 2.5, alpha: 0.9 });
}

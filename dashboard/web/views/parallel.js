// Parallel coordinates: a line for each evaluation, through its variables and objectives.

import { colours, rampColour } from "../colours.js";
import { button, card, note } from "../dom.js";
import { count, plural } from "../format.js";
import { Plot } from "../plot.js";
import { openEvaluation } from "../run.js";
import { clamp, fittingScale, variableScale } from "../scale.js";

const MOST_LINES = 600;
const NARROWEST_GAP = 64;
const [TOP, BOTTOM, LEFT, RIGHT] = [30, 10, 48, 36];

/** Through the variables that matter most. */
export function parallelView(run) {
  let insight = null;
  const { element, redraw } = parallelCard(run, ".half", "Parallel coordinates", {
    points: () => pointsOf(run, insight),
    axes: (points, room) => axesOf(run, insight, points, room),
    words: (hasGrey) => `. Yellow is good${hasGrey ? ", grey is infeasible" : ""}, and bold is the best`,
  });
  function show(next) {
    insight = next;
    redraw();
  }
  return { element, show };
}

/**
 * `content` gives the `points`, the best first; the `axes` for them, with room for so many; and the `words` that
 * follow their count. `onFilter` gets the test that the reader's filters make, and `fading` is how far along the ramp
 * of colours the last line is.
 */
export function parallelCard(run, selector, title, content) {
  /** From an axis's key to the values between which lines must pass. */
  const filters = new Map();
  const caption = note();
  const clear = button("Clear", () => filter(() => filters.clear()), { hidden: "" });
  let axes = [];
  const passes = (point) =>
    axes.every(({ key, value }) => !filters.has(key) || clamp(value(point), ...filters.get(key)) === value(point));

  function filter(change) {
    change();
    clear.hidden = filters.size === 0;
    content.onFilter?.(passes);
    plot.redraw();
  }

  function onDrag(from, to) {
    const axis = axes.toSorted((a, b) => Math.abs(a.x - from.x) - Math.abs(b.x - from.x))[0];
    const value = ({ y }) => axis.scale.at((plot.height - BOTTOM - y) / (plot.height - BOTTOM - TOP));
    if (axis)
      filter(() =>
        filters.set(
          axis.key,
          [from, to].map(value).sort((a, b) => a - b),
        ),
      );
  }

  function draw(painter) {
    const all = content.points();
    if (all.length === 0) return painter.text("No results to show", painter.width / 2, painter.height / 2);
    const width = painter.width - LEFT - RIGHT;
    const placed = (axis, index, { length }) => ({
      ...axis,
      x: Math.round(LEFT + (index * width) / (length - 1)) + 0.5,
    });
    axes = content.axes(all, 1 + Math.max(1, Math.floor(width / NARROWEST_GAP))).map(placed);
    const y = (axis, value) =>
      painter.height - BOTTOM - clamp(axis.scale.share(value), 0, 1) * (painter.height - BOTTOM - TOP);
    const path = (point) => axes.map((axis) => [axis.x, y(axis, axis.value(point))]);
    const passing = all.filter(passes);
    if (filters.size > 0) thinned(all).forEach((point) => painter.line(path(point), colours.grid));
    const lines = thinned(passing);
    const feasible = lines.filter((point) => point.kind === "ok").length;
    for (const [index, point] of [...lines.entries()].reverse()) {
      const rank = (index / feasible) * (content.fading ?? 1);
      painter.line(path(point), point.kind === "ok" ? rampColour(rank) : colours.muted, {
        alpha: point.kind === "ok" ? 0.75 - 0.35 * rank : 0.25,
        width: lines.length < 60 ? 1.4 : 1,
      });
      painter.targets.push(...path(point).map(([x, at]) => ({ x, y: at, subject: point })));
    }
    const best = all.find((point) => point.id === run.best?.id);
    if (best)
      [
        [colours.card, 5],
        [colours.text, 2],
      ].forEach(([colour, width]) => painter.line(path(best), colour, { width }));
    axes.forEach((axis) => drawAxis(painter, axis, y, filters.get(axis.key), axes[1].x - axes[0].x - 6));
    const drawn =
      lines.length < passing.length
        ? `${count(lines.length)} of ${plural(passing.length, "result")}`
        : plural(lines.length, "result");
    caption.textContent = `${drawn}${content.words(feasible < lines.length)}. Drag along an axis to filter.`;
  }

  const plot = new Plot({
    label: "Parallel coordinates",
    height: 380,
    draw,
    onDrag,
    describe: (it) => run.describe(it),
    open: openEvaluation,
  });
  return { element: card(`${selector}.parallel`, title, clear, plot.element, caption), redraw: () => plot.redraw() };
}

/** The best first. A long run with many variables has them all only for the surrogate's sample. */
function pointsOf(run, insight) {
  const isCut = run.job.variables.length > run.columns && insight?.sample;
  const points = isCut ? insight.sample.map(([id, values]) => ({ ...run.rows[id - 1], values })) : run.rows;
  const compare = (a, b) => (a.kind !== "ok") - (b.kind !== "ok") || run.loss(a.objective) - run.loss(b.objective);
  return points.filter((point) => point.status === "ok").sort(compare);
}

function thinned(points) {
  const step = Math.ceil(points.length / MOST_LINES);
  return points.filter((_, index) => index % step === 0);
}

export function variableAxis({ variables }, key) {
  return { key, title: variables[key].name, scale: variableScale(variables[key]), value: (it) => it.values[key] };
}

function axesOf({ job }, insight, points, room) {
  const indices = insight?.importance?.map(([index]) => index) ?? [...job.variables.keys()];
  const objective = {
    key: "objective",
    title: job.objective,
    scale: fittingScale(points.map((it) => it.objective)),
    value: (it) => it.objective,
  };
  return [...indices.slice(0, room - 1).map((index) => variableAxis(job, index)), objective];
}

function drawAxis(painter, axis, y, filter, room) {
  painter.line(
    [
      [axis.x, TOP],
      [axis.x, painter.height - BOTTOM],
    ],
    colours.muted,
  );
  painter.text(axis.title, axis.x, 10, {
    colour: colours.text,
    room: Math.min(room, 2 * axis.x, 2 * (painter.width - axis.x)),
  });
  if (filter)
    painter.line(
      filter.map((value) => [axis.x, y(axis, value)]),
      colours.ok,
      { width: 7, alpha: 0.7 },
    );
  for (const [value, label] of axis.scale.ticks(5)) {
    const width = Math.min(painter.measure(label), room - 8);
    const left = Math.max(2, axis.x - width - 5);
    painter.box(left - 2, y(axis, value) - 7, width + 4, 14, colours.card, 0.8);
    painter.text(label, left, y(axis, value), { align: "left", room: width });
  }
}

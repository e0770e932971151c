// The front of a run with several objectives: a scatter plot for two, and for more, parallel coordinates and pairs.

import { colours } from "../colours.js";
import { card, h, legend, refill, toggle } from "../dom.js";
import { Plot } from "../plot.js";
import { openEvaluation } from "../run.js";
import { extent, fittingScale, linear } from "../scale.js";
import { parallelCard, variableAxis } from "./parallel.js";

/** The cards that stand before the compromise's, and after it. They share what the reader has filtered. */
export function frontViews(run) {
  const { objectives, variables } = run.job;
  const pairs = objectives.flatMap((_, up) => objectives.slice(0, up).map((_, across) => [across, up]));
  const range = toggle("Range", ["Front", "All"], redraw);
  const key = h("");
  let passes = () => true;
  const plots = pairs.map(
    (pair) =>
      new Plot({
        label: `${objectives[pair[1]].name} against ${objectives[pair[0]].name}`,
        height: pairs.length === 1 ? 420 : 250,
        draw: (painter) => drawPair(painter, run, pair, { showsAll: range.value === "All", passes }),
        describe: (row) => run.describe(row),
        open: openEvaluation,
      }),
  );
  const objectiveAxis = (rows) => (objective, index) => ({
    key: `objective ${index}`,
    title: `${objective.name} ${objective.goal === "minimize" ? "↓" : "↑"}`,
    scale: linear(extent(rows.map((row) => row.objectives[index]))),
    value: (row) => row.objectives[index],
  });
  const parallel =
    pairs.length > 1 &&
    parallelCard(run, ".two-thirds.front", "Trade-off", {
      points: () => run.frontRows,
      axes: (rows, room) => {
        const free = [...variables.keys()].filter((index) => variables[index].free && index < run.columns);
        const shown = free.slice(0, Math.max(0, room - objectives.length));
        return [...objectives.map(objectiveAxis(rows)), ...shown.map((index) => variableAxis(run.job, index))];
      },
      words: () =>
        ` on the front. Arrows point to what is better, yellow is good in ${objectives[0].name}, and bold is the compromise`,
      // No point on a front is bad, so none fades from sight.
      fading: 0.7,
      onFilter(test) {
        passes = test;
        redraw();
      },
    });

  function redraw() {
    plots.forEach((plot) => plot.redraw());
  }

  function update() {
    refill(key, [run.version, run.status.best, run.status.front], () => {
      redraw();
      if (parallel) parallel.redraw();
      const has = (test) => run.rows.some(test);
      return legend([
        run.front.length > 0 && ["ok", "On the front"],
        run.front.length > 0 && ["best", "Compromise"],
        has((row) => row.kind === "ok" && !run.onFront.has(row.id)) && ["muted", "Dominated"],
        has((row) => row.kind === "infeasible") && ["infeasible", "Infeasible"],
        objectives.some((it) => it.worst !== undefined) && ["target", "Worst of interest"],
        run.rows.length > 0 && ["hint", "Click a point to open it"],
      ]);
    });
  }

  const elements = plots.map((plot) => plot.element);
  if (!parallel) return [{ element: card(".two-thirds.front", "Trade-off", range.element, elements, key), update }];
  return [
    { element: parallel.element, update() {} },
    { element: card(".pairs", "Pairs of objectives", range.element, h(".slices", null, elements), key), update },
  ];
}

function drawPair(painter, run, pair, { showsAll, passes }) {
  const [front, results] = [run.frontRows, run.rows.filter((row) => row.status === "ok")];
  const objectives = pair.map((index) => run.job.objectives[index]);
  const isOfInterest = (row) =>
    run.job.objectives.every(({ goal, worst }, index) =>
      goal === "minimize" ? !(row.objectives[index] > worst) : !(row.objectives[index] < worst),
    );
  const framed = [front.filter(isOfInterest), front].find((rows) => rows.length > 1);
  const [across, up] = pair.map((index) => {
    const values = (rows) => rows.map((row) => row.objectives[index]);
    return showsAll || !framed ? fittingScale(values(results), 0.04) : linear(extent(values(framed)), 0.07);
  });
  const [xTitle, yTitle] = objectives.map((it) => `${it.name} (${it.goal})`);
  const frame = painter.axes(across, up, { xTitle, yTitle });
  if (results.length === 0) painter.text("No results to show", painter.width / 2, (frame.top + frame.bottom) / 2);

  const mark = (row) => ({
    x: painter.x(row.objectives[pair[0]]),
    y: painter.y(row.objectives[pair[1]]),
    subject: row,
  });
  const isInside = ({ x, y }) => x >= frame.left && x <= frame.right && y >= frame.top && y <= frame.bottom;
  const marks = (rows) => rows.map(mark).filter(isInside);
  const isPlane = run.job.objectives.length === 2;
  const radius = (results.length > 3000 ? 1.6 : 2.6) * (isPlane ? 1 : 0.8);
  painter.clipped(() => drawLimits(painter, objectives));
  if (isPlane) painter.clipped(() => painter.line(staircase(front.map(mark)), colours.ok, { width: 1.2, alpha: 0.55 }));
  const others = (kind) => marks(results.filter((row) => row.kind === kind && !run.onFront.has(row.id)));
  painter.marks(others("infeasible"), colours.infeasible, { shape: "ring", radius, alpha: 0.6 });
  painter.marks(others("ok"), colours.muted, { radius, alpha: 0.4 });
  painter.marks(marks(front.filter((row) => !passes(row))), colours.ok, { radius, alpha: 0.15 });
  const favoured = marks(front.filter(passes)).map((it) => ({ ...it, isFavoured: true }));
  painter.marks(favoured, colours.ok, { radius: radius + (front.length > 500 ? 0 : 1), alpha: 0.9 });
  const best = front.find((row) => row.id === run.status.best?.id);
  if (best) painter.best(mark(best).x, mark(best).y, best);
}

/** The edge of what the front dominates: between two points, nothing better than the earlier one is known. */
function staircase(marks) {
  return marks.flatMap(({ x, y }, index) => [
    [x, marks[index - 1]?.y ?? y],
    [x, y],
  ]);
}

function drawLimits(painter, [across, up]) {
  const { left, right, top, bottom } = painter.frame;
  const draw = (points) => painter.line(points, colours.muted, { dash: [2, 4] });
  if (across.worst !== undefined) draw([top, bottom].map((y) => [painter.x(across.worst), y]));
  if (up.worst !== undefined) draw([left, right].map((x) => [x, painter.y(up.worst)]));
}

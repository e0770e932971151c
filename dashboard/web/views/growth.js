// The hypervolume of the front after each evaluation. Where it levels off, the search has little left to find.

import { colours } from "../colours.js";
import { card, note } from "../dom.js";
import { count, number } from "../format.js";
import { Plot } from "../plot.js";
import { openEvaluation } from "../run.js";
import { extent, linear, whole } from "../scale.js";
import { follower } from "../source.js";

export function growthView(run) {
  const caption = note();
  let steps = [];
  const plot = new Plot({
    label: "The hypervolume after each evaluation",
    height: 220,
    zooms: true,
    draw,
    describe: ({ id, volume }) => [`Evaluation ${count(id)}`, `hypervolume = ${number(volume)}`],
    open: openEvaluation,
  });

  function draw(painter) {
    const across = whole(linear(plot.zoom ?? [0, run.rows.length], 0.012));
    const shown = steps.filter(({ id }) => id >= across.low && id <= across.high);
    const up = linear(extent(shown.map(({ volume }) => volume)), 0.06);
    painter.axes(across, up, { xTitle: "evaluation", yTitle: "hypervolume" });
    const corners = steps.flatMap(({ id, volume }, index) =>
      [id, steps[index + 1]?.id ?? run.rows.length].map((at) => [painter.x(at), painter.y(volume)]),
    );
    painter.clipped(() => painter.line(corners, colours.accent, { width: 2.2 }), 2);
    painter.targets.push(...shown.map((step) => ({ x: painter.x(step.id), y: painter.y(step.volume), subject: step })));
  }

  const follow = follower("growth", (growth) => {
    steps = (growth.steps ?? []).map(([id, volume]) => ({ id, volume }));
    const limits = run.job.objectives.map(({ name }, index) => `${name} ${number(run.status.front?.reference[index])}`);
    const meaning = `${growth.isEstimated ? "An estimate of what" : "What"} the front dominates, up to ${limits.join(", ")}.`;
    caption.textContent = growth.error ?? (steps.length > 0 ? meaning : "No result is feasible yet.");
    plot.redraw();
  });
  return {
    element: card(".growth", "Progress", null, plot.element, caption),
    update: () => run.isWhole && follow(run, run.results),
  };
}

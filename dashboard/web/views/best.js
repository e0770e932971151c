// The best point, ready to copy.

import { card, empty, facts, h, note, refill } from "../dom.js";
import { count, number } from "../format.js";
import { evaluationLink } from "../run.js";
import { boundOf, constraintsTable, copyButtons, outputsTable, variablesTable } from "./point.js";

const MOST_BOUNDS_NAMED = 3;
const COMPROMISE = " Its largest shortfall in any objective, as a share of the front's range, is the least.";

export function bestView(run) {
  const [controls, body] = [h(".controls"), h(".stack.fitted")];
  function update() {
    const { best, job } = run;
    const key = [run.epoch, best?.id, run.status.best?.feasible, run.rows[best?.id - 1]?.kind];
    refill(controls, key, () => best && copyButtons(job.variables, best));
    refill(body, key, () => {
      if (!best) return empty("No evaluation has given a result.");
      const isTelling = best.outputs.some(([name]) => name !== job.objective) && job.observations.length === 0;
      const row = run.hasFront && run.rows[best.id - 1];
      return [
        !run.status.best.feasible && h("p.banner.bad", null, "No point meets the constraints. This one comes nearest."),
        row && facts(run.objectivesOf(row).map(([name, value]) => [name, h("strong", null, number(value))])),
        boundsWarning(job.variables, best.values),
        variablesTable(job.variables, best.values),
        constraintsTable(job.constraints, best.excesses),
        isTelling && outputsTable(best.outputs),
        note(
          "It is ",
          evaluationLink(best.id, `evaluation ${count(best.id)}`),
          ".",
          run.front.length > 0 && COMPROMISE,
        ),
      ];
    });
  }
  return { element: card(".third.best", run.hasFront ? "Best compromise" : "Best point", controls, body), update };
}

function boundsWarning(variables, values) {
  const bounded = variables.map((it, index) => [it.name, boundOf(it, values[index])]).filter(([, bound]) => bound);
  if (bounded.length === 0) return null;
  const named = bounded
    .slice(0, MOST_BOUNDS_NAMED)
    .map(([name, bound]) => `${name} (${bound})`)
    .join(", ");
  const more = bounded.length > MOST_BOUNDS_NAMED ? ` and ${bounded.length - MOST_BOUNDS_NAMED} more` : "";
  return h(
    "p.banner",
    null,
    h("strong", null, "On a bound: "),
    `${named}${more}. If the bounds can be wider, there may be a better point.`,
  );
}

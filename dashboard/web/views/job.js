// What the run was asked to do.

import { card, facts, h, refill } from "../dom.js";
import { capitalized, count, duration, number, plural } from "../format.js";

const objective = ({ name, goal, worst }) =>
  h("", null, `${goal} ${name}${worst === undefined ? "" : `, at worst ${number(worst)}`}`);

export function jobView(run) {
  const body = h("");
  function update() {
    const { job, status } = run;
    const free = job.variables.filter((variable) => variable.free).length;
    const stops = [
      plural(status.budget, "evaluation"),
      status.timeLimit !== null && duration(status.timeLimit),
      job.target !== null && `a target of ${number(job.target)}`,
    ];
    refill(body, [run.epoch, stops], () =>
      facts([
        run.hasFront
          ? ["Objectives", job.objectives.map(objective)]
          : [capitalized(job.goal), `${job.objective}${job.noisy ? ", which is noisy" : ""}`],
        job.constraints.length > 0 && ["Subject to", job.constraints.map((text) => h("", null, text))],
        [
          "Variables",
          `${count(free)}${free < job.variables.length ? `, and ${count(job.variables.length - free)} fixed or tied` : ""}`,
        ],
        [
          "Strategy",
          `${status.strategy}, ${job.batch ? `in rounds of ${count(job.batch)}` : "asynchronous"}, seed ${status.seed}`,
        ],
        ["Stops at", stops.filter(Boolean).join(", or ")],
      ]),
    );
  }
  return { element: card(".job", "Job", null, body), update };
}

// The page's copy of a run, and the page's address.

import { occupy, timeAttempts } from "./clock.js";
import { h } from "./dom.js";
import { count, duration, number } from "./format.js";
import { source } from "./source.js";

export class Run {
  constructor(name) {
    Object.assign(this, { name, epoch: "", changes: 0, rows: [] });
  }

  async refresh() {
    const { head, job, rows } = await source.run(this.name, this.epoch, this.changes);
    if (job) Object.assign(this, { job, rows: [] });
    Object.assign(this, head, { onFront: new Set(head.front) });
    for (const cells of rows) {
      const [id, round, status, objective, feasible, worker, started, seconds, cause, ...lists] = cells;
      const [values, outputs, otherAttempts, objectives] = lists;
      const kind = feasible === false ? "infeasible" : status;
      this.rows[id - 1] = {
        id,
        round,
        status,
        kind,
        objective,
        objectives,
        worker,
        started,
        seconds,
        cause,
        values,
        outputs,
        otherAttempts,
      };
    }
    if (job || rows.length > 0 || this.status.running > 0) {
      this.spans = timeAttempts(this);
      this.occupation = occupy(this.spans, this);
    }
  }

  /** It changes whenever a row does. */
  get version() {
    return `${this.epoch} ${this.changes}`;
  }

  get isWhole() {
    return this.rows.length >= this.total;
  }

  get hasFront() {
    return this.job.objectives.length > 0;
  }

  get results() {
    return this.rows.reduce((sum, row) => sum + (row.status === "ok"), 0);
  }

  /** Those that have been read, from the best in the first objective to the worst. */
  get frontRows() {
    return this.front.map((id) => this.rows[id - 1]).filter((row) => row?.kind === "ok");
  }

  /** The name and the value of each objective, if the row has a result. */
  objectivesOf(row) {
    if (this.hasFront) return row.objectives.map((value, index) => [this.job.objectives[index].name, value]);
    return row.objective === null ? [] : [[this.job.objective, row.objective]];
  }

  /** Where a row stands, in a few words. A plain result gets none. */
  standing(row) {
    if (row.kind !== "ok") return row.kind;
    if (!this.onFront.has(row.id)) return null;
    return row.id === this.status.best?.id ? "the compromise" : "on the front";
  }

  get maximizes() {
    return this.job.goal === "maximize";
  }

  /** Lower is better. */
  loss(objective) {
    return this.maximizes ? -objective : objective;
  }

  /** The lines of an evaluation's tooltip. */
  describe({ id }) {
    const row = this.rows[id - 1];
    if (!row) return [`Evaluation ${count(id)}`];
    return [
      [`Evaluation ${count(id)}`, this.standing(row)].filter(Boolean).join(", "),
      ...this.objectivesOf(row).map(([name, value]) => `${name} = ${number(value)}`),
      row.cause,
      row.seconds !== null && `${duration(row.seconds)} on ${row.worker}`,
    ];
  }
}

/** The address holds the `run`, the `view`, and the `evaluation` that is open. */
export const place = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export function addressOf(changes) {
  return `#${new URLSearchParams(Object.entries({ ...place(), ...changes }).filter(([, value]) => value))}`;
}

export function openEvaluation(evaluation) {
  location.hash = addressOf({ evaluation });
}

export function evaluationLink(id, label = count(id)) {
  const onclick = (event) => {
    event.preventDefault();
    openEvaluation(id);
  };
  return h("a", { href: addressOf({ evaluation: id }), onclick, "data-focus": `evaluation ${id}` }, label);
}

// One evaluation, in a drawer: its point, its outputs, and what each attempt printed.

import { button, facts, h, note, refill } from "../dom.js";
import { count, duration, moment, number } from "../format.js";
import { addressOf, openEvaluation, place } from "../run.js";
import { source } from "../source.js";
import { picturesOf } from "./pictures.js";
import { constraintsTable, copyButtons, outputsTable, variablesTable } from "./point.js";
import { badge } from "./state.js";

// eslint-disable-next-line no-control-regex
const TERMINAL_CODES = /\x1b\[[\d;?]*[a-z]/gi;

/** The table has no more outputs than this. */
const MOST_COLUMNS = 200;

const OUTCOMES = {
  running: "running; its output comes when it ends",
  doubted: "failed, perhaps through the worker's fault",
  excused: "failed, which does not count against the point",
  duplicate: "ended after another attempt",
  lost: "its worker was lost",
  returned: "handed back unfinished",
};

export function evaluationDrawer(run) {
  const [head, body] = [h("header"), h(".stack")];
  const close = () => place().evaluation && location.replace(addressOf({ evaluation: null }));
  const onclick = (event) => event.target === element && close();
  const element = h(
    "dialog.drawer",
    { "aria-label": "Evaluation", onclose: close, onclick },
    h(".sheet", null, head, body),
  );
  let shown = null;

  async function update() {
    const row = run.rows[Number(place().evaluation) - 1];
    if (!row) {
      shown = null;
      return element.open && run.isWhole && element.close();
    }
    if (row === shown) return;
    shown = row;
    const step = (label, id) =>
      button(label, () => run.rows[id - 1] && openEvaluation(id), {
        "aria-disabled": !run.rows[id - 1],
        "data-focus": label,
      });
    refill(head, [row.id, row.kind], () => [
      h("h2", null, `Evaluation ${count(row.id)}`),
      badge(run.onFront.has(row.id) ? "front" : row.kind),
      h(
        ".controls",
        null,
        h(".toggle", null, step("Previous", row.id - 1), step("Next", row.id + 1)),
        button("Close", close, { autofocus: "" }),
      ),
    ]);
    const pictures = run.job.isBuiltin && row.status === "ok" && picturesOf(run, row.id);
    refill(body, [row.id, "loading"], () => content(run, row, pictures, { attempts: [] }));
    if (!element.open) element.showModal();
    const details = await source.evaluation(run.name, row.id).catch((error) => ({ problem: error.message }));
    if (row === shown) refill(body, [row.id, run.version], () => content(run, row, pictures, details));
  }
  return { element, update };
}

function content(run, row, pictures, { evaluation, attempts, problem }) {
  const { job } = run;
  const outputs = row.outputs.map((value, index) => [run.outputs[index], value]).filter(([, value]) => value !== null);
  const point = evaluation ?? (run.best?.id === row.id ? run.best : { values: row.values, outputs, error: row.cause });
  const isCut =
    !point.json &&
    (point.values.length < job.variables.length || outputs.length >= Math.min(run.columns, MOST_COLUMNS));
  return [
    point.error && h("pre.error", null, point.error),
    facts([
      ...run.objectivesOf(row).map(([name, value]) => [name, h("strong", null, number(value, 12))]),
      row.round === 0 && row.started === null && row.status === "ok"
        ? ["Origin", "a known result that the job brought"]
        : ["Round", count(row.round)],
      row.started !== null && ["Started", `${moment(row.started)} on ${row.worker}`],
      row.seconds !== null && ["Took", duration(row.seconds)],
    ]),
    pictures,
    h(".controls", null, copyButtons(job.variables, point)),
    variablesTable(job.variables, point.values),
    constraintsTable(job.constraints, point.excesses),
    outputsTable(point.outputs),
    isCut && note("These are only its first variables and outputs."),
    attempts?.map((it) => attempt(it, point.error)) ??
      note(problem ?? `This report leaves its log out. See it with: orebody logs ${run.name} ${row.id}`),
  ];
}

function attempt({ number: ordinal, worker, outcome, error, stdout, stderr }, shownError) {
  const plain = (text) => text.replace(TERMINAL_CODES, "").replace(/\r\n?/g, "\n").trimEnd();
  const log = (name, text) => text && [h("small", null, name), h("pre.log", { tabindex: 0 }, plain(text))];
  return h(
    "section.attempt",
    null,
    h("h3", null, `Attempt ${ordinal} on ${worker}: ${OUTCOMES[outcome] ?? outcome}`),
    error !== shownError && error && h("pre.error", null, error),
    log("stdout", stdout),
    log("stderr", stderr),
    !stdout && !stderr && outcome !== "running" && note("It printed nothing."),
  );
}

// Every evaluation, sorted and filtered, a page at a time.

import { button, card, empty, h, note, picker, refill } from "../dom.js";
import { capitalized, count, duration, number, shownValue } from "../format.js";
import { evaluationLink, openEvaluation } from "../run.js";
import { clamp } from "../scale.js";
import { badge } from "./state.js";

const PAGE = 50;
const KINDS = ["ok", "infeasible", "failed", "running", "pending"];

function columnsOf(run) {
  const { job } = run;
  const variable = (it, index) => ({
    title: it.name,
    value: (row) => row.values[index],
    show: (value) => shownValue(it, value),
  });
  const output = (title, index) => ({ title, value: (row) => row.outputs[index], show: number });
  const objective = ({ name, goal }, index) => ({
    title: name,
    value: (row) => (run.hasFront ? row.objectives[index] : row.objective),
    show: number,
    startsDown: goal === "maximize",
  });
  const objectives = (run.hasFront ? job.objectives : [{ name: job.objective, goal: job.goal }]).map(objective);
  const standing = (row) => (run.onFront.has(row.id) ? "front" : row.kind);
  return [
    { title: "Id", value: (row) => row.id, show: (id) => evaluationLink(id), isText: true },
    { title: "Status", value: standing, show: badge, isText: true },
    ...objectives,
    ...job.variables.slice(0, run.columns).map(variable),
    ...run.outputs
      .slice(0, run.columns)
      .map(output)
      .filter((it) => !objectives.some(({ title }) => title === it.title)),
    { title: "Round", value: (row) => row.round, show: count },
    { title: "Time", value: (row) => row.seconds, show: duration },
    { title: "Worker", value: (row) => row.worker, show: (name) => name, isText: true },
    { title: "Error", value: (row) => row.cause, show: (cause) => cause?.replace("\n", ": "), isText: true },
  ];
}

export function tableView(run) {
  const state = { column: 0, direction: -1, page: 0 };
  const change = (changes) => {
    Object.assign(state, { page: 0 }, changes);
    update();
  };
  const kind = picker("Show", () => change());
  kind.offer([["", "All"], ...[...(run.hasFront ? ["front"] : []), ...KINDS].map((it) => [it, capitalized(it)])]);
  const search = h("input", {
    type: "search",
    placeholder: "Id, worker or error",
    "aria-label": "Search",
    oninput: () => change(),
  });
  const [body, pager] = [h(".scroll.evaluations", { tabindex: 0 }), h("footer.pager")];
  let [rows, rowsKey] = [[], null];

  function heading(column, index) {
    const isSorted = index === state.column;
    const sort = () => change({ column: index, direction: isSorted ? -state.direction : column.startsDown ? -1 : 1 });
    const order = isSorted ? (state.direction > 0 ? "ascending" : "descending") : null;
    return h(
      column.isText ? "th.text" : "th",
      { scope: "col", "aria-sort": order },
      button(column.title, sort, { "data-focus": `column ${index}` }),
    );
  }

  function line(row, columns) {
    const cell = (column) => h(column.isText ? "td.text" : "td", null, column.show(column.value(row)));
    const onclick = () => getSelection().isCollapsed && openEvaluation(row.id);
    return h(row.id === run.status.best?.id ? "tr.is-best" : "tr", { onclick }, columns.map(cell));
  }

  function update() {
    const [columns, wanted] = [columnsOf(run), search.value.trim().toLowerCase()];
    const key = JSON.stringify([
      run.version,
      run.status.front,
      state.column,
      state.direction,
      kind.select.value,
      wanted,
    ]);
    if (key !== rowsKey) {
      const isFound = (row) =>
        !wanted ||
        String(row.id) === wanted ||
        `${row.worker ?? ""}\n${row.cause ?? ""}`.toLowerCase().includes(wanted);
      const isOfKind = (row) => ["", row.kind, run.onFront.has(row.id) && "front"].includes(kind.select.value);
      const chosen = run.rows.filter((row) => isOfKind(row) && isFound(row));
      [rows, rowsKey] = [ordered(chosen, columns[state.column] ?? columns[0], state.direction), key];
    }
    const lastPage = Math.max(0, Math.ceil(rows.length / PAGE) - 1);
    const page = clamp(state.page, 0, lastPage);
    const shown = rows.slice(page * PAGE, (page + 1) * PAGE);
    // Rows that have not changed stay, and so does what the reader has selected in them.
    const contents = shown.map((row) => [row.id, row.kind, row.started, run.onFront.has(row.id)]);
    refill(body, [run.epoch, state, columns.length, run.status.best?.id, contents], () => [
      h(
        "table",
        null,
        h("thead", null, h("tr", null, columns.map(heading))),
        h(
          "tbody",
          null,
          shown.map((row) => line(row, columns)),
        ),
      ),
      shown.length === 0 && empty(run.rows.length > 0 ? "No evaluation matches." : "There are no evaluations yet."),
    ]);
    const turn = (label, to) =>
      button(label, () => change({ page: to }), { "aria-disabled": to === page, "data-focus": label });
    const isCut = Math.max(run.job.variables.length, run.outputs.length) > run.columns;
    refill(pager, [rows.length, page, isCut], () => [
      note(
        rows.length > 0 && `${count(page * PAGE + 1)} to ${count(page * PAGE + shown.length)} of ${count(rows.length)}`,
        isCut && `. A run this long shows its first ${run.columns} variables and outputs here.`,
      ),
      h(
        ".toggle",
        null,
        turn("First", 0),
        turn("Previous", Math.max(0, page - 1)),
        turn("Next", Math.min(lastPage, page + 1)),
        turn("Last", lastPage),
      ),
    ]);
  }
  return { element: card("", "Evaluations", [search, kind.element], body, pager), update };
}

/** Rows without a value come last, either way. */
function ordered(rows, column, direction) {
  const keyed = rows.map((row) => ({ row, value: column.value(row) ?? null }));
  const compare = ({ value: a }, { value: b }) => (a === null) - (b === null) || direction * ((a > b) - (a < b));
  return keyed.sort(compare).map(({ row }) => row);
}

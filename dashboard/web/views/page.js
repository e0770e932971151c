// A run's page. Only the views of the open tab are made, and kept current.

import { empty, fill, h, refill } from "../dom.js";
import { Run, addressOf, place } from "../run.js";
import { bestView } from "./best.js";
import { calibrationView } from "./calibration.js";
import { evaluationDrawer } from "./evaluation.js";
import { failuresView } from "./failures.js";
import { findingsView } from "./findings.js";
import { frontViews } from "./front.js";
import { growthView } from "./growth.js";
import { historyView } from "./history.js";
import { jobView } from "./job.js";
import { picturesView } from "./pictures.js";
import { summaryView } from "./summary.js";
import { surrogateView } from "./surrogate.js";
import { tableView } from "./table.js";
import { timelineView } from "./timeline.js";

const each =
  (...views) =>
  (run) =>
    views.map((view) => view(run));

function overview(run) {
  const [lead, ...more] = run.hasFront ? [...frontViews(run), growthView(run)] : [historyView(run)];
  const rest = each(picturesView, calibrationView, findingsView, jobView)(run);
  return [failuresView(run, { onlyIfDire: true }), lead, bestView(run), ...more, ...rest];
}

const TABS = new Map([
  ["overview", ["Overview", overview]],
  ["evaluations", ["Evaluations", each(tableView)]],
  ["surrogate", ["Surrogate", each(surrogateView)]],
  ["workers", ["Workers and failures", each(timelineView, failuresView)]],
]);

export function runPage(name) {
  const run = new Run(name);
  const [summary, drawer] = [summaryView(run), evaluationDrawer(run)];
  const [tabs, content] = [h("nav.tabs", { "aria-label": "Views" }), h(".grid", null, empty("Reading the run…"))];
  const made = new Map();
  let madeFor = null;

  function show() {
    if (!run.job || !content.isConnected) return;
    const open = TABS.has(place().view) ? place().view : "overview";
    // A changed job may have other objectives, and so other views.
    const objectives = JSON.stringify(run.job.objectives);
    if (objectives !== madeFor) made.clear();
    madeFor = objectives;
    if (!made.has(open)) made.set(open, TABS.get(open)[1](run));
    const link = ([view, [title]]) =>
      h(
        "a",
        {
          href: addressOf({ view, evaluation: null }),
          "aria-current": view === open ? "page" : null,
          "data-focus": view,
        },
        title,
      );
    refill(tabs, open, () => [...TABS].map(link));
    refill(content, [open, objectives], () => made.get(open).map((view) => view.element));
    [summary, ...made.get(open), drawer].forEach((view) => view.update());
  }

  async function refresh() {
    await run.refresh().catch((error) => {
      if (!run.job) fill(content);
      throw error;
    });
    show();
    return { hasMaster: run.hasMaster, hasMore: !run.isWhole };
  }
  return { name, element: h("", null, summary.element, tabs, content, drawer.element), refresh, navigate: show };
}

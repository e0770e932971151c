// Every run, with its state and progress.

import { empty, h, refill } from "../dom.js";
import { count, duration, number, plural } from "../format.js";
import { source } from "../source.js";
import { badge, done, explanation, progress, secondsLeft, stateOf } from "./state.js";

export function runsPage() {
  const list = h("ul.runs");
  async function refresh() {
    const { runs, hasMaster } = await source.runs();
    const none = () =>
      h("li.card", null, empty("There are no runs yet. One appears here when you start it with orebody run."));
    refill(list, runs, () => (runs.length > 0 ? runs.toReversed().map(entry) : none()));
    return { hasMaster };
  }
  return { element: h("", null, h("h1", null, "Runs"), list), refresh };
}

function entry(status) {
  const { name, best, failed } = status;
  const figure = (value, caption) => h(".figure", null, h("strong", null, value), h("small", null, caption));
  const [left, isInfeasible] = [secondsLeft(status), best?.feasible === false];
  const counts = `${count(done(status))} of ${plural(status.budget, "evaluation")}${failed ? `, ${count(failed)} failed` : ""}`;
  const parts = [
    h(
      ".name",
      null,
      h("", null, h("strong", null, name), badge(stateOf(status))),
      h("small", null, explanation(status)),
    ),
    h(".progress", null, progress(status), h("small", null, counts)),
    status.front
      ? figure(count(status.front.size), "on the front")
      : figure(number(best?.objective), isInfeasible ? "none feasible" : status.estimate ? "best, estimated" : "best"),
    figure(duration(status.elapsed), left === null ? "elapsed" : `${duration(left)} left`),
    figure(status.strategy, "strategy"),
  ];
  return h("li", null, h("a.card", { href: `#${new URLSearchParams({ run: name })}`, "data-focus": name }, parts));
}

// The head of a run's page: its state, and four figures.

import { h, meter, refill } from "../dom.js";
import { count, duration, number, percent, plural } from "../format.js";
import { badge, done, explanation, progress, secondsLeft, stateOf } from "./state.js";

const CHEAP_STATES = {
  unused: "is not used by this strategy",
  testing: "is being compared with the true results",
  on: "guides the search",
  failures: "is no longer used: it fails too often",
  ranks: "is no longer used: its ranks disagree with the true ones",
  time: "is no longer used: it costs more time than it saves",
};

export function summaryView(run) {
  const [title, tiles, cheap] = [h(".title"), h(".tiles"), h("p.note.cheap")];
  function update() {
    const { status } = run;
    const reading = !run.isWhole && `Reading evaluations: ${count(run.rows.length)} of ${count(run.total)}`;
    const words = [stateOf(status), reading || explanation(status)];
    refill(title, words, () => [h("h1", null, run.name), badge(words[0]), h("p", null, words[1])]);
    refill(tiles, [status, run.occupation.share], () => [
      status.front ? frontTile(status) : bestTile(run),
      evaluationsTile(status),
      timeTile(status),
      slotsTile(run),
    ]);
    refill(cheap, status.cheap, () => status.cheap && cheapLine(status.cheap));
  }
  return { element: h("", null, title, tiles, cheap), update };
}

function cheapLine({ state, correlation, pairs, ok, failed, seconds }) {
  return [
    h("strong", null, `The cheap model ${CHEAP_STATES[state] ?? state}.`),
    correlation !== null && ` Its rank correlation is ${correlation.toFixed(2)} over ${plural(pairs, "point")}.`,
    ok + failed > 0 &&
      ` Its ${plural(ok + failed, "evaluation")} took ${duration(seconds)}, and count in nothing else here.`,
  ];
}

function tile(kind, caption, value, ...details) {
  return h(`.card.tile.${kind}`, null, h("small", null, caption), h("strong", null, value), details);
}

const detail = (...parts) =>
  h(
    "small",
    null,
    parts.filter(Boolean).map((part, index) => [index > 0 && ", ", h("span", null, part)]),
  );

function bestTile({ status: { best, estimate }, job }) {
  const caption = `${job.goal === "maximize" ? "Highest" : "Lowest"} ${job.objective}`;
  if (!best) return tile("lowest", caption, "–", detail("no result yet"));
  const hasMargin = Number.isFinite(estimate?.margin);
  const value = [
    number(best.objective, hasMargin ? 4 : 6),
    hasMargin && h("span", null, ` ± ${number(estimate.margin, 2)}`),
  ];
  const noise =
    estimate && (hasMargin ? `95% interval from ${plural(estimate.repeats, "repeat")}` : "a single noisy result");
  return tile(
    "lowest",
    caption,
    value,
    detail(!best.feasible && "infeasible", noise || `at evaluation ${count(best.id)}`),
  );
}

function frontTile({ front, best }) {
  if (front.size === 0) return tile("lowest", "Front", "–", detail(best ? "no feasible point yet" : "no result yet"));
  const volume = `hypervolume ${front.isEstimated ? `about ${number(front.hypervolume, 3)}` : number(front.hypervolume)}`;
  return tile("lowest", "Front", plural(front.size, "point"), detail(volume));
}

function evaluationsTile(status) {
  const some = (key, word = key) => status[key] > 0 && `${count(status[key])} ${word}`;
  return tile(
    "spent",
    "Evaluations",
    [count(done(status)), h("span", null, ` of ${count(status.budget)}`)],
    progress(status),
    detail(`${count(status.ok)} ok`, some("failed"), some("running"), some("imported", "known before")),
  );
}

function timeTile(status) {
  const left = secondsLeft(status);
  return tile(
    "time",
    "Time",
    [duration(status.elapsed), left !== null && h("span", null, ` about ${duration(left)} left`)],
    detail(`${duration(status.simulating)} simulating`, `${duration(status.deciding)} deciding`),
  );
}

function slotsTile({ occupation: { share, workers }, status }) {
  const now =
    stateOf(status) === "running" &&
    `${count(status.running)} of ${count(Math.max(status.slots, status.running))} busy now`;
  return tile(
    "busy",
    "Slots busy",
    share === null ? "–" : percent(share),
    meter([["ok", share ?? 0]]),
    detail(plural(workers.length, "worker"), now),
  );
}

// What a surrogate has learned of the run. It is fitted only while this view is open.

import { card, empty, fill, h, note } from "../dom.js";
import { follower } from "../source.js";
import { accuracyCard, verdict } from "./accuracy.js";
import { contourView } from "./contour.js";
import { importanceCard } from "./importance.js";
import { parallelView } from "./parallel.js";
import { slicesView } from "./slices.js";

export function surrogateView(run) {
  const [slices, contour, parallel] = [slicesView(run), contourView(run), parallelView(run)];
  const lead = h(".group", null, card("", "Surrogate", null, empty("Fitting a surrogate to the results…")));
  const views = [slices, contour, parallel];
  views.forEach((view) => (view.element.hidden = true));

  const follow = follower("insight", (insight) => {
    const why = insight.lacking ?? insight.error;
    slices.element.hidden = contour.element.hidden = Boolean(why);
    parallel.element.hidden = run.results === 0;
    parallel.show(insight);
    if (why) return void fill(lead, card("", "Surrogate", null, empty(`There is no surrogate to show. ${why}`)));
    const [grade, headline, advice] = verdict(insight);
    fill(
      lead,
      h(`p.banner.verdict.${grade}`, null, h("strong", null, headline), ` ${advice}`),
      importanceCard(run, insight),
      accuracyCard(run, insight),
    );
    slices.show(insight);
    contour.show(insight);
  });
  return {
    element: h(
      ".group",
      null,
      run.hasFront && note(`These views are of the first objective, ${run.job.objective}, around the compromise.`),
      lead,
      views.map((view) => view.element),
    ),
    update: () => run.isWhole && follow(run, run.results),
  };
}

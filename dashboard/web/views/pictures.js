// A built-in model's pictures of a point. As images, they can run no script.

import { card, fill, h, note } from "../dom.js";
import { count } from "../format.js";
import { follower, source } from "../source.js";

const image = ({ title, svg }) =>
  h("img.picture", { alt: title, src: `data:image/svg+xml,${encodeURIComponent(svg)}` });

/** Of the best point. */
export function picturesView(run) {
  const element = h(".group");
  const follow = follower("pictures", ({ id, pictures = [], error }) => {
    const picture = (it) =>
      card(pictures.length > 1 ? ".half" : "", it.title, h("small", null, `evaluation ${count(id)}`), image(it));
    fill(element, pictures.map(picture), error && card("", "Pictures of the best point", null, note(error)));
  });
  return { element, update: () => run.job.isBuiltin && run.best && follow(run, run.best.id) };
}

/** Of any result. They appear once they have been drawn. */
export function picturesOf(run, id) {
  const element = h(".stack.pictures");
  const show = ({ content: { pictures = [], error } }) => fill(element, pictures.map(image), error && note(error));
  source.pictures(run.name, id).then(show, (error) => fill(element, note(error.message)));
  return element;
}

// Where documents come from: the server, or the file itself in a report.

const embedded = JSON.parse(document.getElementById("data").textContent);
const token = new URLSearchParams(location.search).get("token");

async function ask(path, parameters) {
  const url = `api/${path}?${new URLSearchParams(parameters)}`;
  const response = await fetch(url, { headers: { authorization: `Bearer ${token}` } }).catch(() => {
    throw new Error(
      "The dashboard does not answer. If it has been started again, open the new address that it printed.",
    );
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

const live = {
  isLive: true,
  runs: () => ask("runs"),
  run: (run, epoch, since) => ask("run", { run, epoch, since }),
  evaluation: (run, id) => ask("evaluation", { run, id }),
  insight: (run) => ask("insight", { run }),
  growth: (run) => ask("growth", { run }),
  pictures: (run, id = 0) => ask("pictures", { run, id }),
};

function undrawn() {
  const canDraw = Object.values(embedded.pictures).some((it) => it.pictures.length > 0);
  return canDraw ? { error: "This report has no pictures of this point. The dashboard draws any." } : {};
}

const report = {
  isLive: false,
  name: embedded?.run.head.status.name,
  written: embedded?.run.head.now,
  run: async () => embedded.run,
  evaluation: async (_, id) => embedded.evaluations[id] ?? {},
  insight: async () => ({ content: embedded.insight }),
  growth: async () => ({ content: embedded.growth }),
  pictures: async (_, id = embedded.run.head.best.id) => ({ content: embedded.pictures[id] ?? undrawn() }),
};

export const source = embedded ? report : live;

/** Keeps a costly document of a run current. It asks only while the document's basis lags behind the run's. */
export function follower(kind, show) {
  let [shown, isAsking] = [null, false];
  return async (run, basis) => {
    if (isAsking || shown === `${run.epoch} ${basis}`) return;
    isAsking = true;
    try {
      const epoch = run.epoch;
      const answer = await source[kind](run.name);
      const key = `${epoch} ${answer.basis ?? basis}`;
      if (key !== shown) show(answer.content);
      shown = key;
    } catch (error) {
      if (shown === null) show({ error: error.message });
    } finally {
      isAsking = false;
    }
  };
}

// Starts the page, and keeps the lists of models and jobs up to date.

import { json, key } from "./api.js";
import { byId, element, say } from "./dom.js";
import { pause, showFlow } from "./flow-view.js";
import { adopt, linkedModel, save, state } from "./state.js";
import { showTraining } from "./training-view.js";

let models = [], timer = null, unreachable = false;
const watched = new Set();

function show(view = state.view) {
  state.view = view;
  for (const each of ["flow", "training"]) {
    byId(`${each}-view`).hidden = each !== view || !state.model;
    byId(`show-${each}`).ariaPressed = String(each === view);
  }
  pause();
  if (!state.model) return;
  save();
  (view === "flow" ? showFlow : showTraining)();
}

function choose(name) {
  const model = [name, "cavity"].map((each) => models.find((other) => other.name === each)).find(Boolean) ?? models[0];
  byId("empty").hidden = Boolean(model);
  byId("model").value = model?.name;
  if (model?.name === state.model?.name && model?.version === state.model?.version) return;
  if (model) adopt(model);
  else state.model = null;
  show();
}

// Active jobs, and those that failed while this page watched them.
function showJobs(jobs) {
  const active = jobs.filter((job) => ["queued", "running"].includes(job.state));
  active.forEach(({ id }) => watched.add(id));
  const rows = [...active.reverse(), ...jobs.filter((job) => job.error && watched.has(job.id))].map((job) => element(
    "div",
    { className: "job" },
    element("strong", {}, job.model),
    element("progress", { value: job.progress, ariaLabel: `Training ${job.model}` }),
    element("span", { className: "quiet" }, job.error ?? `${Math.round(100 * job.progress)}% · ${job.message}`),
  ));
  byId("jobs").replaceChildren(...rows);
  byId("jobs").hidden = !rows.length;
  return active.length > 0;
}

async function poll() {
  clearTimeout(timer);
  let busy = false;
  try {
    const [listed, { jobs }] = await Promise.all([json("v1/models"), json("v1/jobs")]);
    const names = (list) => list.map(({ name }) => name);
    if (String(names(listed.models)) !== String(names(models))) byId("model").replaceChildren(...names(listed.models).map((name) => new Option(name)));
    models = listed.models;
    if (unreachable) say("problem", "");
    unreachable = false;
    byId("key-form").hidden = true;
    busy = showJobs(jobs);
    choose(state.model?.name ?? linkedModel);
  } catch (error) {
    unreachable = true;
    say("problem", error.status === 401 ? "That API key was not accepted." : error.message);
    if (error.status === 401) return askForKey();
  }
  timer = setTimeout(poll, busy ? 1000 : 4000);
}

function askForKey() {
  byId("key-form").hidden = false;
  byId("key").focus();
}

byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  key.set(byId("key").value.trim());
  poll();
});
byId("model").addEventListener("change", ({ target }) => choose(target.value));
for (const view of ["flow", "training"]) byId(`show-${view}`).addEventListener("click", () => show(view));

if ((await json("access")).key && !key.get()) askForKey();
else poll();

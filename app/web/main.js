// Starts the page, and keeps the lists of models and jobs up to date.

import { json, key } from "./api.js";
import { byId, element, say } from "./dom.js";
import { offerModels, startFromModel } from "./editor/starts.js";
import { editor, showEditor } from "./editor/view.js";
import { askAgain, pause, showFlow } from "./flow/view.js";
import { linkedModel, readFlow, readPage, save } from "./link.js";
import { adopt, state, VIEWS } from "./state.js";
import { showTraining } from "./training-view.js";

const FIRST_CHOICES = ["cylinder", "cavity"];

let models = [], timer = null, unreachable = false, admitted = false, isLinkRead = false;
const watched = new Set();

function show(view = state.view) {
  const ready = admitted && (view === "editor" || Boolean(state.model));
  state.view = view;
  for (const each of VIEWS) {
    byId(`${each}-view`).hidden = each !== view || !ready;
    byId(`show-${each}`).ariaPressed = String(each === view);
  }
  byId("empty").hidden = ready || !admitted;
  say("warnings", "");
  pause();
  if (!ready) return;
  save();
  return { flow: showFlow, training: showTraining, editor: showEditor }[view]();
}

// Gives whether the model has changed.
function choose(name) {
  const model = [name, ...FIRST_CHOICES].map((each) => models.find((other) => other.name === each)).find(Boolean) ?? models[0];
  byId("model").value = model?.name;
  if (model?.name === state.model?.name && model?.version === state.model?.version) return false;
  if (model) adopt(model);
  else state.model = null;
  say("link-faults", model && !isLinkRead ? readFlow().join(" ") : "");
  isLinkRead ||= Boolean(model);
  return true;
}

// Active jobs, and those that failed while this page watched them.
function showJobs(jobs) {
  const active = jobs.filter((job) => ["queued", "running"].includes(job.state) && !editor.follows(job.id));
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
    editor.taken = names(models);
    offerModels(names(models));
    const isNew = choose(state.model?.name ?? linkedModel), isFirst = !admitted;
    admitted = true;
    if (isNew || isFirst) show();
    else askAgain();
  } catch (error) {
    unreachable = true;
    say("problem", error.status === 401 ? "That API key was not accepted." : error.message);
    if (error.status === 401) return askForKey();
  }
  clearTimeout(timer);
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
byId("model").addEventListener("change", ({ target }) => {
  choose(target.value);
  show(state.view === "editor" ? "flow" : state.view);
});
for (const view of VIEWS) byId(`show-${view}`).addEventListener("click", () => show(view));
byId("edit-spec").addEventListener("click", async () => {
  const { name } = state.model;
  await show("editor");
  await startFromModel(name);
  byId("template").focus();
});
editor.trained = async (name) => {
  await poll();
  if (state.view !== "editor") return; // its author is looking at something else
  choose(name);
  show("flow");
  scrollTo(0, 0);
};

readPage();
if ((await json("access")).key && !key.get()) askForKey();
else poll();

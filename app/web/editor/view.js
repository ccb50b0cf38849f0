// The flow editor: a spec's text is checked as it is typed, and can be solved once, trained or downloaded.

import { json, send } from "../api.js";
import { byId, element, saveAs, say, short, sleep } from "../dom.js";
import { paintPreview, preview } from "./preview.js";
import { storedFields, withQuantities } from "../fields.js";
import { readAnswer } from "../npz.js";
import { forgetSolvePoint, showSolvePoint, solvePoint } from "./solve-point.js";
import { state } from "../state.js";
import { mark } from "./text-box.js";

const TYPING_PAUSE = 200; // milliseconds before a check
const JOB_POLL = 500;
const DRAFT = "rocflow-draft";
const READ_ONLY = "This server is read-only, so it solves but does not train. Download the spec, and give it to “rocflow train”.";

const box = byId("spec");
let templates = null, readOnly = false, start = null, timer = null;
let checked = null, checking = null, solving = null, job = null;

// Set by the page: the names of the stored models, and what to do with a newly trained one.
export const editor = { taken: [], trained: () => {}, follows: (id) => id === job?.id };

// A name of its own, so that training does not replace the preset's model.
const textOf = (id) => templates.get(id)?.replace(/^name = "/m, 'name = "my-') ?? "";
const warningsOf = ({ warnings, lines }) => warnings.map((text, k) => ({ kind: "warning", text, line: lines[k] }));

function enable() {
  const name = checked?.spec.name;
  byId("solve").disabled = !checked;
  byId("solve").textContent = solving ? "Stop solving" : "Solve once";
  byId("train").disabled = !checked || readOnly || Boolean(job);
  say("train-note", readOnly ? READ_ONLY : editor.taken.includes(name) && !job ? `Training makes a new version of “${name}”.` : "");
}

async function check() {
  const { signal } = (checking = new AbortController());
  try {
    checked = await json("v1/check?checks=false", { text: box.value }, signal);
    mark(warningsOf(checked));
    preview(checked);
    showSolvePoint(checked);
  } catch (error) {
    if (signal.aborted) return;
    mark([{ kind: "problem", text: error.message, line: error.line }]);
  }
  byId("preview").classList.toggle("stale", !checked);
  enable();
}

function edited(delay) {
  checking?.abort();
  solving?.abort();
  checked = null;
  sessionStorage.setItem(DRAFT, JSON.stringify({ start, text: box.value }));
  say("solve-note", "");
  enable();
  clearTimeout(timer);
  timer = setTimeout(check, delay);
}

function begin(id, text = textOf(id)) {
  byId("template").value = start = id;
  box.value = text;
  mark([]);
  forgetSolvePoint();
  edited(0);
}

async function solve() {
  if (solving) return solving.abort();
  const { signal } = (solving = new AbortController()), own = checked, { flow, quantities = {} } = own.spec, started = performance.now();
  const body = { flow, quantities, parameters: solvePoint(own), ...withQuantities([...storedFields(flow), "streamlines"], quantities, true) };
  say("solve-note", "Running the full solver…");
  enable();
  try {
    const answer = await readAnswer(await send("v1/solve?format=npz", body, signal), Object.keys(quantities));
    signal.throwIfAborted();
    const more = answer.warnings.filter((text) => !own.warnings.includes(text));
    mark(warningsOf({ warnings: [...own.warnings, ...more], lines: own.lines }));
    preview(own, answer);
    say("solve-note", `Solved in ${short((performance.now() - started) / 1000, 2)} s.`);
    byId("preview").scrollIntoView({ block: "nearest" });
  } catch (error) {
    say("solve-note", "");
    if (!signal.aborted) mark([{ kind: "problem", text: error.message }]);
  }
  solving = null;
  enable();
}

async function follow() {
  while (["queued", "running"].includes(job.state)) {
    byId("own-job").hidden = false;
    byId("own-progress").value = job.progress;
    byId("own-message").textContent = `${Math.round(100 * job.progress)}% · ${job.message}`;
    await sleep(JOB_POLL);
    job = await json(`v1/jobs/${job.id}`).catch((error) => (error.status < 500 ? Promise.reject(error) : job)); // it outlives a restart
  }
  if (job.state === "failed") throw new Error(`Training failed: ${job.error}`);
  if (job.state === "succeeded") await editor.trained(job.model);
}

async function train() {
  job = {};
  enable();
  try {
    job = await json("v1/jobs", checked.spec);
    await follow();
  } catch (error) {
    mark([{ kind: "problem", text: error.message }]);
  }
  job = null;
  byId("own-job").hidden = true;
  enable();
}

function download() {
  const suffix = box.value.trimStart().startsWith("{") ? "json" : "toml";
  saveAs(new Blob([box.value], { type: "text/plain" }), `${checked?.spec.name ?? "flow"}.${suffix}`);
}

export async function showEditor() {
  if (templates) return paintPreview(), enable();
  try {
    const listed = await json("v1/templates"), idOf = ({ kind, name }) => `${kind}/${name}`;
    if (templates) return;
    [templates, readOnly] = [new Map(listed.templates.map((each) => [idOf(each), each.text])), listed.read_only];
    byId("template").replaceChildren(...Object.entries({ preset: "Presets", example: "Examples" }).map(([kind, label]) => {
      const own = listed.templates.filter((each) => each.kind === kind);
      return element("optgroup", { label }, ...own.map((each) => new Option(each.name, idOf(each))));
    }));
    const draft = JSON.parse(sessionStorage.getItem(DRAFT)), like = listed.templates.find(({ name }) => name === state.model?.name);
    begin(draft?.start ?? (like ? idOf(like) : "preset/cylinder"), draft?.text);
  } catch (error) {
    say("problem", error.message);
  }
}

box.addEventListener("input", () => edited(TYPING_PAUSE));
byId("template").addEventListener("change", ({ target }) => {
  if (box.value === textOf(start) || confirm("Replace the spec that you have edited?")) begin(target.value);
  else target.value = start;
});
byId("solve").addEventListener("click", solve);
byId("train").addEventListener("click", train);
byId("cancel").addEventListener("click", () => json(`v1/jobs/${job.id}/cancel`, {}).catch((error) => say("solve-note", error.message)));
byId("download-spec").addEventListener("click", download);

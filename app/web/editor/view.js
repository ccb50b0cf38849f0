// The flow editor: a spec's text is checked as it is typed, and can be solved once, trained or downloaded.

import { json, send } from "../api.js";
import { byId, saveAs, say, short, sleep } from "../dom.js";
import { storedFields } from "../fields.js";
import { parameterUnit } from "../labels.js";
import { readAnswer } from "../npz.js";
import { paintPreview, preview } from "./preview.js";
import { forgetSolvePoint, showSolvePoint, solvePoint } from "./solve-point.js";
import { keepDraft, loadStarts, starts } from "./starts.js";
import { mark } from "./text-box.js";

const TYPING_PAUSE = 200; // milliseconds before a check
const JOB_POLL = 500;
const READ_ONLY = "This server is read-only, so it solves but does not train. Download the spec, and give it to “rocflow train”.";
const SPATIAL = "This spec is valid, but the explorer cannot show a 3-D flow. Download the spec, and give it to “rocflow solve”, which writes pictures and files for ParaView.";

const box = byId("spec");
let loading = null, readOnly = false, timer = null;
let checked = null, checking = null, solving = null, job = null;

// Set by the page: the names of the stored models, and what to do with a newly trained one.
export const editor = { taken: [], trained: () => {}, follows: (id) => id === job?.id };

const warningsOf = ({ warnings, lines }) => warnings.map((text, k) => ({ kind: "warning", text, line: lines[k] }));

function enable() {
  const name = checked?.spec.name;
  byId("solve").disabled = !checked;
  byId("solve").textContent = solving ? "Stop solving" : "Solve once";
  byId("train").disabled = !checked || readOnly || Boolean(job);
  say("train-note", readOnly ? READ_ONLY : editor.taken.includes(name) && !job ? `Training makes a new version of “${name}”.` : "");
}

function showSpatial(reply) {
  mark([{ kind: "problem", text: SPATIAL }, ...warningsOf(reply)]);
  byId("preview").classList.add("stale");
}

async function check() {
  const { signal } = (checking = new AbortController());
  try {
    const reply = await json("v1/check?checks=false", { text: box.value }, signal);
    if (reply.cells.length === 3) return showSpatial(reply);
    checked = reply;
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
  keepDraft();
  say("solve-note", "");
  enable();
  clearTimeout(timer);
  timer = setTimeout(check, delay);
}

async function solve() {
  if (solving) return solving.abort();
  const { signal } = (solving = new AbortController()), asked = checked, started = performance.now();
  const { flow, constants, tables, quantities = {}, statistics = {} } = asked.spec;
  const numbers = Object.entries({ quantities, statistics }).filter(([, table]) => Object.keys(table).length).map(([output]) => output);
  const outputs = [...storedFields(flow), "streamlines", ...numbers];
  const parameters = solvePoint(asked);
  const units = Object.fromEntries(Object.keys(parameters).map((name) => [name, parameterUnit(asked.spec, name)]));
  const body = { flow, constants, tables, quantities, statistics, parameters, units, outputs, uncertainty: numbers.length > 0 };
  say("solve-note", "Running the full solver…");
  enable();
  try {
    const answer = await readAnswer(await send("v1/solve?format=npz", body, signal), flow, Object.keys(quantities), Object.keys(statistics));
    signal.throwIfAborted();
    const more = answer.warnings.filter((text) => !asked.warnings.includes(text));
    mark(warningsOf({ warnings: [...asked.warnings, ...more], lines: asked.lines }));
    preview(asked, answer);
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

async function load() {
  try {
    const listed = await json("v1/templates");
    readOnly = listed.read_only;
    await loadStarts(listed.templates);
  } catch (error) {
    loading = null;
    say("problem", error.message);
  }
}

export async function showEditor() {
  await (loading ??= load());
  paintPreview();
  enable();
}

starts.begun = () => {
  mark([]);
  forgetSolvePoint();
  edited(0);
};
box.addEventListener("input", () => edited(TYPING_PAUSE));
byId("solve").addEventListener("click", solve);
byId("train").addEventListener("click", train);
byId("cancel").addEventListener("click", () => json(`v1/jobs/${job.id}/cancel`, {}).catch((error) => say("solve-note", error.message)));
byId("download-spec").addEventListener("click", download);

// The live view: sliders, the picture, its errors and charts, and the check against the full solver.

import { asCurl, modelPath, newestOnly, send } from "../api.js";
import { centrelinePoints, hasCentrelines, paintCentrelines } from "./centrelines.js";
import { slider } from "./controls.js";
import { byId, describe, saveAs, say, short, sleep } from "../dom.js";
import { coarser, fieldsOf, firstField, optionsFor, partsOf, scaleFor, storedFields, titleOf, valuesOf, withQuantities } from "../fields.js";
import { readAnswer } from "../npz.js";
import { draw } from "../draw/picture.js";
import { playFrom } from "./player.js";
import { paintPlots, showPlots, updatePlots } from "./plots.js";
import { valueAt } from "../draw/raster.js";
import { rangesOf, save, state } from "../state.js";
import { showTrust } from "../trust.js";

const SUFFIXES = { netcdf: "nc" };
const WIDE = 1.8; // the aspect from which the picture takes the page's whole width
const RESUME_MILLISECONDS = 200; // after a change, before the play goes on

let onShow = null, checking = null, clock = null, playing = null, charting = null, chosenField = state.field;

const minus = (first, second) => first.map((value, k) => value - second[k]);
const largest = (fields) => Math.max(...fields.map((field) => field.reduce((most, value) => (Math.abs(value) > most ? Math.abs(value) : most), 0)));
const where = () => ({ parameters: { ...state.parameters }, ...(state.t !== null && { times: [state.t] }) });

// The answer with these fields and all that goes beside the picture. `options` add to the query.
async function ask(fields, options, signal) {
  const { model } = state, { flow, quantities } = model.spec, lines = hasCentrelines(flow), started = performance.now();
  const outputs = withQuantities([...fields, "streamlines", ...(lines ? ["probes"] : [])], quantities, Boolean(model.grid_error));
  const body = { ...where(), ...outputs, ...(lines && { points: centrelinePoints(flow) }), ...options };
  const response = await send(modelPath(model, "query"), body, signal, "application/x-npz");
  const answer = await readAnswer(response, Object.keys(quantities));
  const server = Number(response.headers.get("Server-Timing")?.split("dur=")[1]), count = answer.frames.length;
  answer.latency = `${short(performance.now() - started, 2)} ms${server ? `, server ${short(server, 2)} ms` : ""}${count > 1 ? `, for ${count} frames` : ""}`;
  answer.warnings = answer.warnings.filter((warning) => !warning.startsWith("points[")); // a centreline may cross a solid
  return answer;
}

function paint() {
  if (!onShow || state.view !== "flow") return;
  const { exact, field } = onShow;
  byId("field-title").textContent = exact ? `${titleOf(field)}: reduced minus full` : titleOf(field);
  draw(byId("flow"), byId("scale"), onShow);
  showTrust(byId("errors"), onShow.answer, onShow.frame, onShow.actual);
  charting ??= setTimeout(paintCharts, 100); // less often than the picture, which they would slow
}

function paintCharts() {
  charting = null;
  if (!onShow || state.view !== "flow") return;
  const { flow } = state.model.spec;
  if (hasCentrelines(flow)) paintCentrelines(flow, onShow.frame, onShow.exact);
  paintPlots(onShow);
}

function show(answer, frame, field) {
  if (!onShow) byId("flow-view").classList.toggle("wide", answer.size[0] > WIDE * answer.size[1]); // once, or a slider would jump
  onShow = { answer, frame, field, values: valuesOf(frame, field), kind: scaleFor(field, state.model.spec.flow) };
  paint();
  byId("flow").ariaLabel = `${titleOf(field)} and streamlines at ${describe({ ...answer.parameters, ...(frame.t !== null && { t: frame.t }) })}`;
  byId("latency").textContent = answer.latency;
  say("flow-warnings", answer.warnings.join(" "));
  say("problem", "");
}

const refresh = newestOnly(async () => {
  const { model, field } = state, isCurrent = () => model === state.model && state.view === "flow";
  if (!model) return () => {};
  try {
    const answer = await ask(partsOf(field), coarser(model.spec.flow));
    return () => isCurrent() && show(answer, answer.frames[0], field);
  } catch (error) {
    return () => isCurrent() && say("problem", error.message);
  }
});

function forget() {
  checking?.abort();
  byId("check-note").textContent = "";
  byId("curl").hidden = true;
  byId("copy").textContent = "Copy as curl";
  save();
  updatePlots();
}

function changed() {
  forget();
  refresh();
  if (playing) play(RESUME_MILLISECONDS);
}

async function check() {
  pause();
  checking?.abort();
  const { model: { spec: { flow } }, field } = state, own = (checking = new AbortController());
  const parts = { velocity: ["u", "v"], pressure: ["p"], ...(flow.heat && { temperature: ["T"] }) };
  const fields = [...Object.values(parts).flat(), ...partsOf(field)];
  byId("check").ariaBusy = "true";
  byId("check-note").textContent = "Running the full solver…";
  try {
    const started = performance.now();
    const [answer, full] = await Promise.all([ask(fields, {}, own.signal), ask(fields, { solver: "fom", checks: false, uncertainty: false }, own.signal)]);
    own.signal.throwIfAborted();
    const [frame] = answer.frames, [exact] = full.frames, seconds = short((performance.now() - started) / 1000, 2);
    const error = (names) => largest(names.map((name) => minus(frame[name], exact[name]))) / (largest(names.map((name) => exact[name])) || 1);
    const actual = Object.fromEntries(Object.entries(parts).map(([kind, names]) => [kind, error(names)]));
    byId("check-note").textContent = `The full solver took ${seconds} s. The actual difference is at cell centres, relative to ${flow.time ? "this frame's" : "the"} largest value.`;
    onShow = { answer, frame, exact, actual, field, values: minus(valuesOf(frame, field), valuesOf(exact, field)), kind: "signed" };
    paint();
  } catch (error) {
    if (!own.signal.aborted) byId("check-note").textContent = error.message;
  } finally {
    if (checking === own) byId("check").ariaBusy = "false";
  }
}

export function pause() {
  playing?.abort();
  playing = null;
  byId("play").textContent = "Play";
}

async function play(delay = 0) {
  playing?.abort();
  const { signal } = (playing = new AbortController()), { field, model: { spec: { flow } } } = state, { end } = flow.time;
  byId("play").textContent = "Pause";
  await sleep(delay);
  try {
    await playFrom(state.t < end ? state.t : 0, end, (times) => ask(partsOf(field), { ...coarser(flow), times }, signal), (answer, frame) => {
      clock.set((state.t = frame.t));
      forget();
      show(answer, frame, field);
    }, signal);
  } catch (error) {
    if (!signal.aborted) say("problem", error.message);
  }
  if (!signal.aborted) pause();
}

async function download(format) {
  const { model, field } = state, outputs = format === "png" ? [...partsOf(field), "streamlines"] : storedFields(model.spec.flow);
  try {
    const response = await send(`${modelPath(model, "query")}?format=${format}`, { ...where(), outputs });
    saveAs(await response.blob(), `${model.name}.${SUFFIXES[format] ?? format}`);
  } catch (error) {
    say("problem", error.message);
  }
}

async function copy() {
  const box = Object.assign(byId("curl"), { value: asCurl(state.model, where()), hidden: false });
  try {
    await navigator.clipboard.writeText(box.value);
    byId("copy").textContent = "Copied";
  } catch {
    box.select(); // browsers keep the clipboard from pages that are not served securely
  }
}

function readOut({ offsetX, offsetY, target }) {
  if (!onShow) return;
  const { values, answer } = onShow, [width, height] = answer.size;
  const point = [(width * offsetX) / target.clientWidth, height * (1 - offsetY / target.clientHeight)], value = valueAt(values, answer, point);
  byId("readout").textContent = `${Number.isNaN(value) ? "Solid" : short(value)} at (${point.map((each) => short(each)).join(", ")})`;
}

export function showFlow() {
  const { description, flow } = state.model.spec;
  onShow = null;
  state.field = fieldsOf(flow).includes(chosenField) ? chosenField : firstField(flow);
  byId("field").replaceChildren(...optionsFor(flow));
  byId("field").value = state.field;
  byId("description").textContent = description;
  byId("centrelines").hidden = !hasCentrelines(flow);
  const rows = rangesOf(state.model).map(([name, range]) => slider(name, range, state.parameters[name], (value) => {
    state.parameters[name] = value;
    changed();
  }).row);
  clock = flow.time && slider("t", { min: 0, max: flow.time.end }, state.t, (value) => {
    pause();
    state.t = value;
    changed();
  });
  byId("sliders").replaceChildren(...rows, ...(clock ? [clock.row] : []));
  byId("play").hidden = !clock;
  showPlots();
  changed();
}

byId("field").addEventListener("change", ({ target }) => {
  state.field = chosenField = target.value;
  changed();
});
byId("check").addEventListener("click", check);
byId("play").addEventListener("click", () => (playing ? pause() : play()));
byId("copy").addEventListener("click", copy);
byId("downloads").addEventListener("click", ({ target }) => target.dataset.format && download(target.dataset.format));
byId("flow").addEventListener("pointermove", readOut);
byId("flow").addEventListener("pointerleave", () => (byId("readout").textContent = ""));
addEventListener("resize", paint);

// The live view: sliders, the picture, centrelines, and the check against the full solver.

import { asCurl, json, modelPath, newestOnly, send } from "./api.js";
import { chart } from "./chart.js";
import { slider } from "./controls.js";
import { byId, element, exponent, say, short } from "./dom.js";
import { readAnswer } from "./npz.js";
import { draw } from "./picture.js";
import { rangesOf, save, state } from "./state.js";

const LINE = Array.from({ length: 65 }, (_, k) => (1 - Math.cos((Math.PI * k) / 64)) / 2);
const MOST_CELLS = 40000;
const PLAY_SECONDS = 12;
const SUFFIXES = { netcdf: "nc" };

let onShow = null, checking = null, clock = null, playing = null, charting = null;

const combine = (first, second, rule) => first.map((row, j) => row.map((value, i) => rule(value, second[j][i])));
const largest = (...fields) => fields.flat(2).reduce((most, value) => Math.max(most, Math.abs(value)), 0);
const fieldOf = (frame, field) => (field === "speed" ? combine(frame.u, frame.v, (u, v) => Math.sqrt(u * u + v * v)) : frame[field]);
const partsOf = (field) => (field === "speed" ? ["u", "v"] : [field]);
const titleOf = (field) => [...byId("field").options].find((option) => option.value === field).text;
const where = () => ({ parameters: { ...state.parameters }, ...(state.t !== null && { times: [state.t] }) });

function centrelines([width, height]) {
  return [...LINE.map((s) => [width / 2, s * height]), ...LINE.map((s) => [s * width, height / 2])];
}

function paint() {
  if (!onShow || state.view !== "flow") return;
  const { rows, frame, exact, size, field } = onShow;
  byId("field-title").textContent = exact ? `${titleOf(field)}: reduced minus full` : titleOf(field);
  draw(rows, frame.streamlines, size, Boolean(exact) || field !== "speed");
  charting ??= setTimeout(paintCharts, 100); // less often than the picture, which they would slow
}

function paintCharts() {
  const { frame, exact, size } = onShow;
  charting = null;
  const series = (points) => [
    { name: exact && "reduced", points: points(frame.probes) },
    { name: "full solver", dashed: true, points: exact ? points(exact.probes) : [] },
  ];
  chart(byId("u-line"), {
    x: { label: "u" },
    y: { label: "y", range: [0, size[1]] },
    series: series(({ u }) => LINE.map((s, k) => [u[k], s * size[1]])),
  });
  chart(byId("v-line"), {
    x: { label: "x", range: [0, size[0]] },
    y: { label: "v" },
    series: series(({ v }) => LINE.map((s, k) => [s * size[0], v[LINE.length + k]])),
  });
}

function showErrors(row, errors) {
  for (const field of ["velocity", "pressure"]) byId(`${row}-${field}`).textContent = errors ? exponent(errors[field]) : "–";
}

const refresh = newestOnly(async () => {
  const { model, field } = state, { grid, size } = model.spec.flow, shrink = Math.sqrt(MOST_CELLS / (grid[0] * grid[1]));
  const body = { ...where(), outputs: [...partsOf(field), "streamlines", "probes"], points: centrelines(size) };
  if (shrink < 1) body.resolution = grid.map((cells) => Math.ceil(cells * shrink));
  try {
    const started = performance.now(), response = await send(modelPath(model, "query"), body, null, "application/x-npz");
    const answer = readAnswer(await response.arrayBuffer(), partsOf(field));
    const trip = performance.now() - started, server = Number(response.headers.get("Server-Timing")?.split("dur=")[1]);
    return () => {
      if (model !== state.model) return;
      const [frame] = answer.frames, values = Object.entries(answer.parameters).map(([name, value]) => `${name}=${value}`);
      onShow = { rows: fieldOf(frame, field), frame, size, field };
      paint();
      showErrors("estimate", answer.error_estimate);
      byId("flow").ariaLabel = `${titleOf(field)} and streamlines at ${[...values, ...(frame.t === null ? [] : [`t=${frame.t}`])].join(", ")}`;
      byId("latency").textContent = `${short(trip, 2)} ms${server ? `, server ${short(server, 2)} ms` : ""}`;
      say("warnings", answer.warnings.join(" "));
      say("problem", "");
    };
  } catch (error) {
    return () => model === state.model && say("problem", error.message);
  }
});

function changed() {
  checking?.abort();
  showErrors("actual", null);
  byId("check-note").textContent = "";
  byId("curl").hidden = true;
  byId("copy").textContent = "Copy as curl";
  save();
  refresh();
}

async function check() {
  pause();
  checking?.abort();
  const { model, field } = state, { size, time } = model.spec.flow, own = (checking = new AbortController());
  const body = { ...where(), outputs: ["u", "v", "p", ...partsOf(field), "streamlines", "probes"], points: centrelines(size) };
  byId("check").ariaBusy = "true";
  byId("check-note").textContent = "Running the full solver…";
  try {
    const started = performance.now();
    const solve = async (solver) => (await json(modelPath(model, "query"), { ...body, solver }, own.signal)).frames[0];
    const [frame, exact] = await Promise.all([solve("rom"), solve("fom")]);
    own.signal.throwIfAborted();
    const minus = (a, b) => a - b;
    const error = (...names) => largest(...names.map((name) => combine(frame[name], exact[name], minus))) / (largest(...names.map((name) => exact[name])) || 1);
    showErrors("actual", { velocity: error("u", "v"), pressure: error("p") });
    const seconds = short((performance.now() - started) / 1000, 2);
    byId("check-note").textContent = `The full solver took ${seconds} s. The actual difference is at cell centres, relative to ${time ? "this frame's" : "the"} largest value.`;
    onShow = { rows: combine(fieldOf(frame, field), fieldOf(exact, field), minus), frame, exact, size, field };
    paint();
  } catch (error) {
    if (!own.signal.aborted) byId("check-note").textContent = error.message;
  } finally {
    if (checking === own) byId("check").ariaBusy = "false";
  }
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  const { end } = state.model.spec.flow.time, from = state.t < end ? state.t : 0, started = performance.now();
  byId("play").textContent = "Pause";
  (function advance() {
    state.t = Math.min(end, Number((from + (end * (performance.now() - started)) / 1000 / PLAY_SECONDS).toPrecision(4)));
    clock.set(state.t);
    changed();
    if (state.t < end) playing = requestAnimationFrame(advance);
    else pause();
  })();
}

async function download(format) {
  const outputs = format === "png" ? [...partsOf(state.field), "streamlines"] : ["u", "v", "p", "psi", "vorticity"];
  try {
    const response = await send(`${modelPath(state.model, "query")}?format=${format}`, { ...where(), outputs });
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: `${state.model.name}.${SUFFIXES[format] ?? format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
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
  const { rows, size } = onShow, [s, t] = [offsetX / target.clientWidth, 1 - offsetY / target.clientHeight];
  const value = rows[Math.floor(t * rows.length)]?.[Math.floor(s * rows[0].length)];
  if (value !== undefined) byId("readout").textContent = `${short(value)} at (${short(s * size[0])}, ${short(t * size[1])})`;
}

export function showFlow() {
  pause();
  const { description, flow: { size, time } } = state.model.spec;
  byId("description").textContent = description;
  byId("flow").style.setProperty("--aspect", size[0] / size[1]);
  byId("flow-view").classList.toggle("wide", size[0] > 1.5 * size[1]);
  const rows = rangesOf(state.model).map(([name, range]) => slider(name, range, state.parameters[name], (value) => {
    state.parameters[name] = value;
    changed();
  }).row);
  clock = time && slider("t", { min: 0, max: time.end }, state.t, (value) => {
    pause();
    state.t = value;
    changed();
  });
  byId("sliders").replaceChildren(...rows, ...(clock ? [clock.row] : []));
  byId("clock").hidden = !clock;
  changed();
}

export { pause };

byId("field").value = state.field;
state.field = byId("field").value ||= "speed";
byId("field").addEventListener("change", ({ target }) => {
  state.field = target.value;
  changed();
});
byId("check").addEventListener("click", check);
byId("play").addEventListener("click", () => (playing ? pause() : play()));
byId("copy").addEventListener("click", copy);
byId("downloads").addEventListener("click", ({ target }) => target.dataset.format && download(target.dataset.format));
byId("flow").addEventListener("pointermove", readOut);
byId("flow").addEventListener("pointerleave", () => (byId("readout").textContent = ""));
addEventListener("resize", paint);

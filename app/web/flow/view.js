// The live view: it asks for the flow that the controls describe, and hands the answer to each part of the page.

import { newestOnly } from "../api.js";
import { byId, say, short, sleep } from "../dom.js";
import { coarser, groupOf, partsOf, pictureOf, scalarsOf, titleOf, valuesOf } from "../fields.js";
import { describeIn, parameterLabel } from "../labels.js";
import { save } from "../link.js";
import { noiseIn } from "../noise.js";
import { choicesFor, chooseField, rangesOf, state } from "../state.js";
import { showTrust } from "../trust.js";
import { paintAlong, showAlong, updateAlong } from "./along.js";
import { ask, where } from "./ask.js";
import { offer, slider } from "./controls.js";
import { forgetCommand } from "./downloads.js";
import { line, showLine } from "./line.js";
import { map, paintMap, showMap, updateMap } from "./map.js";
import { playFrom } from "./player.js";
import { paintPlots, showPlots, updatePlots } from "./plots.js";
import { paintProbes, probes, showProbes } from "./probes.js";
import { paintProfiles } from "./profiles.js";
import { markStage, paintStage, stage } from "./stage.js";
import { showStatistics, updateStatistics } from "./statistics.js";

const WIDE = 1.8; // the aspect from which the picture lies above the cards, and not beside them
const RESUME_MILLISECONDS = 200; // after a change, before the play goes on
const STALE_MILLISECONDS = 200; // without an answer, before the last one is marked
const CHART_MILLISECONDS = 100; // charts are painted less often than the picture, which they would slow

let onShow = null;
let sliders = new Map();
let checking = null;
let playing = null;
let charting = null;
let fading = null;
let isUnanswered = false; // the last query failed for a reason that may pass

const minus = (first, second) => first.map((value, k) => value - second[k]);
const largest = (fields) => Math.max(...fields.map((field) => field.reduce((most, value) => (Math.abs(value) > most ? Math.abs(value) : most), 0)));
const placeOf = (answer, frame) => describeIn(state.model.spec, { ...answer.parameters, ...(frame.t !== null && { t: frame.t }) });
const isVisible = () => onShow !== null && state.view === "flow";
const needsEveryCell = () => state.picture.zoom > 1 || state.picture.grid;
const resolution = () => (needsEveryCell() ? {} : coarser(state.model.spec.flow));

// The picture and the numbers fade while they are those of other values than the controls show, though not in a drag.
function awaitAnswer() {
  fading ??= setTimeout(() => byId("flow-view").classList.add("stale"), STALE_MILLISECONDS);
}

function answered() {
  clearTimeout(fading);
  fading = null;
  isUnanswered = false;
  byId("flow-view").classList.remove("stale");
  say("stale-note", "");
}

function paintPicture() {
  if (isVisible()) paintStage(onShow.picture, Boolean(onShow.exact));
}

function paintCharts() {
  charting = null;
  if (!isVisible()) return;
  paintProfiles(onShow);
  paintAlong();
  paintPlots(onShow);
  paintMap();
}

function paint() {
  if (!isVisible()) return;
  paintPicture();
  paintProbes(onShow);
  showTrust(byId("errors"), state.model.spec, onShow.answer, onShow.frame, onShow.actual);
  charting ??= setTimeout(paintCharts, CHART_MILLISECONDS);
}

function show(answer, frame, field, isStale = false) {
  if (!onShow) byId("flow-view").classList.toggle("wide", answer.size[0] > WIDE * answer.size[1]); // once, or a slider would jump
  const noise = noiseIn(frame, state.model.spec.flow, answer.size, answer.error_estimate);
  onShow = { answer, frame, noise, picture: pictureOf(answer, frame, field, state.model.spec.flow, noise) };
  paint();
  byId("flow").ariaLabel = `${titleOf(field)} and streamlines at ${placeOf(answer, frame)}`;
  byId("latency").textContent = answer.latency;
  say("flow-warnings", answer.warnings.join(" "));
  say("problem", "");
  answered();
  if (isStale) awaitAnswer();
}

const refresh = newestOnly(async () => {
  const { model, field } = state;
  const isCurrent = () => model === state.model && state.view === "flow";
  if (!model) return () => {};
  const asked = JSON.stringify(where());
  try {
    const answer = await ask(partsOf(field), resolution());
    return () => isCurrent() && show(answer, answer.frames[0], field, asked !== JSON.stringify(where()));
  } catch (error) {
    return () => {
      if (!isCurrent()) return;
      isUnanswered = error.status !== 422;
      say("problem", error.message);
      say("stale-note", onShow ? `These are still the results at ${placeOf(onShow.answer, onShow.frame)}.` : "");
    };
  }
});

// For when the server is heard from.
export function askAgain() {
  if (isUnanswered && state.view === "flow") changed();
}

function forget() {
  checking?.abort();
  byId("check-note").textContent = "";
  forgetCommand();
  save();
  updatePlots();
  updateMap();
  updateAlong();
  updateStatistics();
}

function changed() {
  awaitAnswer();
  forget();
  refresh();
  if (playing) play(RESUME_MILLISECONDS);
}

// `parts` gives the fields of each kind, such as velocity, whose actual error is measured.
function showDifference(answer, exact, field, parts) {
  const [frame] = answer.frames;
  const error = (names) => largest(names.map((name) => minus(frame[name], exact[name]))) / (largest(names.map((name) => exact[name])) || 1);
  const actual = Object.fromEntries(Object.entries(parts).map(([kind, names]) => [kind, error(names)]));
  const noise = noiseIn(frame, state.model.spec.flow, answer.size);
  const values = minus(valuesOf(frame, field), valuesOf(exact, field));
  const picture = { ...pictureOf(answer, frame, field, state.model.spec.flow, noise), values, kind: "signed" };
  onShow = { answer, frame, noise, picture, exact, actual };
  paint();
}

async function check() {
  pause();
  checking?.abort();
  const { model: { spec: { flow } }, field } = state;
  const { signal } = (checking = new AbortController());
  const parts = { velocity: ["u", "v"], pressure: ["p"], ...Object.fromEntries(scalarsOf(flow).map((name) => [groupOf(name), [name]])) };
  const fields = [...Object.values(parts).flat(), ...partsOf(field)];
  byId("check").ariaBusy = "true";
  byId("check-note").textContent = "Running the full solver…";
  try {
    const started = performance.now();
    const [answer, full] = await Promise.all([ask(fields, {}, signal), ask(fields, { solver: "fom", checks: false, uncertainty: false }, signal)]);
    signal.throwIfAborted();
    const seconds = short((performance.now() - started) / 1000, 2);
    byId("check-note").textContent = `The full solver took ${seconds} s. The actual difference is at cell centres, relative to ${flow.time ? "this frame's" : "the"} largest value.`;
    showDifference(answer, full.frames[0], field, parts);
  } catch (error) {
    if (!signal.aborted) byId("check-note").textContent = error.message;
  } finally {
    if (checking.signal === signal) byId("check").ariaBusy = "false";
  }
}

export function pause() {
  playing?.abort();
  playing = null;
  byId("play").textContent = "Play";
}

async function play(delay = 0) {
  playing?.abort();
  const { signal } = (playing = new AbortController());
  const { field } = state;
  const { end } = state.model.spec.flow.time;
  byId("play").textContent = "Pause";
  await sleep(delay);
  try {
    await playFrom(state.t < end ? state.t : 0, end, (times) => ask(partsOf(field), { ...resolution(), times }, signal), (answer, frame) => {
      state.t = frame.t;
      sliders.get("t").set(frame.t);
      forget();
      show(answer, frame, field);
    }, signal);
  } catch (error) {
    if (!signal.aborted) say("problem", error.message);
  }
  if (!signal.aborted) pause();
}

function showSliders() {
  const { spec } = state.model;
  sliders = new Map();
  const add = (name, range, value, moved) => sliders.set(name, slider({ name, label: parameterLabel(spec, name), range, value, changed: moved }));
  for (const [name, range] of rangesOf(state.model)) {
    add(name, range, state.parameters[name], (value) => {
      state.parameters[name] = value;
      changed();
    });
  }
  if (spec.flow.time) {
    add("t", { min: 0, max: spec.flow.time.end }, state.t, (value) => {
      pause();
      state.t = value;
      changed();
    });
  }
  byId("sliders").replaceChildren(...Array.from(sliders.values(), ({ row }) => row));
  byId("play").hidden = !spec.flow.time;
}

export function showFlow() {
  onShow = null;
  offer(byId("field"), choicesFor(state.model).fields, state.field, titleOf);
  byId("description").textContent = state.model.spec.description;
  showSliders();
  showProbes();
  showLine();
  showPlots();
  showMap();
  showAlong();
  showStatistics();
  changed();
}

function marked() {
  markStage();
  changed();
}

for (const part of [probes, line]) Object.assign(part, { changed: marked, size: () => onShow?.answer.size ?? [Infinity, Infinity] });
stage.moved = () => {
  save();
  paintPicture();
  if (onShow?.answer.isResampled && needsEveryCell()) changed();
};
map.picked = (values) => {
  Object.assign(state.parameters, values);
  for (const [name, value] of Object.entries(values)) sliders.get(name).set(value);
  paintMap();
  changed();
};
byId("field").addEventListener("change", ({ target }) => {
  chooseField(target.value);
  changed();
});
byId("check").addEventListener("click", check);
byId("play").addEventListener("click", () => (playing ? pause() : play()));
addEventListener("resize", paint);

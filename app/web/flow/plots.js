// Quantities against a parameter or the time, through the values on show.

import { json, modelPath } from "../api.js";
import { chart } from "../draw/chart.js";
import { byId, say } from "../dom.js";
import { rangesOf, state } from "../state.js";

const SWEEP_POINTS = 41; // closer near the ends, where a quantity tends to be steep
const MOST_TIMES = 800;
const START_SHARE = 0.02; // of a history: a sudden start's forces would take the whole axis
const PAUSE = 150; // milliseconds without a change before a curve is fetched, so that a drag has the server to itself

let curve = null, marked = null, wanted = null, timer = null, fetching = null;

const against = () => byId("against").value; // a parameter's name, or "t", which no parameter can have

// The request for the curve, and its axis.
function plan() {
  const { model, parameters, t } = state, name = against();
  const asked = { outputs: ["quantities"], uncertainty: Boolean(model.grid_error) };
  if (name === "t") {
    const { end, step } = model.spec.flow.time, count = Math.min(MOST_TIMES, Math.ceil(end / step));
    const at = Array.from({ length: count }, (_, k) => end * ((k + 1) / count));
    return { path: modelPath(model, "query"), body: { ...asked, parameters, times: at }, at, x: { label: "t", range: [0, end] }, from: START_SHARE * end };
  }
  const { min, max, scale } = model.spec.parameters[name], log = scale === "log";
  const between = (share) => Math.max(min, Math.min(max, log ? min * (max / min) ** share : min + (max - min) * share));
  const at = Array.from({ length: SWEEP_POINTS }, (_, k) => between((1 - Math.cos((Math.PI * k) / (SWEEP_POINTS - 1))) / 2));
  const body = { ...asked, parameters: at.map((value) => ({ ...parameters, [name]: value })), ...(t !== null && { times: [t] }) };
  return { path: modelPath(model, "batch"), body, at, x: { label: name, range: [min, max], log } };
}

async function load({ path, body, ...axis }) {
  const { signal } = (fetching = new AbortController());
  try {
    const reply = await json(path, body, signal), failed = reply.results?.find(({ error }) => error);
    curve = { ...axis, frames: reply.frames ?? reply.results.map(({ frames }) => frames?.[0]) };
    say("plot-note", failed ? `Some points are missing. ${failed.error.detail}` : "");
    byId("curves").ariaBusy = "false";
    paintPlots();
  } catch (error) {
    if (signal.aborted) return;
    wanted = null;
    say("plot-note", error.message);
  }
}

// Fetches the curve anew if it depends on what has changed.
export function updatePlots() {
  if (byId("plots").hidden) return;
  const request = plan(), key = JSON.stringify([request.path, request.body]);
  if (key === wanted) return;
  wanted = key;
  fetching?.abort();
  clearTimeout(timer);
  byId("curves").ariaBusy = "true";
  timer = setTimeout(() => load(request), PAUSE);
}

// `onShow` has the answer and the frame to mark on the curves.
export function paintPlots(onShow = marked) {
  marked = onShow;
  if (!curve || state.view !== "flow") return;
  const { at, x, from, frames } = curve, names = ["first", "second"].map((which) => byId(`${which}-quantity`).value);
  names.forEach((name, place) => {
    const container = byId("curves").children[place];
    if (!name) return container.replaceChildren();
    const points = frames.map((frame, k) => [at[k], frame?.quantities[name] ?? NaN]);
    const band = points.map(([a, b], k) => [a, ...[-1, 1].map((sign) => b + sign * (frames[k]?.uncertainty?.quantities[name] ?? NaN))]);
    const now = marked && [x.label === "t" ? marked.frame.t : marked.answer.parameters[x.label], marked.frame.quantities.find((each) => each.name === name)?.value, 5];
    const series = [{ points, gaps: true, band: band.filter(([, low]) => Number.isFinite(low)) }, { dots: true, points: now ? [now] : [] }];
    chart(container, { x, y: { label: name, from }, series, height: names[1] ? 145 : 230 });
  });
}

export function showPlots() {
  const { model } = state, names = Object.keys(model.spec.quantities), options = (list) => list.map((name) => new Option(name));
  const axes = [...(model.spec.flow.time ? ["t"] : []), ...rangesOf(model).map(([name]) => name)];
  [curve, marked, wanted] = [null, null, null];
  fetching?.abort();
  clearTimeout(timer);
  for (const container of byId("curves").children) container.replaceChildren();
  byId("plots").hidden = !names.length || !axes.length;
  byId("first-quantity").replaceChildren(...options(names));
  byId("second-quantity").replaceChildren(new Option("–", ""), ...options(names));
  byId("second-quantity").value = names[1] ?? "";
  byId("second-quantity").hidden = names.length < 2;
  byId("against").replaceChildren(...options(axes));
}

byId("plots").addEventListener("change", () => {
  updatePlots();
  paintPlots();
});

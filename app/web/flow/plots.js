// Quantities against a parameter or the time, through the values on show.

import { modelPath } from "../api.js";
import { byId, element } from "../dom.js";
import { chart, withBand } from "../draw/chart.js";
import { parameterLabel, quantityLabel } from "../labels.js";
import { save } from "../link.js";
import { flatNote, isFlat, noiseAmong } from "../noise.js";
import { choicesFor, state } from "../state.js";
import { offer, valueAlong } from "./controls.js";
import { column, sweep } from "./sweep.js";

const SWEEP_POINTS = 41; // closer near the ends, where a quantity tends to be steep
const MOST_TIMES = 800;
const START_SHARE = 0.02; // of a history: a sudden start's forces would take the whole axis

let curve = null;
let marked = null;

const curves = sweep(byId("curves"), "plot-note", (request, frames) => {
  curve = { ...request, frames };
  paintPlots();
});

// The request for the curve, and its axis. That is `against` a parameter, or "t", which no parameter can be called.
function plan() {
  const { model, parameters, t, plot: { against } } = state;
  const asked = { outputs: ["quantities"], uncertainty: Boolean(model.grid_error) };
  const label = parameterLabel(model.spec, against);
  if (against === "t") {
    const { end, step } = model.spec.flow.time;
    const count = Math.min(MOST_TIMES, Math.ceil(end / step));
    const at = Array.from({ length: count }, (_, k) => end * ((k + 1) / count));
    const body = { ...asked, parameters, times: at };
    return { path: modelPath(model, "query"), body, against, at, x: { label, range: [0, end] }, from: START_SHARE * end };
  }
  const range = model.spec.parameters[against];
  const at = Array.from({ length: SWEEP_POINTS }, (_, k) => valueAlong(range, (1 - Math.cos((Math.PI * k) / (SWEEP_POINTS - 1))) / 2));
  const body = { ...asked, parameters: at.map((value) => ({ ...parameters, [against]: value })), ...(t !== null && { times: [t] }) };
  return { path: modelPath(model, "batch"), body, against, at, x: { label, range: [range.min, range.max], log: range.scale === "log" } };
}

export function updatePlots() {
  if (!byId("plots").hidden) curves.want([state.plot.against], plan);
}

function paintCurve(container, name) {
  const { against, at, x, from, frames } = curve;
  const { values, bars } = column(frames, "quantities", name);
  const noise = noiseAmong(values, bars);
  const place = against === "t" ? marked?.frame.t : marked?.answer.parameters[against];
  const now = [place, marked?.frame.quantities.find((each) => each.name === name)?.value, 5];
  const series = [withBand(at, values, bars), { dots: true, points: [now] }];
  chart(container, { x, y: { label: quantityLabel(state.model.spec, name), from, noise }, series, height: state.plot.second ? 150 : 230 });
  container.append(element("p", { className: "quiet" }, isFlat(values, noise) ? flatNote(name, noise) : ""));
}

// `onShow` has the answer and the frame to mark on the curves.
export function paintPlots(onShow = marked) {
  marked = onShow;
  if (!curve || state.view !== "flow") return;
  [state.plot.first, state.plot.second].forEach((name, place) => {
    const container = byId("curves").children[place];
    if (name) paintCurve(container, name);
    else container.replaceChildren();
  });
}

export function showPlots() {
  const { quantities, plotAxes } = choicesFor(state.model);
  curve = null;
  marked = null;
  curves.stop();
  for (const container of byId("curves").children) container.replaceChildren();
  byId("plots").hidden = !quantities.length || !plotAxes.length;
  offer(byId("first-quantity"), quantities, state.plot.first);
  offer(byId("second-quantity"), ["", ...quantities], state.plot.second, (name) => name || "–");
  byId("second-quantity").hidden = quantities.length < 2;
  offer(byId("against"), plotAxes, state.plot.against);
}

byId("plots").addEventListener("change", ({ target }) => {
  state.plot[target.name] = target.value;
  save();
  updatePlots();
  paintPlots();
});

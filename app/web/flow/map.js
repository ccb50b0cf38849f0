// One quantity over two parameters, from one batch. A click on it moves their sliders.

import { modelPath } from "../api.js";
import { byId, say, shape, short } from "../dom.js";
import { chart } from "../draw/chart.js";
import { banded, coloured, RISING, showScale, spanning } from "../draw/colours.js";
import { ARROWS } from "../draw/keys.js";
import { clamp } from "../draw/lens.js";
import { extremes, raster } from "../draw/raster.js";
import { describeIn, parameterLabel, quantityLabel } from "../labels.js";
import { save } from "../link.js";
import { flatNote, noiseAmong } from "../noise.js";
import { choicesFor, state } from "../state.js";
import { measured } from "../trust.js";
import { offer, roundedIn, shareOf, valueAlong } from "./controls.js";
import { column, sweep } from "./sweep.js";

const STEPS = { steady: 20, unsteady: 8 }; // along each axis; in time, each point costs a march
const COLOURS = banded(RISING, 13); // an odd number, so that a constant lies in the middle of a band
const PIXELS = 360; // along each side of the image
const HEIGHT = 270;

const holder = byId("map-chart");
let table = null; // the batch's request, with its `frames`
let drawn = null; // the quantity's `values` and `bars`, and their `backdrop`

// Set by the flow view: what to do with the parameters that are picked.
export const map = { picked: () => {} };

const batch = sweep(holder, "map-note", (request, frames) => {
  table = { ...request, frames };
  colourMap();
});

function plan() {
  const { model, parameters, t } = state;
  const names = [state.map.x, state.map.y];
  const ranges = names.map((name) => model.spec.parameters[name]);
  const steps = model.spec.flow.time ? STEPS.unsteady : STEPS.steady;
  const shares = Array.from({ length: steps + 1 }, (_, k) => k / steps);
  const [xs, ys] = ranges.map((range) => shares.map((share) => valueAlong(range, share)));
  const sets = ys.flatMap((y) => xs.map((x) => ({ ...parameters, [names[0]]: x, [names[1]]: y })));
  const output = Object.keys(model.spec.quantities).length ? "quantities" : "summary";
  const body = { parameters: sets, outputs: [output], uncertainty: Boolean(model.grid_error), ...(t !== null && { times: [t] }) };
  return { path: modelPath(model, "batch"), body, names, ranges, steps, shares, output };
}

function colourMap() {
  if (!table) return;
  const { frames, output, shares } = table;
  const { values, bars } = column(frames, output, state.map.of);
  const noise = noiseAmong(values, bars);
  const scale = { ...COLOURS, ...spanning(...extremes(values), noise) };
  const even = raster(values, { x: shares, y: shares }, [0, 0, 1, 1], PIXELS, PIXELS, true);
  drawn = { values, bars, noise, backdrop: shape("image", { href: coloured(even, scale).toDataURL(), preserveAspectRatio: "none" }) };
  showScale(byId("map-scale"), scale);
  say("map-flat", scale.isFlat && noise > 0 ? flatNote(state.map.of, noise) : "");
  paintMap();
}

export function paintMap() {
  byId("map-scale").hidden = !drawn;
  if (!drawn || !state.map.open || state.view !== "flow") return;
  const { spec } = state.model;
  const [x, y] = table.ranges.map(({ min, max, scale }, axis) => ({ label: parameterLabel(spec, table.names[axis]), range: [min, max], log: scale === "log" }));
  const now = [...table.names.map((name) => state.parameters[name]), 6];
  chart(holder, { x, y, height: HEIGHT, backdrop: drawn.backdrop, series: [{ dots: true, colour: "#fff", points: [now] }] });
  holder.ariaLabel = `Map of ${state.map.of} over ${table.names.join(" and ")}. The arrow keys move both sliders`;
}

export function updateMap() {
  if (!byId("map").hidden && state.map.open) batch.want([state.map.x, state.map.y], plan);
  else batch.stop();
}

export function showMap() {
  const { mapped, parameters } = choicesFor(state.model);
  table = null;
  drawn = null;
  batch.stop();
  holder.replaceChildren();
  for (const id of ["map-note", "map-flat"]) say(id, "");
  byId("map").hidden = parameters.length < 2;
  byId("map").open = state.map.open;
  offer(byId("map-of"), mapped, state.map.of, (name) => quantityLabel(state.model.spec, name));
  offer(byId("map-x"), parameters, state.map.x);
  offer(byId("map-y"), parameters, state.map.y);
  paintMap();
}

// How far along each axis a pointer is, or null if it is off the map.
function sharesAt({ clientX, clientY }) {
  if (!drawn) return null;
  const { left, bottom, width, height } = holder.querySelector("image").getBoundingClientRect();
  const shares = [(clientX - left) / width, (bottom - clientY) / height];
  return shares.every((share) => Math.abs(share - 0.5) < 0.53) ? shares.map((share) => clamp(share, 0, 1)) : null;
}

function pick(shares) {
  const values = table.ranges.map((range, axis) => roundedIn(range, valueAlong(range, shares[axis])));
  map.picked(Object.fromEntries(table.names.map((name, axis) => [name, values[axis]])));
}

// The nearest of the batch's own answers.
function readOut(shares) {
  if (!shares) return byId("map-readout").replaceChildren();
  const [across, up] = shares.map((share) => Math.round(share * table.steps));
  const k = up * (table.steps + 1) + across;
  const at = Object.fromEntries(table.names.map((name) => [name, short(table.body.parameters[k][name])]));
  byId("map-readout").replaceChildren(...measured(drawn.values[k], drawn.bars[k], drawn.noise), ` at ${describeIn(state.model.spec, at)}`);
}

holder.addEventListener("pointerdown", (event) => holder.setPointerCapture(event.pointerId)); // the chart is replaced meanwhile
holder.addEventListener("pointermove", (event) => {
  const shares = sharesAt(event);
  readOut(shares);
  if (shares && event.buttons === 1 && event.pointerType === "mouse") pick(shares);
});
holder.addEventListener("pointerup", (event) => {
  const shares = sharesAt(event);
  if (shares && !event.button) pick(shares);
});
holder.addEventListener("pointerleave", () => readOut(null));
holder.addEventListener("keydown", (event) => {
  const direction = ARROWS[event.key];
  if (!direction || !drawn || event.altKey) return;
  event.preventDefault();
  const axis = direction[0] ? 0 : 1;
  const name = table.names[axis];
  const range = table.ranges[axis];
  map.picked({ [name]: roundedIn(range, valueAlong(range, shareOf(range, state.parameters[name]) + direction[axis] / table.steps)) });
});
byId("map").addEventListener("toggle", ({ target }) => {
  if (target.open === state.map.open) return;
  state.map.open = target.open;
  save();
  updateMap();
  paintMap();
});
byId("map").addEventListener("change", ({ target: { name, value } }) => {
  const other = { x: "y", y: "x" }[name];
  if (other && state.map[other] === value) byId(`map-${other}`).value = state.map[other] = state.map[name]; // they swap
  state.map[name] = value;
  save();
  updateMap();
  colourMap();
});

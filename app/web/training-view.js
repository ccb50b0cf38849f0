// How a model was trained.

import { json, modelPath, send } from "./api.js";
import { chart } from "./draw/chart.js";
import { byId, element, exponent, say } from "./dom.js";
import { groupOf, scalarsOf } from "./fields.js";
import { flowLabel, parameterLabel } from "./labels.js";
import { readAnswer } from "./npz.js";
import { middleOf, rangesOf, state } from "./state.js";
import { percent } from "./trust.js";

const KINDS = { geim: "GEIM", eim: "EIM", enrichment: "enrichment", extra: "extra", leverage: "by leverage" };
const HEIGHT = 330;

let onShow = null;

function facts({ method, basis_size, collocation_points, full_solves, validation, grid_error, spec }) {
  const held = Math.min(...Object.values(validation.estimate).map(({ coverage }) => coverage));
  return Object.entries({
    Method: method,
    Grid: spec.flow.grid.join(" × "),
    ...(method !== "fitted" && { Vectors: basis_size, Points: collocation_points }),
    "Full solves": full_solves,
    "Worst grid error": grid_error ? percent(grid_error.velocity) : "not known",
    "Velocity error": exponent(validation.velocity),
    "Pressure error": exponent(validation.pressure),
    ...Object.fromEntries(scalarsOf(spec.flow).map((name) => [`${name === "T" ? "Temperature" : name} error`, exponent(validation[groupOf(name)])])),
    ...(validation.quantities && { "Quantities' error": exponent(Math.max(...Object.values(validation.quantities))) }),
    Tolerance: exponent(validation.tolerance),
    "Estimate held": `${Math.floor(100 * held)}%`,
  }).map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, String(value))));
}

// Against each other if two parameters vary; otherwise against the time or the order of choice.
function chosenChart(model, chosen) {
  const axes = rangesOf(model).slice(0, 2).map(([name, { min, max, scale }]) => ({
    label: parameterLabel(model.spec, name), range: [min, max], log: scale === "log", of: ({ parameters }) => parameters[name],
  }));
  if (chosen.some(({ t }) => t !== null)) axes.push({ label: flowLabel(model.spec, "t"), log: true, of: ({ t }) => t });
  const order = { label: "order", of: (_, k) => k + 1 }, [x, y] = [...axes, order, order];
  const points = chosen.map((each, k) => [x.of(each, k), y.of(each, k), 7.5 - (5 * k) / chosen.length]);
  chart(byId("chosen"), { x, y, height: HEIGHT, series: [{ dots: true, points }] });
}

function paint() {
  if (!onShow || state.view !== "training") return;
  const { model, history, chosen, collocation, windows, size: [width, height], solids } = onShow;
  byId("points").parentElement.hidden = model.method === "fitted";
  byId("points").parentElement.classList.toggle("across", width > 2.5 * height);
  byId("facts").replaceChildren(...facts(model));
  const against = (name, value) => ({ name, points: history.map((stage) => [stage.n, value(stage) ?? NaN]) });
  chart(byId("convergence"), {
    x: { label: "n" },
    y: { label: "size", log: true },
    height: HEIGHT,
    series: [
      against("velocity error", ({ error }) => error?.velocity),
      against("pressure error", ({ error }) => error?.pressure),
      { ...against("indicator", ({ n, indicator }) => (n > 1 ? indicator : null)), dashed: true },
      ...scalarsOf(model.spec.flow).map(groupOf).map((group) => against(`${group} error`, ({ error }) => error?.[group])),
    ],
  });
  chosenChart(model, chosen);
  chart(byId("points"), {
    x: { label: flowLabel(model.spec, "x"), range: [0, width] },
    y: { label: flowLabel(model.spec, "y"), range: [0, height] },
    height: HEIGHT + 60,
    aspect: width / height,
    outlines: Object.values(solids),
    series: Object.entries(collocation).map(([kind, points]) => ({
      name: `${KINDS[kind]} (${points.length})`, dots: true, points: points.map(({ x, y }) => [x, y, points.length > 1000 ? 1.4 : 2.8]),
    })),
  });
  byId("windows-card").hidden = windows.length < 2;
  if (windows.length < 2) return;
  const points = windows.flatMap(({ start, end, basis_size }) => [[start || model.spec.flow.time.step, basis_size], [end, basis_size]]);
  chart(byId("windows"), { x: { label: flowLabel(model.spec, "t"), log: true }, y: { label: "vectors" }, height: HEIGHT + 60, series: [{ points }] });
}

// The box and its solids in the middle of the ranges, where the collocation points were laid out.
async function geometryOf(model) {
  if (model.method === "fitted") return { size: [1, 1], solids: {} }; // it has no points, and its middle may be impossible
  const parameters = Object.fromEntries(rangesOf(model).map(([name, range]) => [name, middleOf(range)]));
  const body = { parameters, outputs: ["p"], resolution: [2, 2], ...(model.spec.flow.time && { times: [0] }) };
  const { size, solids } = await readAnswer(await send(modelPath(model, "query?format=npz"), body));
  return { size, solids };
}

export async function showTraining() {
  const { model } = state;
  try {
    const [training, geometry] = await Promise.all([json(modelPath(model, "training")), geometryOf(model)]);
    if (model !== state.model || state.view !== "training") return;
    onShow = { ...training, ...geometry, model };
    say("warnings", model.warnings.join(" "));
    paint();
  } catch (error) {
    say("problem", error.message);
  }
}

addEventListener("resize", paint);

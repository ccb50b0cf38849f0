// The query behind the flow view: a field, and the values at every point that its tables and charts need.

import { modelPath, send } from "../api.js";
import { short } from "../dom.js";
import { readAnswer } from "../npz.js";
import { state } from "../state.js";

const CENTRELINE = Array.from({ length: 97 }, (_, k) => (1 - Math.cos((Math.PI * k) / 96)) / 2); // closer near the walls
const LINE = Array.from({ length: 201 }, (_, k) => k / 200);
const INSIDE = 1 - 1e-11; // a size that is read from a grid may have been rounded up

export const where = () => ({ parameters: { ...state.parameters }, ...(state.t !== null && { times: [state.t] }) });
export const isInBox = (point, size) => point.every((value, axis) => value >= 0 && value <= size[axis]);

const along = ([from, to], shares) => shares.map((share) => from.map((value, axis) => (share < 1 ? value + share * (to[axis] - value) : to[axis])));

function pointSets([width, height]) {
  return {
    vertical: along([[width / 2, 0], [width / 2, height]], CENTRELINE),
    horizontal: along([[0, height / 2], [width, height / 2]], CENTRELINE),
    probes: [...state.probes],
    line: state.line ? along(state.line, LINE) : [],
  };
}

// For each set: its `points`, and by field their `values` and `bars`, which are NaN where there is no fluid.
function samplesOf({ probes, probeBars }, sets, size) {
  let next = 0;
  return Object.fromEntries(Object.entries(sets).map(([name, points]) => {
    const places = points.map((point) => (isInBox(point, size) ? next++ : -1));
    const pick = (fields) => Object.fromEntries(Object.keys(probes).map((field) => [field, places.map((k) => fields[field]?.[k] ?? NaN)]));
    return [name, { points, values: pick(probes), bars: pick(probeBars) }];
  }));
}

async function query(model, body, signal) {
  const response = await send(modelPath(model, "query"), body, signal, "application/x-npz");
  const answer = await readAnswer(response, model.spec.flow, Object.keys(model.spec.quantities));
  return { ...answer, serverTime: Number(response.headers.get("Server-Timing")?.split("dur=")[1]) };
}

function latencyOf({ serverTime, frames }, started) {
  const parts = [`${short(performance.now() - started, 2)} ms`];
  if (serverTime) parts.push(`server ${short(serverTime, 2)} ms`);
  if (frames.length > 1) parts.push(`for ${frames.length} frames`);
  return parts.join(", ");
}

// The answer with these fields, and in each frame the `samples` of every set of points. `options` add to the query.
export async function ask(fields, options, signal) {
  const { model } = state;
  const { flow, quantities } = model.spec;
  const started = performance.now();
  const needsBars = Object.keys(quantities).length > 0 || state.probes.length > 0 || state.line !== null;
  const body = { ...where(), uncertainty: needsBars && Boolean(model.grid_error), ...options };
  // A box whose size is a parameter has to be asked for it, before any point is known to lie inside.
  const sizing = { parameters: body.parameters, outputs: ["p"], resolution: [2, 2], ...(flow.time && { times: [0] }) };
  const isFixed = flow.size.every(Number.isFinite);
  const size = isFixed ? flow.size : (await query(model, sizing, signal)).size;
  const sets = pointSets(size);
  const inside = Object.values(sets).flat().filter((point) => isInBox(point, size));
  const points = inside.map((point) => point.map((value, axis) => Math.min(value, size[axis] * (isFixed ? 1 : INSIDE))));
  const outputs = [...fields, "streamlines", "probes", ...(Object.keys(quantities).length ? ["quantities"] : [])];
  const answer = await query(model, { ...body, outputs, points }, signal);
  return {
    ...answer,
    frames: answer.frames.map((frame) => ({ ...frame, samples: samplesOf(frame, sets, size) })),
    isResampled: Boolean(body.resolution),
    latency: latencyOf(answer, started),
    warnings: answer.warnings.filter((warning) => !warning.startsWith("points[")), // a line may cross a solid
  };
}

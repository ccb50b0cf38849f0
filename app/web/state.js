// What is on show. All of it is kept in the URL, so that a link brings it back.

import { wholeView } from "./draw/viewer.js";
import { fieldsOf, firstField, profilesOf, scalarsOf } from "./fields.js";

export const VIEWS = ["flow", "training", "editor"];
export const MOST_PROBES = 12;
const SUMMARY = ["kinetic_energy", "psi_min", "psi_max"];

export const state = {
  model: null,
  view: "flow",
  field: null,
  parameters: {},
  t: null,
  picture: wholeView(),
  probes: [], // each [x, y]
  line: null, // its two ends
  profile: null, // what is plotted along the line
  plot: { first: null, second: null, against: null },
  map: { open: false, of: null, x: null, y: null },
  along: { open: false, place: null, of: null },
  start: null, // what the editor's text began as, such as "preset/cavity"
  preview: wholeView(),
};

export const rangesOf = (model) => Object.entries(model.spec.parameters).filter(([, item]) => typeof item === "object");
export const middleOf = ({ min, max, scale }) => (scale === "log" ? Math.sqrt(min * max) : (min + max) / 2);

// What has a profile along a wall, a solid or a section.
export function valuesAlong(flow, place) {
  if (Object.hasOwn(flow.sections ?? {}, place)) return ["u", "v", "p", ...scalarsOf(flow)];
  return ["shear_stress", "p", ...scalarsOf(flow), ...(flow.heat ? ["heat_flux"] : [])];
}

// What each list of the flow view offers for a model.
export function choicesFor(model) {
  const { flow } = model.spec;
  const quantities = Object.keys(model.spec.quantities);
  const parameters = rangesOf(model).map(([name]) => name);
  return {
    fields: fieldsOf(flow),
    profiles: profilesOf(flow),
    quantities,
    parameters,
    places: [...Object.keys(flow.sections ?? {}), ...Object.keys(flow.solids ?? {}), ...Object.keys(flow.patches ?? {}), "bottom", "top", "left", "right"],
    plotAxes: flow.time ? ["t", ...parameters] : parameters,
    mapped: quantities.length ? quantities : SUMMARY,
  };
}

// The choices that a model starts with.
export function defaultsFor(model) {
  const { flow } = model.spec;
  const { quantities, parameters, places, plotAxes, mapped } = choicesFor(model);
  return {
    probes: [],
    line: null,
    profile: scalarsOf(flow)[0] ?? "u",
    plot: { first: quantities[0], second: quantities[1] ?? "", against: plotAxes[0] },
    map: { open: !flow.time, of: mapped[0], x: parameters[0], y: parameters[1] }, // in time, each point costs a march
    along: { open: false, place: places[0], of: valuesAlong(flow, places[0])[0] },
  };
}

let chosenField = null;

export function chooseField(field) {
  state.field = chosenField = field;
}

// The values and the field of the model shown before are kept where they fit this one. Its new version keeps the
// probes, the line and the zoom too.
export function adopt(model) {
  const { flow } = model.spec;
  const fitting = (min, max, ...values) => values.find((value) => value >= min && value <= max);
  const values = rangesOf(model).map(([name, range]) => {
    const middle = middleOf(range);
    return [name, fitting(range.min, range.max, state.parameters[name], Number(middle.toPrecision(2)), middle)];
  });
  const isNewVersion = model.name === state.model?.name;
  const kept = isNewVersion ? { probes: state.probes, line: state.line } : {};
  if (!isNewVersion) Object.assign(state.picture, wholeView());
  Object.assign(state, defaultsFor(model), kept);
  state.t = flow.time ? fitting(0, flow.time.end, state.t ?? NaN, flow.time.end) : null;
  state.parameters = Object.fromEntries(values);
  state.field = fieldsOf(flow).includes(chosenField) ? chosenField : firstField(flow);
  state.model = model;
}

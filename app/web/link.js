// The state as a URL. A parameter's key is its name, so the newer keys hold a dot, which no name can.

import { firstField } from "./fields.js";
import { choicesFor, chooseField, defaultsFor, MOST_PROBES, rangesOf, state, valuesAlong, VIEWS } from "./state.js";

const PLAIN_KEYS = ["model", "view", "field", "t"];
const SAVE_PAUSE = 120; // milliseconds without a change: changing the address costs a browser as much as a picture
const MOST_ZOOM = 1e6;

const linked = new URLSearchParams(location.search);
const keyOf = (name) => (PLAIN_KEYS.includes(name) ? `p.${name}` : name);
const faults = [];
let saving = null;

export const linkedModel = linked.get("model");

function refuse(key, text, cause) {
  faults.push(`The link's ${key}=${text} is not used: ${cause}.`);
}

function numbersIn(key, text, count) {
  const numbers = text.split(",").map((word) => (word.trim() ? Number(word) : NaN));
  if (numbers.length === count && numbers.every(Number.isFinite)) return numbers;
  refuse(key, text, `it should be ${count === 1 ? "a number" : `${count} numbers`}`);
}

// Each of these readers gives undefined if the link has no such key, or a value that will not do.
const readNumbers = (key, count) => (linked.has(key) ? numbersIn(key, linked.get(key), count) : undefined);

function readWithin(key, min, max) {
  const [value] = readNumbers(key, 1) ?? [];
  if (value === undefined || (value >= min && value <= max)) return value;
  refuse(key, value, `it is outside the range ${min} to ${max}`);
}

function readChoice(key, choices) {
  if (!linked.has(key)) return undefined;
  if (choices.includes(linked.get(key))) return linked.get(key);
  refuse(key, linked.get(key), `the choices are ${choices.filter(Boolean).join(", ") || "none"}`);
}

function readView(prefix, view) {
  view.zoom = readWithin(`${prefix}.zoom`, 1, MOST_ZOOM) ?? 1;
  view.centre = readNumbers(`${prefix}.centre`, 2) ?? null;
  view.grid = readChoice(`${prefix}.grid`, ["on", "off"]) === "on";
}

function readMarks() {
  const texts = linked.getAll("probe.at");
  if (texts.length > MOST_PROBES) refuse("probe.at", texts[MOST_PROBES], `there may be ${MOST_PROBES} probes`);
  state.probes = texts.slice(0, MOST_PROBES).map((text) => numbersIn("probe.at", text, 2)).filter(Boolean);
  const ends = readNumbers("line.ends", 4);
  state.line = ends ? [ends.slice(0, 2), ends.slice(2)] : null;
}

function readCharts({ profiles, quantities, plotAxes, mapped, parameters }) {
  const { plot, map } = state;
  state.profile = readChoice("line.of", profiles) ?? state.profile;
  plot.first = readChoice("plot.first", quantities) ?? plot.first;
  plot.second = readChoice("plot.second", ["", ...quantities]) ?? plot.second;
  plot.against = readChoice("plot.against", plotAxes) ?? plot.against;
  map.of = readChoice("map.of", mapped) ?? map.of;
  map.x = readChoice("map.x", parameters) ?? map.x;
  const others = parameters.filter((name) => name !== map.x);
  map.y = readChoice("map.y", others) ?? (others.includes(map.y) ? map.y : others[0]);
  map.open = (readChoice("map.open", ["true", "false"]) ?? String(map.open)) === "true";
}

function readAlong({ places }) {
  const { along } = state;
  along.open = readChoice("along.open", ["true", "false"]) === "true";
  along.place = readChoice("along.place", places) ?? along.place;
  const values = valuesAlong(state.model.spec.flow, along.place);
  along.of = readChoice("along.of", values) ?? (values.includes(along.of) ? along.of : values[0]);
}

// The part of the link that needs no model.
export function readPage() {
  state.view = readChoice("view", VIEWS) ?? "flow";
  state.start = linked.get("editor.start");
  readView("editor", state.preview);
}

// The rest, for the first model on show. Gives a sentence on each part of the link that could not be used.
export function readFlow() {
  const { model } = state;
  const choices = choicesFor(model);
  if (linkedModel && linkedModel !== model.name) return [...faults, `There is no model named “${linkedModel}”, so this is “${model.name}”.`];
  for (const [name, item] of Object.entries(model.spec.parameters)) {
    if (typeof item === "object") state.parameters[name] = readWithin(keyOf(name), item.min, item.max) ?? state.parameters[name];
    else if (linked.has(keyOf(name)) && Number(linked.get(keyOf(name))) !== parseFloat(item)) refuse(name, linked.get(keyOf(name)), `it is fixed at ${item}`);
  }
  if (state.t !== null) state.t = readWithin("t", 0, model.spec.flow.time.end) ?? state.t;
  const field = readChoice("field", choices.fields);
  if (field) chooseField(field);
  readView("picture", state.picture);
  readMarks();
  readCharts(choices);
  readAlong(choices);
  return faults;
}

function writeView(query, prefix, { zoom, centre, grid }) {
  if (zoom > 1) query.set(`${prefix}.zoom`, zoom);
  if (centre) query.set(`${prefix}.centre`, centre);
  if (grid) query.set(`${prefix}.grid`, "on");
}

// A choice that is still the model's default is left out.
function writeFlow(query) {
  const defaults = defaultsFor(state.model);
  if (state.view === "flow" || state.field !== firstField(state.model.spec.flow)) query.set("field", state.field);
  for (const [name] of rangesOf(state.model)) query.set(keyOf(name), state.parameters[name]);
  if (state.t !== null) query.set("t", state.t);
  writeView(query, "picture", state.picture);
  for (const point of state.probes) query.append("probe.at", point);
  if (state.line) query.set("line.ends", state.line);
  if (state.profile !== defaults.profile) query.set("line.of", state.profile);
  for (const part of ["plot", "map", "along"]) {
    for (const [key, value] of Object.entries(state[part])) if (value !== defaults[part][key]) query.set(`${part}.${key}`, value);
  }
}

function write() {
  const query = new URLSearchParams({ ...(state.model && { model: state.model.name }), view: state.view });
  if (state.model) writeFlow(query);
  if (state.view === "editor") {
    if (state.start) query.set("editor.start", state.start);
    writeView(query, "editor", state.preview);
  }
  history.replaceState(null, "", `?${String(query).replaceAll("%2C", ",").replaceAll("%2F", "/")}`);
}

export function save() {
  clearTimeout(saving);
  saving = setTimeout(write, SAVE_PAUSE);
}

// A profile along a wall, a solid or a section, from the grid's own points.

import { modelPath } from "../api.js";
import { byId, element } from "../dom.js";
import { chart, withBand } from "../draw/chart.js";
import { flowLabel } from "../labels.js";
import { save } from "../link.js";
import { flatNote, isFlat } from "../noise.js";
import { choicesFor, state, valuesAlong } from "../state.js";
import { where } from "./ask.js";
import { offer } from "./controls.js";
import { sweep } from "./sweep.js";

const WALLS = { left: "y", right: "y", bottom: "x", top: "x" }; // and the axis that each runs along
const ROUND_OFF = 1e-9; // of a profile's largest value

const placeList = element("select", { id: "along-place", ariaLabel: "Wall, solid or section" });
const keyList = element("select", { id: "along-key", ariaLabel: "Value along it" });
const holder = element("div", { id: "along-chart" });
const card = element(
  "details",
  { id: "along", className: "card" },
  element("summary", {}, "Along a wall, a solid or a section"),
  element("div", { className: "inline" }, keyList, "along", placeList),
  holder,
  element("p", { id: "along-note", className: "quiet", role: "status", hidden: true }),
);
byId("centrelines").after(card);

let drawn = null; // the `place` and its `profile`

const profiles = sweep(holder, "along-note", ({ place }, [frame]) => {
  drawn = { place, profile: frame.profiles[place] };
  paintAlong();
});

function offerKeys() {
  const { along } = state;
  const keys = valuesAlong(state.model.spec.flow, along.place);
  if (!keys.includes(along.of)) [along.of] = keys;
  offer(keyList, keys, along.of);
}

export function paintAlong() {
  const { of: key, open } = state.along;
  if (!open || !drawn?.profile[key] || state.view !== "flow") return;
  const { spec } = state.model;
  const at = drawn.profile.s;
  if (!at.length) return holder.replaceChildren(element("p", { className: "quiet" }, `No fluid touches ${drawn.place}.`));
  const values = drawn.profile[key].map((value) => value ?? NaN);
  const noise = ROUND_OFF * Math.max(...values.map(Math.abs));
  const x = { label: flowLabel(spec, WALLS[spec.flow.patches?.[drawn.place]?.wall ?? drawn.place] ?? "distance"), range: [at[0], at.at(-1)] };
  chart(holder, { x, y: { label: flowLabel(spec, key), noise }, series: [withBand(at, values, [])], height: 200 });
  holder.append(element("p", { className: "quiet" }, isFlat(values, noise) ? flatNote(key, noise) : ""));
}

export function updateAlong() {
  const { place, open } = state.along;
  if (!open) return profiles.stop();
  profiles.want([`along ${place}`], () => ({ path: modelPath(state.model, "query"), body: { ...where(), outputs: ["profiles"], along: [place] }, place }));
}

export function showAlong() {
  card.open = state.along.open;
  drawn = null;
  profiles.stop();
  holder.replaceChildren();
  offer(placeList, choicesFor(state.model).places, state.along.place);
  offerKeys();
}

function changed() {
  if (!state.model) return;
  Object.assign(state.along, { open: card.open, place: placeList.value, of: keyList.value });
  offerKeys();
  save();
  updateAlong();
  paintAlong();
}

card.addEventListener("toggle", changed);
card.addEventListener("change", changed);

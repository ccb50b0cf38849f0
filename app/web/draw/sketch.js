// A flow before it is solved: its walls, its solids and its grid.

import { element, shape } from "../dom.js";
import { boundsOf } from "./lens.js";
import { gridPath, outlinePath, solidPaths } from "./picture.js";

const SIDES = ["left", "right", "bottom", "top"];
const OPPOSITES = { left: "right", right: "left", bottom: "top", top: "bottom" };
const THERMAL = ["T", "heat_flux", "transfer", "ambient", "power"];
const CHEMICAL = ["species", "species_flux", "permeable", "permeance"];
const KINDS = { still: "no slip", moving: "", open: "open", slip: "slip", periodic: "periodic", axis: "the axis" };

export const nodesOf = ({ grid }) => [grid.x_nodes, grid.y_nodes];
export const sizeOf = ({ grid }) => [grid.x_nodes.at(-1), grid.y_nodes.at(-1)];

function kindOf({ walls = {}, coordinates }, side) {
  if (side === "bottom" && coordinates === "axisymmetric") return "axis";
  if ([side, OPPOSITES[side]].some((each) => walls[each]?.periodic)) return "periodic";
  return conditionOf(walls[side] ?? {});
}

function conditionOf({ pressure, slip, flow_rate, u = 0, v = 0, w = 0 }) {
  return pressure != null ? "open" : slip ? "slip" : flow_rate == null && [u, v, w].every((each) => Number(each) === 0) ? "still" : "moving";
}

// `checked` is a reply of /v1/check.
export function sketch(svg, checked, lens) {
  const { place, scale } = lens;
  const size = sizeOf(checked);
  const [width, height] = size;
  const ends = { left: [[0, 0], [0, height]], right: [[width, 0], size], bottom: [[0, 0], [width, 0]], top: [[0, height], size] };
  const paths = solidPaths({ ...checked, size }, lens);
  const crowding = Math.max(...nodesOf(checked).map((lines, axis) => lines.length / (size[axis] * scale))); // lines to a pixel
  const names = Object.entries(checked.solids).flatMap(([name, outline]) => {
    const [[from, to], [low, high]] = boundsOf(outline, size), [x, y] = place([(from + to) / 2, (low + high) / 2]);
    const fits = (to - from) * scale > 8 * name.length && (high - low) * scale > 16 && !checked.outside?.includes(name);
    return fits ? [shape("text", { x, y, dy: 4, "text-anchor": "middle" }, name)] : [];
  });
  svg.setAttribute("viewBox", `0 0 ${lens.pixels.join(" ")}`);
  svg.replaceChildren(
    shape("path", { class: "lines", d: gridPath(nodesOf(checked), lens), "stroke-width": Math.min(0.6, 0.2 / crowding) }),
    ...SIDES.map((side) => shape("path", { class: `wall ${kindOf(checked.spec.flow, side)}`, d: `M${ends[side].map(place).join("L")}` })),
    ...Object.entries(checked.patches ?? {}).map(([name, line]) => shape("path", { class: `wall ${conditionOf(checked.spec.flow.patches[name])}`, d: `M${line.map(place).join("L")}`, style: "stroke-width: 14" })),
    ...["edge", "solid"].flatMap((part) => paths.map((d) => shape("path", { class: part, d }))),
    ...Object.values(checked.zones ?? {}).map((outline) => shape("path", { class: "part", d: outlinePath(outline, place) })),
    ...Object.values(checked.sections ?? {}).map((line) => shape("path", { class: "part", d: `M${line.map(place).join("L")}` })),
    ...names,
  );
}

// Much as a spec has it.
function written(value) {
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) return `[${value.map(written).join(", ")}]`;
  return `{ ${Object.entries(value).filter(([, item]) => item != null).map(([key, item]) => `${key} = ${written(item)}`).join(", ")} }`;
}

// What each wall and solid does, in words.
export function legend(flow) {
  const { walls = {}, solids = {}, zones = {}, patches = {} } = flow;
  const given = (surface, keys) => keys.filter((key) => surface[key] != null).map((key) => `${key} = ${written(surface[key])}`);
  const item = (className, name, ...words) => element("li", { className }, element("strong", {}, name), ` ${words.filter(Boolean).join(", ")}`);
  const told = (wall, kind) => [KINDS[kind], ...given(wall, [...(kind === "moving" ? ["u", "v", "w"] : []), "flow_rate", "pressure", ...THERMAL, ...CHEMICAL])];
  return [
    ...SIDES.map((side) => item(kindOf(flow, side), side, ...told(walls[side] ?? {}, kindOf(flow, side)))),
    ...Object.entries(patches).map(([name, patch]) => item(conditionOf(patch), name, `on the ${patch.wall} wall`, ...told(patch, conditionOf(patch)))),
    ...Object.entries(solids).map(([name, solid]) => item("solid", name, `${solid.outside ? "outside the " : ""}${solid.shape}`, ...given(solid, ["spin", "w", ...THERMAL, "material", "contact_resistance", "conductivity", "heat_capacity", "source", ...CHEMICAL]))),
    ...Object.entries(zones).map(([name, zone]) => item("zone", name, `a zone, ${zone.shape}`, ...given(zone, ["permeability", "resistance", "inertial_resistance", "source"].filter((key) => Number(zone[key]) !== 0)))),
  ];
}

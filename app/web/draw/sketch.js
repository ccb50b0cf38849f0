// A flow before it is solved: its walls, its solids and its grid.

import { element, shape } from "../dom.js";
import { solidPaths } from "./picture.js";

const SIDES = ["left", "right", "bottom", "top"];
const KINDS = { still: "no slip", moving: "", open: "open", slip: "slip" };
const CLOSE_ASPECT = 2.4; // of a close-up
const CLOSE_MARGIN = 1.9; // its size over that of the solids

export const sizeOf = ({ grid }) => [grid.x_nodes.at(-1), grid.y_nodes.at(-1)];

function kindOf({ pressure, slip, u = 0, v = 0 } = {}) {
  return pressure != null ? "open" : slip ? "slip" : Number(u) === 0 && Number(v) === 0 ? "still" : "moving";
}

function boundsOf(points, size) {
  const along = (axis) => points.map((point) => Math.max(0, Math.min(size[axis], point[axis])));
  return [0, 1].map((axis) => [along(axis).reduce((a, b) => Math.min(a, b)), along(axis).reduce((a, b) => Math.max(a, b))]);
}

// The region [left, bottom, right, top] about the solids, or null if the whole box shows them nearly as well.
export function closeUp({ solids, outside = [] }, size) {
  const points = Object.entries(solids).flatMap(([name, outline]) => (outside.includes(name) ? [] : outline));
  if (!points.length) return null;
  const bounds = boundsOf(points, size), [wide, tall] = bounds.map(([low, high]) => CLOSE_MARGIN * (high - low));
  const spans = [Math.max(wide, tall * CLOSE_ASPECT), Math.max(tall, wide / CLOSE_ASPECT)].map((span, axis) => Math.min(span, size[axis]));
  if (!(spans[0] > 0) || spans[0] > 0.6 * size[0]) return null;
  const [left, bottom] = bounds.map(([low, high], axis) => Math.max(0, Math.min(size[axis] - spans[axis], (low + high - spans[axis]) / 2)));
  return [left, bottom, left + spans[0], bottom + spans[1]];
}

// `checked` is a reply of /v1/check.
export function sketch(svg, checked, [left, bottom, right, top]) {
  svg.style.setProperty("--aspect", (right - left) / (top - bottom));
  const across = svg.clientWidth || 300, zoom = across / (right - left), up = (top - bottom) * zoom;
  const place = ([x, y]) => [(x - left) * zoom, (top - y) * zoom], size = sizeOf(checked), { x_nodes: xs, y_nodes: ys } = checked.grid;
  const lines = [...xs.map((x) => `M${place([x, top])}v${up}`), ...ys.map((y) => `M${place([left, y])}h${across}`)];
  const [width, height] = size, ends = { left: [[0, 0], [0, height]], right: [[width, 0], size], bottom: [[0, 0], [width, 0]], top: [[0, height], size] };
  const paths = solidPaths(checked, place, across + up), crowding = Math.max(xs.length / (width * zoom), ys.length / (height * zoom));
  const names = Object.entries(checked.solids).flatMap(([name, outline]) => {
    const [[from, to], [low, high]] = boundsOf(outline, size), [x, y] = place([(from + to) / 2, (low + high) / 2]);
    const fits = (to - from) * zoom > 8 * name.length && (high - low) * zoom > 16 && !checked.outside?.includes(name);
    return fits ? [shape("text", { x, y, dy: 4, "text-anchor": "middle" }, name)] : [];
  });
  svg.setAttribute("viewBox", `0 0 ${across} ${up}`);
  svg.replaceChildren(
    shape("path", { class: "lines", d: lines.join(""), "stroke-width": Math.min(0.6, 0.2 / crowding) }),
    ...SIDES.map((side) => shape("path", { class: `wall ${kindOf(checked.spec.flow.walls?.[side])}`, d: `M${ends[side].map(place).join("L")}` })),
    ...["edge", "solid"].flatMap((part) => paths.map((d) => shape("path", { class: part, d }))),
    ...names,
  );
}

// What each wall and solid does, in words.
export function legend({ walls = {}, solids = {} }) {
  const given = (surface, keys) => keys.filter((key) => surface[key] != null).map((key) => `${key} = ${surface[key]}`);
  const item = (className, name, ...words) => element("li", { className }, element("strong", {}, name), ` ${words.filter(Boolean).join(", ")}`);
  return [
    ...SIDES.map((side) => {
      const wall = walls[side] ?? {}, kind = kindOf(wall);
      return item(kind, side, KINDS[kind], ...given(wall, [...(kind === "moving" ? ["u", "v"] : []), "pressure", "T", "heat_flux"]));
    }),
    ...Object.entries(solids).map(([name, solid]) => item("solid", name, `${solid.outside ? "outside the " : ""}${solid.shape}`, ...given(solid, ["spin", "T", "heat_flux"]))),
  ];
}

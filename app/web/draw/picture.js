// A field under its streamlines, its grid and its solids.

import { solidsPassedBy } from "../fields.js";
import { coloured, scaleOf, showScale } from "./colours.js";
import { raster, withRim } from "./raster.js";

const SOLID = { fill: "#aab4bf", edge: "#17222e" };
const GRID_INK = "#80808090"; // shows on the dark colours and on the light

// A solid that crosses a seam comes in at the other side.
function copiesOf(outline, periodic, size) {
  const [across, up] = size.map((period, axis) => {
    if (!periodic.includes("xy"[axis])) return [0];
    const turns = new Set(outline.map((point) => Math.floor(point[axis] / period)));
    return [...turns].map((turn) => -turn * period);
  });
  return across.flatMap((dx) => up.map((dy) => outline.map(([x, y]) => [x + dx, y + dy])));
}

// An outline as a path. Of several rings, each is closed, and each later one is followed by the outline's first point.
export function outlinePath(outline, place) {
  let path = "";
  for (let start = 0, end = 1; start < outline.length; start = end + (start ? 2 : 1), end = start + 1) {
    while (end < outline.length && outline[end].some((along, axis) => along !== outline[start][axis])) end++;
    path += `M${outline.slice(start, end).map((point) => place(point).map((pixel) => pixel.toFixed(2))).join("L")}Z`;
  }
  return path;
}

// Each solid as a path for the even-odd rule, in the pixels of a `lens`.
export function solidPaths({ solids, outside = [], periodic = [], size }, { place, pixels }) {
  const reach = Math.max(...pixels) + 9;
  return Object.entries(solids).flatMap(([name, outline]) => {
    const around = outside.includes(name) ? `M-9,-9H${reach}V${reach}H-9Z` : "";
    return copiesOf(outline, periodic, size).map((copy) => around + outlinePath(copy, place));
  });
}

// The lines between the cells that a `lens` shows, as a path.
export function gridPath([xs, ys], { place, pixels, region: [left, bottom, right, top] }) {
  const upright = Array.from(xs).filter((x) => x >= left && x <= right).map((x) => `M${place([x, top])}v${pixels[1]}`);
  const level = Array.from(ys).filter((y) => y >= bottom && y <= top).map((y) => `M${place([left, y])}h${pixels[0]}`);
  return [...upright, ...level].join("");
}

function strokeStreamlines(context, streamlines, { region: [left, , , top], scale, pixels }, ink) {
  Object.assign(context, { strokeStyle: ink, lineWidth: Math.min(1, 0.3 + pixels[1] / 300) }).beginPath();
  for (const line of streamlines) {
    context.moveTo((line[0] - left) * scale, (top - line[1]) * scale);
    for (let k = 2; k < line.length; k += 2) context.lineTo((line[k] - left) * scale, (top - line[k + 1]) * scale);
  }
  context.stroke();
}

// Draws what a `lens` shows of a picture, with the colours that `draw` gave.
export function drawRegion(canvas, { values, answer, streamlines, field }, colours, lens, withGrid = false) {
  const [width, height] = lens.pixels;
  const [across, up] = lens.pixels.map((count) => Math.max(1, Math.round(count * devicePixelRatio)));
  if (canvas.width !== across || canvas.height !== up) Object.assign(canvas, { width: across, height: up });
  const context = canvas.getContext("2d");
  context.setTransform(across / width, 0, 0, up / height, 0, 0);
  context.clearRect(0, 0, width, height);
  const even = raster(withRim(values, answer.x.length), answer, lens.region, Math.ceil(width), Math.ceil(height), !lens.isWhole);
  context.drawImage(coloured(even, colours), 0, 0, width, height);
  if (withGrid) Object.assign(context, { strokeStyle: GRID_INK, lineWidth: 0.7 }).stroke(new Path2D(gridPath(answer.nodes, lens)));
  strokeStreamlines(context, streamlines, lens, colours.ink);

  const isClear = (name) => solidsPassedBy(field, answer).includes(name); // the field shows in it
  const [paths, clear] = [false, true].map((kind) => {
    const solids = Object.fromEntries(Object.entries(answer.solids).filter(([name]) => isClear(name) === kind));
    return solidPaths({ ...answer, solids }, lens).map((path) => new Path2D(path));
  });
  Object.assign(context, { strokeStyle: SOLID.fill, lineWidth: 1.5 });
  for (const path of clear) context.stroke(path);
  Object.assign(context, { strokeStyle: SOLID.edge, fillStyle: SOLID.fill, lineWidth: 2 });
  for (const path of paths) context.stroke(path);
  for (const path of paths) context.fill(path, "evenodd"); // last, which hides the edges where solids overlap
}

// `picture` is from `pictureOf`. Gives its colours, which span what the `lens` shows, and which `bar` explains.
export function draw(canvas, bar, picture, lens, withGrid) {
  const colours = scaleOf(picture, lens.region);
  drawRegion(canvas, picture, colours, lens, withGrid);
  showScale(bar, colours);
  return colours;
}

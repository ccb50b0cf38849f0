// A field under its streamlines and solids, and its colour bar.

import { element, within } from "../dom.js";
import { raster, withRim } from "./raster.js";

const SCALE_SAMPLES = 56; // along each axis
const SINGULAR = 1.5; // a peak this far above the speed of nine tenths of the area is left out of the scale
const SOLID = { fill: "#aab4bf", edge: "#17222e" };

function ramp(...stops) {
  const context = element("canvas", { width: 256, height: 1 }).getContext("2d");
  const gradient = context.createLinearGradient(0, 0, 256, 0);
  stops.forEach((colour, k) => gradient.addColorStop(k / (stops.length - 1), colour));
  context.fillStyle = gradient;
  context.fillRect(0, 0, 256, 1);
  return context.getImageData(0, 0, 256, 1);
}

const RISING = { colours: ramp("#101c3d", "#17508a", "#1b8aa5", "#43bf9e", "#b4e07a", "#fff3a3"), ink: "#ffffffb8" };
const SIGNED = { colours: ramp("#123f7a", "#4c92c8", "#bcd9ea", "#f7f6f3", "#f6c5a6", "#d7664d", "#861428"), ink: "#17222e90" };
const GLOWING = { colours: ramp("#150e38", "#5a167e", "#ab337c", "#ea5d5a", "#fda55f", "#fdf0b0"), ink: "#ffffffa0" };
const cells = element("canvas");

// Corners are singular and would take the whole scale, so it leaves out a small share of the area.
function scaleOf(kind, values, answer) {
  const { origin, offsets } = raster(values, answer, [0, 0, ...answer.size], SCALE_SAMPLES, SCALE_SAMPLES);
  const known = Float64Array.from(offsets.filter(Number.isFinite), (offset) => origin + offset);
  const sorted = (kind === "signed" ? known.map(Math.abs) : known).sort(), at = (share) => sorted[Math.floor(share * (sorted.length - 1))];
  if (kind === "size") return { ...RISING, low: 0, high: (at(1) < SINGULAR * at(0.9) ? at(1) : at(0.99)) || at(1) || 1 };
  if (kind === "signed") {
    const high = at(0.96) || at(1) || 1;
    return { ...SIGNED, low: -high, high };
  }
  const [low, high] = kind === "span" ? [at(0.002), at(0.998)] : extremes(values);
  return { ...(kind === "span" ? RISING : GLOWING), low, high: high > low ? high : low + 1 };
}

function extremes(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

function colour({ columns, rows, origin, offsets }, { colours, low, high }) {
  const image = new ImageData(columns, rows), pixels = new Uint32Array(image.data.buffer), table = new Uint32Array(colours.data.buffer);
  const gain = 255 / (high - low), shift = (origin - low) * gain + 0.5;
  for (let k = 0; k < pixels.length; k++) {
    const level = offsets[k] * gain + shift;
    pixels[k] = table[level > 255 ? 255 : level > 0 ? level | 0 : 0];
  }
  Object.assign(cells, { width: columns, height: rows }).getContext("2d").putImageData(image, 0, 0);
  return cells;
}

// Each solid as a path for the even-odd rule. `place` gives a point's pixels, and the picture lies within `reach` of 0.
export function solidPaths({ solids, outside = [] }, place, reach) {
  return Object.entries(solids).map(([name, outline]) => {
    const around = outside.includes(name) ? `M-9,-9H${reach + 9}V${reach + 9}H-9Z` : "";
    return `${around}M${outline.map((point) => place(point).map((pixel) => pixel.toFixed(2))).join("L")}Z`;
  });
}

// Draws the `region` [left, bottom, right, top] of a picture, with the scale that `draw` gave.
export function drawRegion(canvas, { values, answer, frame }, scale, region) {
  const [left, bottom, right, top] = region;
  canvas.style.setProperty("--aspect", (right - left) / (top - bottom));
  const width = Math.max(1, canvas.clientWidth), across = Math.round(width * devicePixelRatio), zoom = across / (right - left);
  const up = Math.max(1, Math.round((top - bottom) * zoom));
  if (canvas.width !== across || canvas.height !== up) Object.assign(canvas, { width: across, height: up });
  const context = canvas.getContext("2d"), even = raster(withRim(values, answer.x.length), answer, region, width, Math.ceil(up / devicePixelRatio));
  context.drawImage(colour(even, scale), 0, 0, across, up);

  Object.assign(context, { strokeStyle: scale.ink, lineWidth: devicePixelRatio * Math.min(1, 0.3 + up / devicePixelRatio / 300) }).beginPath();
  for (const line of frame.streamlines) {
    context.moveTo((line[0] - left) * zoom, (top - line[1]) * zoom);
    for (let k = 2; k < line.length; k += 2) context.lineTo((line[k] - left) * zoom, (top - line[k + 1]) * zoom);
  }
  context.stroke();

  const paths = solidPaths(answer, ([x, y]) => [(x - left) * zoom, (top - y) * zoom], across + up).map((path) => new Path2D(path));
  Object.assign(context, { strokeStyle: SOLID.edge, fillStyle: SOLID.fill, lineWidth: 2 * devicePixelRatio });
  for (const path of paths) context.stroke(path);
  for (const path of paths) context.fill(path, "evenodd"); // last, which hides the edges where solids overlap
}

// `picture` has the `values` of one `frame` of an `answer`, and the `kind` of scale. `bar` holds a canvas and its ticks.
export function draw(canvas, bar, picture) {
  const { kind, values, answer } = picture, scale = scaleOf(kind, values, answer), { low, high } = scale;
  drawRegion(canvas, picture, scale, [0, 0, ...answer.size]);
  bar.firstElementChild.getContext("2d").putImageData(scale.colours, 0, 0);
  const text = (value) => within(Math.abs(value) < (high - low) / 1000 ? 0 : value, (high - low) / 10), clipped = kind !== "heat";
  const labels = [`${clipped && kind !== "size" ? "≤ " : ""}${text(low)}`, text((low + high) / 2), `${clipped ? "≥ " : ""}${text(high)}`];
  bar.lastElementChild.replaceChildren(...labels.map((label) => element("span", {}, label)));
  return scale;
}

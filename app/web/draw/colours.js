// Colour scales, and the bar that explains one.

import { element, within } from "../dom.js";
import { extremesIn, raster } from "./raster.js";

const SCALE_SAMPLES = 56; // along each axis
const SINGULAR = 1.5; // a peak this far above the speed of nine tenths of the area is left out of the scale

function ramp(...stops) {
  const context = element("canvas", { width: 256, height: 1 }).getContext("2d");
  const gradient = context.createLinearGradient(0, 0, 256, 0);
  stops.forEach((colour, k) => gradient.addColorStop(k / (stops.length - 1), colour));
  context.fillStyle = gradient;
  context.fillRect(0, 0, 256, 1);
  return context.getImageData(0, 0, 256, 1);
}

export const RISING = { colours: ramp("#101c3d", "#17508a", "#1b8aa5", "#43bf9e", "#b4e07a", "#fff3a3"), ink: "#ffffffb8" };
const SIGNED = { colours: ramp("#123f7a", "#4c92c8", "#bcd9ea", "#f7f6f3", "#f6c5a6", "#d7664d", "#861428"), ink: "#17222e90" };
const GLOWING = { colours: ramp("#150e38", "#5a167e", "#ab337c", "#ea5d5a", "#fda55f", "#fdf0b0"), ink: "#ffffffa0" };
const cells = element("canvas");

// The same colours in so many flat `bands`, whose edges are contours.
export function banded({ colours }, bands) {
  const smooth = new Uint32Array(colours.data.buffer);
  const stepped = smooth.map((_, k) => smooth[Math.floor(((Math.floor((k * bands) / 256) + 0.5) * 256) / bands)]);
  return { colours: new ImageData(new Uint8ClampedArray(stepped.buffer), 256) };
}

// From `low` to `high`, but reaching at least `noise` to either side of their middle.
export function spanning(low, high, noise) {
  if (high - low > 2 * noise) return { low, high, isFlat: false };
  const middle = (low + high) / 2 || 0;
  return { low: middle - (noise || 1), high: middle + (noise || 1), isFlat: true };
}

// For what is within a `region` of a picture. Corners are singular and would take the whole scale, so except for T and
// the species it leaves out a small share of the area. It `isFlat` if the values differ by no more than their noise.
export function scaleOf({ kind, values, answer, noise }, region) {
  if (kind === "scalar") return { ...GLOWING, ...spanning(...extremesIn(values, answer, region), noise) };
  const { origin, offsets } = raster(values, answer, region, SCALE_SAMPLES, SCALE_SAMPLES);
  const known = Float64Array.from(offsets.filter(Number.isFinite), (offset) => origin + offset);
  const sorted = (kind === "signed" ? known.map(Math.abs) : known).sort();
  const at = (share) => sorted[Math.floor(share * (sorted.length - 1))];
  const sized = (high) => ({ high: [high, at(1), noise, 1].find((each) => each > 0 && each >= noise), isFlat: at(1) <= noise });
  if (kind === "size") return { ...RISING, ...sized(at(1) < SINGULAR * at(0.9) ? at(1) : at(0.99)), low: 0, cutsHigh: true };
  const cuts = { cutsLow: true, cutsHigh: true };
  if (kind === "signed") {
    const size = sized(at(0.96));
    return { ...SIGNED, ...size, ...cuts, low: -size.high };
  }
  return { ...RISING, ...spanning(at(0.002), at(0.998), noise), ...cuts };
}

// A raster in a scale's colours, on a canvas that the next call uses again. What is not known is clear.
export function coloured({ columns, rows, origin, offsets }, { colours, low, high }) {
  const image = new ImageData(columns, rows);
  const pixels = new Uint32Array(image.data.buffer);
  const table = new Uint32Array(colours.data.buffer);
  const gain = 255 / (high - low);
  const shift = (origin - low) * gain + 0.5;
  for (let k = 0; k < pixels.length; k++) {
    const level = offsets[k] * gain + shift;
    if (level > 0) pixels[k] = table[level > 255 ? 255 : level | 0];
    else if (level <= 0) pixels[k] = table[0];
  }
  Object.assign(cells, { width: columns, height: rows }).getContext("2d").putImageData(image, 0, 0);
  return cells;
}

// `bar` holds a canvas and its ticks.
export function showScale(bar, { colours, low, high, cutsLow, cutsHigh }) {
  bar.firstElementChild.getContext("2d").putImageData(colours, 0, 0);
  const text = (value) => within(Math.abs(value) < (high - low) / 1000 ? 0 : value, (high - low) / 10);
  const labels = [`${cutsLow ? "≤ " : ""}${text(low)}`, text((low + high) / 2), `${cutsHigh ? "≥ " : ""}${text(high)}`];
  bar.lastElementChild.replaceChildren(...labels.map((label) => element("span", {}, label)));
}

// Line and scatter charts as SVG.

import { element, shape } from "../dom.js";
import { extremes } from "./raster.js";
import { multiplesOf, powerText, stepFor, tickText } from "./ticks.js";

const MARGIN = { right: 20, top: 12, bottom: 38 };
const LABEL_WIDTH = 28; // for the y axis's label, beside its ticks
const LETTER_WIDTH = 7.5;
const FEWEST_LETTERS = 4; // allowed for in a tick, so that most charts line up
const FEW_POINTS = 12; // a line with fewer is also drawn as dots
const DOT_RADIUS = 2.6;
const OVERHANG = 0.2; // of a step: values that pass a tick by less do not add a whole step to the axis

// The ends of an axis that holds these values, and that reaches `noise` to either side of their middle.
function endsFor(values, noise = 0) {
  const [low, high] = extremes(values);
  if (!Number.isFinite(low)) return [0, 1];
  if (high - low > 2 * noise) return [low, high];
  const reach = noise || Math.abs(low) || 1;
  const middle = (low + high) / 2;
  return Math.abs(middle) < reach / 1000 ? [-reach, reach] : [middle - reach, middle + reach];
}

// `options` may have `log`, a fixed `range`, and the `noise` in the values, which is never magnified to fill the axis.
function axis(options, values, pixels) {
  const warp = options.log ? Math.log10 : (value) => value;
  const unwarp = options.log ? (value) => 10 ** value : (value) => value;
  const [least, most] = endsFor((options.range ?? values).map(warp), options.noise);
  const step = options.log ? Math.ceil(stepFor(most - least, pixels)) : stepFor(most - least, pixels);
  const low = options.range ? least : Math.min(least, Math.floor(least / step + OVERHANG) * step);
  const high = options.range ? most : Math.max(most, Math.ceil(most / step - OVERHANG) * step);
  const round = multiplesOf(step, low, high).map(unwarp);
  const ticks = round.length > 1 ? round : options.range ?? round;
  return {
    shareOf: (value) => (warp(value) - low) / (high - low),
    ticks: ticks.map((value) => ({ value, text: options.log ? powerText(value) : tickText(value, step) })),
  };
}

// The stretches of `items` that have no unknown one among them.
function runsOf(items, isKnown) {
  const runs = [[]];
  for (const item of items) {
    if (isKnown(item)) runs.at(-1).push(item);
    else runs.push([]);
  }
  return runs.filter((run) => run.length);
}

function bandPath(band, place) {
  const rimOf = (run) => [...run.map(([a, low]) => [a, low]), ...run.map(([a, , high]) => [a, high]).reverse()];
  const runs = runsOf(band, ([, low]) => Number.isFinite(low));
  return runs.map((run) => `M${rimOf(run).map(place).join("L")}Z`).join("");
}

function dotsPath(points, place) {
  return points.map((point) => {
    const r = point[2] ?? DOT_RADIUS;
    return `M${place(point)}m${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
  }).join("");
}

function curveOf({ runs, band, colour, dashed }, place) {
  const d = runs.map((run) => `M${run.map(place).join("L")}`).join("");
  return [
    shape("path", { class: "band", d: bandPath(band, place), fill: colour }),
    shape("path", { class: "line", d, stroke: colour, "stroke-dasharray": dashed ? "5 4" : "none" }),
  ];
}

function legendOf(series) {
  const entries = series.filter(({ name }) => name).map(({ name, colour }) => {
    const mark = element("span", {}, "● ");
    mark.style.color = colour;
    return element("span", {}, mark, name);
  });
  return element("div", { className: "legend" }, ...entries);
}

function prepared(series, y) {
  const isKnown = ([, b]) => Number.isFinite(b) && (!y.log || b > 0);
  const all = series.map((each, k) => {
    const points = each.points.filter(isKnown);
    const runs = each.gaps ? runsOf(each.points, isKnown) : [points];
    return { band: [], colour: `var(--series-${k % 4})`, ...each, points, runs };
  });
  return all.filter(({ points }) => points.length);
}

// `x` and `y` have a `label`, and the options of an axis. `y.from` is the x before which values do not count toward the
// axis. Each of `series` has a name and `points` of [x, y] or [x, y, radius]. It is a line unless it has `dots`.
// With `gaps`, a missing value breaks the line. A `band` of [x, low, high] is shaded. `outlines` are drawn beneath, and
// beneath them a `backdrop`, an SVG image that fills the axes. A line that leaves the axes is cut off there.
export function chart(container, { x, y, series, height = 250, aspect, outlines = [], backdrop }) {
  const { right, top, bottom } = MARGIN;
  const shown = prepared(series, y);
  const all = shown.flatMap(({ points, band }) => [...points, ...band.flatMap(([a, low, high]) => [[a, low], [a, high]])]);
  const heights = all.filter(([a]) => !(a < y.from)).map(([, b]) => b);
  const tallest = height - top - bottom;
  const letters = Math.max(FEWEST_LETTERS, ...axis(y, heights, tallest).ticks.map(({ text }) => text.length));
  const left = LABEL_WIDTH + LETTER_WIDTH * letters;

  const width = Math.max(container.clientWidth, 200);
  const wide = Math.min(width - left - right, aspect ? tallest * aspect : Infinity);
  const tall = aspect ? wide / aspect : tallest;
  const start = left + (width - left - right - wide) / 2;
  const floor = top + tall;
  const across = axis(x, all.map(([a]) => a), wide);
  const up = axis(y, heights, tall);
  const atX = (value) => (start + wide * across.shareOf(value)).toFixed(1);
  const atY = (value) => (floor - tall * up.shareOf(value)).toFixed(1);
  const place = ([a, b]) => `${atX(a)},${atY(b)}`;

  const box = { x: start, y: top, width: wide, height: tall };
  const cut = { x: start, y: top - 1, width: wide, height: tall + 2 };
  const label = (text, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, text);
  const rules = [...across.ticks.map(({ value }) => `M${atX(value)},${top}v${tall}`), ...up.ticks.map(({ value }) => `M${start},${atY(value)}h${wide}`)];
  for (const [name, value] of Object.entries(box)) backdrop?.setAttribute(name, value);
  const svg = shape(
    "svg",
    { class: "chart", viewBox: `0 0 ${width} ${floor + bottom}`, role: "img", "aria-label": `${y.label} against ${x.label}` },
    backdrop ?? shape("path", { class: "rule", d: rules.join("") }),
    shape("rect", { class: "rule area", ...box }),
    ...across.ticks.map(({ value, text }) => label(text, { class: "x tick", x: atX(value), y: floor + 16 })),
    ...up.ticks.map(({ value, text }) => label(text, { class: "y tick", x: start - 6, y: atY(value), dy: 4, "text-anchor": "end" })),
    label(x.label, { x: start + wide / 2, y: floor + 33 }),
    label(y.label, { transform: `translate(${start - left + 12},${top + tall / 2}) rotate(-90)` }),
    shape(
      "svg",
      { ...cut, viewBox: Object.values(cut).join(" ") },
      ...outlines.map((outline) => shape("polygon", { class: "outline", points: outline.map(place).join(" ") })),
      ...shown.filter(({ dots }) => !dots).flatMap((each) => curveOf(each, place)),
    ),
  );
  const isWithin = ([, b]) => Math.abs(up.shareOf(b) - 0.5) < 0.501;
  for (const { points, colour } of shown.filter(({ dots, points }) => dots || points.length < FEW_POINTS)) {
    svg.append(shape("path", { class: "dots", d: dotsPath(points.filter(isWithin), place), fill: colour }));
  }
  container.replaceChildren(svg, legendOf(shown));
}

// The series for `values` with error `bars`, at the places `at`.
export function withBand(at, values, bars) {
  return { gaps: true, points: at.map((a, k) => [a, values[k]]), band: at.map((a, k) => [a, values[k] - bars[k], values[k] + bars[k]]) };
}

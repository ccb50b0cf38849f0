// Line and scatter charts as SVG.

import { element, short } from "./dom.js";

const MARGIN = { left: 54, right: 14, top: 12, bottom: 38 };

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// `options` has a label, and may have `log` and a fixed `range`.
function axis(options, values, from, to) {
  const warp = options.log ? Math.log10 : (value) => value;
  const warped = (options.range ?? values).map(warp);
  let [low, high] = [warped.reduce((a, b) => Math.min(a, b), Infinity), warped.reduce((a, b) => Math.max(a, b), -Infinity)];
  if (!(high > low)) [low, high] = Number.isFinite(low) ? [low - 1, low + 1] : [0, 1];
  const rough = (high - low) / Math.max(2, Math.abs(to - from) / 60), power = 10 ** Math.floor(Math.log10(rough));
  const step = options.log ? Math.ceil(rough) : power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  if (!options.range) [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  const ticks = [];
  for (let k = Math.ceil(low / step - 1e-9); k * step <= high + 1e-9 * step; k++) ticks.push(options.log ? 10 ** (k * step) : k * step);
  return { at: (value) => (from + ((to - from) * (warp(value) - low)) / (high - low)).toFixed(1), ticks: ticks.length > 1 ? ticks : options.range ?? ticks };
}

// Each of `series` has a name and `points` of [x, y] or [x, y, radius]. It is a line unless it has `dots`.
export function chart(container, { x, y, series, height = 250, aspect }) {
  const { left, right, top, bottom } = MARGIN, width = Math.max(container.clientWidth, 200);
  const inner = aspect ? Math.min(width - left - right, (height - top - bottom) * aspect) : width - left - right;
  const floor = aspect ? top + inner / aspect : height - bottom, start = left + (width - left - right - inner) / 2;
  const shown = series
    .map((each, k) => ({ ...each, colour: `var(--series-${k % 4})`, points: each.points.filter(([, b]) => Number.isFinite(b) && (!y.log || b > 0)) }))
    .filter(({ points }) => points.length);
  const all = shown.flatMap(({ points }) => points);
  const across = axis(x, all.map(([a]) => a), start, start + inner), up = axis(y, all.map(([, b]) => b), floor, top);
  const label = (text, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, text);
  const tick = (value, log) => (log && Math.abs(Math.log10(value)) > 3 ? value.toExponential(0) : short(value));
  const svg = shape(
    "svg",
    { viewBox: `0 0 ${width} ${floor + bottom}`, role: "img", "aria-label": `${y.label} against ${x.label}` },
    shape("path", { class: "rule", d: [...across.ticks.map((a) => `M${across.at(a)},${top}V${floor}`), ...up.ticks.map((b) => `M${start},${up.at(b)}h${inner}`)].join("") }),
    shape("rect", { class: "rule", x: start, y: top, width: inner, height: floor - top }),
    ...across.ticks.map((a) => label(tick(a, x.log), { x: across.at(a), y: floor + 16 })),
    ...up.ticks.map((b) => label(tick(b, y.log), { x: start - 6, y: up.at(b), dy: 4, "text-anchor": "end" })),
    label(x.label, { x: start + inner / 2, y: floor + 33 }),
    label(y.label, { transform: `translate(${start - 43},${(top + floor) / 2}) rotate(-90)` }),
  );
  for (const { points, colour, dots, dashed } of shown) {
    const places = points.map(([a, b]) => `${across.at(a)},${up.at(b)}`);
    const circles = () => places.map((place, k) => {
      const r = points[k][2] ?? 2.6;
      return `M${place}m${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
    });
    if (!dots) svg.append(shape("polyline", { points: places.join(" "), fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": dashed ? "5 4" : "none" }));
    if (dots || points.length < 12) svg.append(shape("path", { d: circles().join(""), fill: colour, "fill-opacity": 0.75 }));
  }
  const legend = shown.filter(({ name }) => name).map(({ name, colour }) => {
    const mark = element("span", {}, "● ");
    mark.style.color = colour;
    return element("span", {}, mark, name);
  });
  container.replaceChildren(svg, element("div", { className: "legend" }, ...legend));
}

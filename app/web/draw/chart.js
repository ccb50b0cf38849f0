// Line and scatter charts as SVG.

import { element, shape, short, within } from "../dom.js";

const MARGIN = { left: 60, right: 20, top: 12, bottom: 38 };

// `options` has a label, and may have `log` and a fixed `range`. Values beyond the axis are drawn at its end.
function axis(options, values, from, to) {
  const warp = options.log ? Math.log10 : (value) => value;
  const warped = (options.range ?? values).map(warp);
  let [low, high] = [warped.reduce((a, b) => Math.min(a, b), Infinity), warped.reduce((a, b) => Math.max(a, b), -Infinity)];
  if (!(high > low)) [low, high] = Number.isFinite(low) ? [low - 1, low + 1] : [0, 1];
  const rough = (high - low) / Math.max(3, Math.abs(to - from) / 60), power = 10 ** Math.floor(Math.log10(rough));
  const step = options.log ? Math.ceil(rough) : power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  if (!options.range) [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  const ticks = [];
  for (let k = Math.ceil(low / step - 1e-9); k * step <= high + 1e-9 * step; k++) ticks.push(options.log ? 10 ** (k * step) : k * step);
  const share = (value) => Math.max(0, Math.min(1, (warp(value) - low) / (high - low)));
  const power10 = (value) => (Math.abs(Math.log10(value)) > 3 ? value.toExponential(0) : short(value));
  return {
    at: (value) => (from + (to - from) * share(value)).toFixed(1),
    ticks: ticks.length > 1 ? ticks : options.range ?? ticks,
    text: (value) => (options.log ? power10(value) : within(value, step, 3)),
  };
}

// Each of `series` has a name and `points` of [x, y] or [x, y, radius]. It is a line unless it has `dots`.
// With `gaps`, a missing value breaks the line. A `band` of [x, low, high] is shaded. `outlines` are drawn beneath.
// `y.from` is the x before which values do not count toward the axis.
export function chart(container, { x, y, series, height = 250, aspect, outlines = [] }) {
  const { left, right, top, bottom } = MARGIN, width = Math.max(container.clientWidth, 200);
  const inner = aspect ? Math.min(width - left - right, (height - top - bottom) * aspect) : width - left - right;
  const floor = aspect ? top + inner / aspect : height - bottom, start = left + (width - left - right - inner) / 2;
  const isKnown = ([, b]) => Number.isFinite(b) && (!y.log || b > 0);
  const shown = series
    .map((each, k) => ({ band: [], ...each, colour: `var(--series-${k % 4})`, given: each.points, points: each.points.filter(isKnown) }))
    .filter(({ points }) => points.length);
  const all = shown.flatMap(({ points, band }) => [...points, ...band.flatMap(([a, ...ends]) => ends.map((b) => [a, b]))]);
  const across = axis(x, all.map(([a]) => a), start, start + inner);
  const up = axis(y, all.filter(([a]) => !(a < y.from)).map(([, b]) => b), floor, top);
  const place = ([a, b]) => `${across.at(a)},${up.at(b)}`;
  const label = (text, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, text);
  const svg = shape(
    "svg",
    { viewBox: `0 0 ${width} ${floor + bottom}`, role: "img", "aria-label": `${y.label} against ${x.label}` },
    shape("path", { class: "rule", d: [...across.ticks.map((a) => `M${across.at(a)},${top}V${floor}`), ...up.ticks.map((b) => `M${start},${up.at(b)}h${inner}`)].join("") }),
    shape("rect", { class: "rule", x: start, y: top, width: inner, height: floor - top }),
    ...across.ticks.map((a) => label(across.text(a), { x: across.at(a), y: floor + 16 })),
    ...up.ticks.map((b) => label(up.text(b), { x: start - 6, y: up.at(b), dy: 4, "text-anchor": "end" })),
    label(x.label, { x: start + inner / 2, y: floor + 33 }),
    label(y.label, { transform: `translate(${start - 48},${(top + floor) / 2}) rotate(-90)` }),
    ...outlines.map((outline) => shape("polygon", { class: "outline", points: outline.map(place).join(" ") })),
  );
  for (const { given, points, band, colour, dots, dashed, gaps } of shown) {
    const places = points.map(place), rim = [...band, ...band.map(([a, , high]) => [a, high]).reverse()];
    const line = (gaps ? given : points).map((point, k, own) => (isKnown(point) ? `${k && isKnown(own[k - 1]) ? "L" : "M"}${place(point)}` : ""));
    if (band.length) svg.append(shape("polygon", { class: "band", points: rim.map(place).join(" "), fill: colour }));
    const circles = () => places.map((centre, k) => {
      const r = points[k][2] ?? 2.6;
      return `M${centre}m${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
    });
    if (!dots) svg.append(shape("path", { class: "line", d: line.join(""), fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": dashed ? "5 4" : "none" }));
    if (dots || points.length < 12) svg.append(shape("path", { d: circles().join(""), fill: colour, "fill-opacity": 0.75 }));
  }
  const legend = shown.filter(({ name }) => name).map(({ name, colour }) => {
    const mark = element("span", {}, "● ");
    mark.style.color = colour;
    return element("span", {}, mark, name);
  });
  container.replaceChildren(svg, element("div", { className: "legend" }, ...legend));
}

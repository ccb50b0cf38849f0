// Values along lines: the two through the middle of the box, and the one that was drawn.

import { byId, element } from "../dom.js";
import { chart, withBand } from "../draw/chart.js";
import { flowLabel } from "../labels.js";
import { flatNote, isFlat } from "../noise.js";
import { state } from "../state.js";

// The `values` and `bars` of one of `profilesOf`, from the samples along a straight line.
function profileOf(name, { points, values, bars }) {
  if (values[name]) return { values: values[name], bars: bars[name] };
  const [dx, dy] = points.at(-1).map((value, axis) => value - points[0][axis]);
  const across = (u, v) => (u * dy - v * dx) / Math.hypot(dx, dy); // to the right of the line's direction
  const combined = (fields, combine) => fields.u.map((u, k) => combine(u, fields.v[k]));
  return { values: combined(values, name === "speed" ? Math.hypot : across), bars: combined(bars, Math.hypot) };
}

// Any profile: the `values` and `bars` of `name` at the places `at` along `axis`, and perhaps the full solver's `exact`.
export function paintProfile(container, { name, axis, at, values, bars, exact, noise, height }) {
  const { spec } = state.model;
  const series = [{ name: exact && "reduced", ...withBand(at, values, bars) }];
  if (exact) series.push({ name: "full solver", dashed: true, ...withBand(at, exact, []) });
  chart(container, { x: { label: flowLabel(spec, axis), range: [at[0], at.at(-1)] }, y: { label: flowLabel(spec, name), noise }, series, height });
  container.append(element("p", { className: "quiet" }, isFlat(values, noise) ? flatNote(name, noise) : ""));
}

// A level or upright line is plotted against its own coordinate, and any other against the distance from its start.
function placesAlong(points) {
  const [start, end] = [points[0], points.at(-1)];
  if (start[0] === end[0]) return { axis: "y", at: points.map(([, y]) => y) };
  if (start[1] === end[1]) return { axis: "x", at: points.map(([x]) => x) };
  return { axis: "distance", at: points.map(([x, y]) => Math.hypot(x - start[0], y - start[1])) };
}

// `onShow` has the `frame`, its `noise`, and perhaps the full solver's `exact` frame.
export function paintProfiles({ frame, exact, noise }) {
  const paint = (id, set, name, height) => paintProfile(byId(id), {
    name,
    height,
    ...placesAlong(frame.samples[set].points),
    ...profileOf(name, frame.samples[set]),
    exact: exact && profileOf(name, exact.samples[set]).values,
    noise: noise[name] ?? noise.speed,
  });
  paint("u-line", "vertical", "u", 150);
  paint("v-line", "horizontal", "v", 150);
  if (state.line && frame.samples.line.points.length) paint("profile", "line", state.profile, 220);
}

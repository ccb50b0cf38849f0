// Pinned points, each with its values and their error bars.

import { byId, element, say, shape } from "../dom.js";
import { flowLabel } from "../labels.js";
import { MOST_PROBES, state } from "../state.js";
import { measured } from "../trust.js";
import { isInBox } from "./ask.js";
import { pointBoxes } from "./controls.js";

let rows = [];

// Set by the flow view: what to do after a change, and the box's size.
export const probes = { changed: () => {}, size: () => [0, 0] };

export function moveProbe(k, point) {
  state.probes[k] = point;
  rows[k].boxes.show();
  probes.changed();
}

export function unpin(k) {
  state.probes.splice(k, 1);
  showProbes();
  probes.changed();
}

export function pin(point) {
  if (state.probes.length >= MOST_PROBES) return say("stage-note", `There may be ${MOST_PROBES} probes; remove one first.`);
  state.probes.push(point);
  showProbes();
  probes.changed();
}

function rowOf(k) {
  const title = `probe ${k + 1}`;
  const boxes = pointBoxes({ title, point: () => state.probes[k], size: () => probes.size(), changed: (point) => moveProbe(k, point) });
  const remove = element("button", { ariaLabel: `Remove ${title}` }, "×");
  remove.addEventListener("click", () => {
    unpin(k);
    (rows[Math.min(k, rows.length - 1)]?.remove ?? byId("flow-window")).focus({ preventScroll: true });
  });
  const values = element("dl", { className: "values" });
  const place = element("div", { className: "point" }, element("span", { className: "badge" }, k + 1), ...boxes.labels, remove);
  return { boxes, values, remove, item: element("li", {}, place, ...boxes.notes, values) };
}

export function showProbes() {
  rows = state.probes.map((_, k) => rowOf(k));
  byId("probe-list").replaceChildren(...rows.map(({ item }) => item));
  byId("probes").hidden = !rows.length;
}

export function paintProbes({ answer, frame, noise }) {
  const { points, values, bars } = frame.samples.probes;
  if (points.length !== rows.length) return; // the answer for the new list is on its way
  rows.forEach((row, k) => {
    const known = Object.keys(values).filter((name) => !Number.isNaN(values[name][k])); // a scalar may pass through a solid
    if (!known.length) return row.values.replaceChildren(isInBox(points[k], answer.size) ? "Inside a solid" : "Outside the box");
    row.values.replaceChildren(...known.map((name) => {
      const value = element("dd", {}, ...measured(values[name][k], bars[name][k], noise[name]));
      return element("div", {}, element("dt", {}, flowLabel(state.model.spec, name)), value);
    }));
  });
}

export function probeMarks(lens) {
  return state.probes.flatMap((point, k) => {
    const [x, y] = lens.place(point);
    const mark = shape("g", { class: "probe" }, shape("circle", { cx: x, cy: y, r: 4.5 }), shape("text", { x: x + 7, y: y - 6 }, k + 1));
    return lens.holds(point) ? [mark] : [];
  });
}

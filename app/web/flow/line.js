// The line that is drawn across the flow for a profile.

import { byId, element, shape } from "../dom.js";
import { titleOf } from "../fields.js";
import { choicesFor, state } from "../state.js";
import { offer, pointBoxes } from "./controls.js";

const ENDS = ["A", "B"];

let boxes = [];

// Set by the flow view: what to do after a change, and the box's size.
export const line = { changed: () => {}, size: () => [0, 0] };

function endRow(k) {
  const moved = (point) => setLine(state.line.with(k, point));
  const end = pointBoxes({ title: `end ${ENDS[k]}`, point: () => state.line[k], size: () => line.size(), changed: moved });
  return { ...end, parts: [element("div", { className: "point" }, element("span", { className: "badge" }, ENDS[k]), ...end.labels), ...end.notes] };
}

export function showLine() {
  boxes = state.line ? ENDS.map((_, k) => endRow(k)) : [];
  byId("line-ends").replaceChildren(...boxes.flatMap(({ parts }) => parts));
  byId("profile").replaceChildren();
  byId("line").hidden = !state.line;
  offer(byId("profile-of"), choicesFor(state.model).profiles, state.profile, titleOf);
}

// `ends` are two points, or null for no line.
export function setLine(ends) {
  const isMoved = Boolean(state.line && ends);
  state.line = ends;
  if (isMoved) boxes.forEach(({ show }) => show());
  else showLine();
  line.changed();
}

export function lineMarks(lens, ends) {
  if (!ends) return [];
  const d = `M${ends.map(lens.place).join("L")}`;
  const strokes = ["halo", "stroke"].map((part) => shape("path", { class: part, d }));
  const handles = ends.flatMap((point, k) => {
    const [x, y] = lens.place(point);
    const mark = shape("g", { class: "end" }, shape("rect", { x: x - 4, y: y - 4, width: 8, height: 8 }), shape("text", { x: x + 7, y: y - 6 }, ENDS[k]));
    return lens.holds(point) ? [mark] : [];
  });
  return [shape("svg", { width: lens.pixels[0], height: lens.pixels[1] }, ...strokes), ...handles];
}

// The spec's `sections`, each with its two ends.
export function sectionMarks(lens, sections = {}) {
  return Object.entries(sections).map(([name, ends]) => {
    const d = `M${ends.map(lens.place).join("L")}`;
    const [x, y] = lens.place(ends[0].map((value, axis) => (value + ends[1][axis]) / 2));
    const isNearTheRight = x > 0.8 * lens.pixels[0];
    const label = shape("text", { x: x + (isNearTheRight ? -6 : 6), y: y - 6, "text-anchor": isNearTheRight ? "end" : "start" }, name);
    const strokes = ["halo", "stroke"].map((part) => shape("path", { class: part, d, "stroke-dasharray": "5 5" }));
    return shape("svg", { class: "section", width: lens.pixels[0], height: lens.pixels[1] }, ...strokes, shape("g", { class: "end" }, label));
  });
}

byId("profile-of").addEventListener("change", ({ target }) => {
  state.profile = target.value;
  line.changed();
});
byId("remove-line").addEventListener("click", () => {
  setLine(null);
  byId("draw-line").focus({ preventScroll: true });
});

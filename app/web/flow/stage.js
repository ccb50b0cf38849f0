// The flow's picture, and what a pointer or the keyboard does on it: reading values, pinning probes, drawing the line.

import { byId, say, short } from "../dom.js";
import { draw } from "../draw/picture.js";
import { valueAt } from "../draw/raster.js";
import { Viewer } from "../draw/viewer.js";
import { titleOf } from "../fields.js";
import { axisLabels, flowLabel } from "../labels.js";
import { flatNote } from "../noise.js";
import { state } from "../state.js";
import { lineMarks, sectionMarks, setLine } from "./line.js";
import { moveProbe, pin, probeMarks, unpin } from "./probes.js";

const REACH = { mouse: 9, finger: 20 }; // pixels from a mark, within which it is taken hold of
const SQUARE = 0.04; // the slope below which a drawn line is made exactly level or upright

let picture = null;
let pointed = null; // the point whose value is read out
let drawing = null; // while a line is being drawn: its `start`, once that is chosen

// Set by the flow view: what to do after a zoom or a pan.
export const stage = { moved: () => {} };

function indexNear(points, point, byFinger) {
  const reach = (byFinger ? REACH.finger : REACH.mouse) / viewer.lens.scale;
  return points.findLastIndex(([x, y]) => Math.hypot(x - point[0], y - point[1]) <= reach);
}

function squared(start, [x, y]) {
  const wide = Math.abs(x - start[0]);
  const tall = Math.abs(y - start[1]);
  return [wide < SQUARE * tall ? start[0] : x, tall < SQUARE * wide ? start[1] : y];
}

function setDrawing(next) {
  drawing = next;
  byId("draw-line").ariaPressed = String(Boolean(drawing));
  viewer.window.classList.toggle("drawing", Boolean(drawing));
  viewer.mark();
}

function drawLine(start, end) {
  setDrawing(null);
  if (String(start) !== String(end)) setLine([start, squared(start, end)]);
}

function chooseEnd(point) {
  if (drawing?.start) drawLine(drawing.start, point);
  else setDrawing({ start: point });
}

function grab(point, byFinger) {
  if (drawing) return (end) => drawLine(point, end);
  const probe = indexNear(state.probes, point, byFinger);
  if (probe >= 0) return (to) => moveProbe(probe, to);
  const end = indexNear(state.line ?? [], point, byFinger);
  if (end >= 0) return (to) => setLine(state.line.with(end, squared(state.line[1 - end], to)));
  return null;
}

function tap(point, byFinger) {
  if (drawing) chooseEnd(point);
  else if (indexNear([...state.probes, ...(state.line ?? [])], point, byFinger) < 0) pin(point);
}

function unpinAt(point) {
  const probe = indexNear(state.probes, point, false);
  if (probe >= 0) unpin(probe);
}

function readOut() {
  if (!picture || !pointed) return byId("readout").replaceChildren();
  const value = valueAt(picture.values, picture.answer, pointed);
  const text = Number.isNaN(value) ? "Solid" : short(Math.abs(value) < picture.noise ? 0 : value, 4);
  byId("readout").textContent = `${text} at (${pointed.join(", ")})`;
}

function hover(point) {
  pointed = point;
  readOut();
  if (drawing?.start) viewer.mark();
}

function marks(lens) {
  const ends = drawing?.start ? [drawing.start, pointed ?? drawing.start] : state.line;
  return [...sectionMarks(lens, picture?.answer.sections), ...lineMarks(lens, ends), ...probeMarks(lens)];
}

const viewer = new Viewer(byId("stage"), state.picture, {
  moved: () => stage.moved(),
  marks,
  hover,
  grab,
  tap,
  keys: { enter: tap, l: chooseEnd, escape: () => setDrawing(null), delete: unpinAt, backspace: unpinAt },
});

export const markStage = () => viewer.mark();

// `shown` is from `pictureOf`.
export function paintStage(shown, isDifference) {
  picture = shown;
  const { spec } = state.model;
  const title = flowLabel(spec, picture.field, titleOf(picture.field));
  const lens = viewer.show({ ...picture.answer, labels: axisLabels(spec) });
  const { isFlat } = draw(byId("flow"), byId("scale"), picture, lens, state.picture.grid && !picture.answer.isResampled);
  byId("field-title").textContent = isDifference ? `${title}: reduced minus full` : title;
  say("stage-note", isFlat && picture.noise > 0 ? flatNote(isDifference ? "The difference" : title, picture.noise) : "");
  readOut();
}

byId("draw-line").addEventListener("click", ({ detail: clicks }) => {
  setDrawing(drawing ? null : { start: null });
  if (drawing && !clicks) viewer.window.focus(); // pressed by keyboard
});

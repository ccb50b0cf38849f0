// The editor's picture: the sketch of the last spec that passed its check, or its solution.

import { byId, say, short } from "../dom.js";
import { closeUp } from "../draw/lens.js";
import { draw, drawRegion } from "../draw/picture.js";
import { legend, nodesOf, sizeOf, sketch } from "../draw/sketch.js";
import { Viewer } from "../draw/viewer.js";
import { fieldsOf, firstField, pictureOf, titleOf } from "../fields.js";
import { axisLabels, describeIn, flowLabel } from "../labels.js";
import { save } from "../link.js";
import { flatNote, noiseIn } from "../noise.js";
import { state } from "../state.js";
import { showTrust } from "../trust.js";

const CLOSE_UP_SHARE = 0.6; // of the height that the main picture may have

let checked = null;
let solved = null;

const viewer = new Viewer(byId("preview"), state.preview, {
  moved() {
    save();
    paintPreview();
  },
});

function paintSolved(field, lens, near) {
  const [frame] = solved.frames;
  const picture = pictureOf(solved, frame, field, checked.spec.flow, noiseIn(frame, checked.spec.flow, solved.size));
  const colours = draw(byId("solved"), byId("solved-scale"), picture, lens, state.preview.grid);
  if (near) drawRegion(byId("solved-near"), picture, colours, near, state.preview.grid);
  say("preview-note", colours.isFlat && picture.noise > 0 ? flatNote(titleOf(field), picture.noise) : "");
}

function paintSketch(lens, near) {
  sketch(byId("sketch"), checked, lens);
  if (near) sketch(byId("sketch-near"), checked, near);
  byId("surfaces").replaceChildren(...legend(checked.spec.flow));
  say("preview-note", "");
}

function titleFor(field, { parameters, size }) {
  const { spec, grid } = checked;
  const values = Object.fromEntries(Object.entries(parameters).map(([name, value]) => [name, short(value, 4)]));
  const at = describeIn(spec, { ...values, ...(field && spec.flow.time && { t: spec.flow.time.end }) });
  const box = `${size.map((side) => short(side, 4)).join(" × ")}${spec.flow.units?.length ? ` ${spec.flow.units.length}` : ""} on ${grid.x.length} × ${grid.y.length} cells`;
  return `${field ? flowLabel(spec, field, titleOf(field)) : box}${at && ` at ${at}`}`;
}

export function paintPreview() {
  if (!checked || byId("editor-view").hidden) return;
  const field = solved && byId("solved-field").value;
  const scene = field ? solved : { ...checked, size: sizeOf(checked), nodes: nodesOf(checked), alwaysGrid: true };
  const lens = viewer.show({ ...scene, labels: axisLabels(checked.spec) });
  const [width, height] = viewer.room;
  const near = lens.isWhole ? closeUp(scene, scene.size, [width, CLOSE_UP_SHARE * height]) : null;
  byId("preview-title").textContent = titleFor(field, scene);
  const shown = { sketch: !field, "sketch-near": !field, surfaces: !field, solved: field, "solved-near": field, "solved-scale": field, "close-up": near, "solved-field": solved, "solved-errors": solved };
  for (const [id, isShown] of Object.entries(shown)) byId(id).toggleAttribute("hidden", !isShown);
  if (near) Object.assign(byId("close-up").style, { width: `${near.pixels[0]}px`, height: `${near.pixels[1]}px` });
  if (field) paintSolved(field, lens, near);
  else paintSketch(lens, near);
}

// `reply` is that of /v1/check, and `answer` the full solver's for the same spec.
export function preview(reply, answer = null) {
  checked = { solids: {}, ...reply };
  solved = answer;
  if (answer) {
    const options = fieldsOf(reply.spec.flow).map((field) => new Option(titleOf(field), field));
    byId("solved-field").replaceChildren(...options, new Option("Walls and grid", ""));
    byId("solved-field").value = firstField(reply.spec.flow);
    showTrust(byId("solved-errors"), reply.spec, answer, answer.frames[0]);
  }
  paintPreview();
}

byId("solved-field").addEventListener("change", paintPreview);
addEventListener("resize", paintPreview);

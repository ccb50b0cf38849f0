// The editor's picture: the sketch of the last spec that passed its check, or its solution.

import { byId, describe, short } from "../dom.js";
import { firstField, optionsFor, scaleFor, titleOf, valuesOf } from "../fields.js";
import { draw, drawRegion } from "../draw/picture.js";
import { closeUp, legend, sizeOf, sketch } from "../draw/sketch.js";
import { showTrust } from "../trust.js";

let checked = null, solved = null;

export function paintPreview() {
  if (!checked || byId("editor-view").hidden) return;
  const { flow } = checked.spec, field = solved && byId("solved-field").value, source = field ? solved : checked;
  const size = field ? solved.size : sizeOf(checked), near = closeUp(source, size);
  const values = Object.fromEntries(Object.entries(source.parameters).map(([name, value]) => [name, short(value, 4)]));
  const at = describe({ ...values, ...(field && flow.time && { t: flow.time.end }) });
  const title = field ? titleOf(field) : `${size.map((side) => short(side, 4)).join(" × ")} on ${checked.grid.x.length} × ${checked.grid.y.length} cells`;
  byId("preview-title").textContent = `${title}${at && ` at ${at}`}`;
  const shown = { sketch: !field, "sketch-near": !field && near, solved: field, "solved-near": field && near, "solved-scale": field, "solved-field": solved, "solved-errors": solved, surfaces: !field };
  for (const [id, isShown] of Object.entries(shown)) byId(id).toggleAttribute("hidden", !isShown);
  if (field) {
    const [frame] = solved.frames, picture = { answer: solved, frame, values: valuesOf(frame, field), kind: scaleFor(field, flow) };
    const scale = draw(byId("solved"), byId("solved-scale"), picture);
    if (near) drawRegion(byId("solved-near"), picture, scale, near);
  } else {
    sketch(byId("sketch"), checked, [0, 0, ...size]);
    if (near) sketch(byId("sketch-near"), checked, near);
    byId("surfaces").replaceChildren(...legend(flow));
  }
}

// `reply` is that of /v1/check, and `answer` the full solver's for the same spec.
export function preview(reply, answer = null) {
  [checked, solved] = [{ solids: {}, ...reply }, answer];
  if (answer) {
    byId("solved-field").replaceChildren(...optionsFor(reply.spec.flow), new Option("Grid", ""));
    byId("solved-field").value = firstField(reply.spec.flow);
    showTrust(byId("solved-errors"), answer, answer.frames[0]);
  }
  paintPreview();
}

byId("solved-field").addEventListener("change", paintPreview);
addEventListener("resize", paintPreview);

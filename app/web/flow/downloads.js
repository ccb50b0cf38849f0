// The answer on show as a file, or its query as a command.

import { asCurl, modelPath, send } from "../api.js";
import { byId, saveAs, say } from "../dom.js";
import { partsOf, storedFields } from "../fields.js";
import { state } from "../state.js";
import { where } from "./ask.js";

const SUFFIXES = { netcdf: "nc" };

async function download(format) {
  const { model, field } = state;
  const outputs = format === "png" ? [...partsOf(field), "streamlines"] : storedFields(model.spec.flow);
  try {
    const response = await send(`${modelPath(model, "query")}?format=${format}`, { ...where(), outputs });
    saveAs(await response.blob(), `${model.name}.${SUFFIXES[format] ?? format}`);
  } catch (error) {
    say("problem", error.message);
  }
}

async function copy() {
  const box = Object.assign(byId("curl"), { value: asCurl(state.model, where()), hidden: false });
  try {
    await navigator.clipboard.writeText(box.value);
    byId("copy").textContent = "Copied";
  } catch {
    box.select(); // browsers keep the clipboard from pages that are not served securely
  }
}

export function forgetCommand() {
  byId("curl").hidden = true;
  byId("copy").textContent = "Copy as curl";
}

byId("copy").addEventListener("click", copy);
byId("downloads").addEventListener("click", ({ target }) => target.dataset.format && download(target.dataset.format));

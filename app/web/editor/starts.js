// What the editor's text starts from: a preset, an example, a trained model's spec, or a file.
// A start is named "KIND/NAME". The text is kept as a draft for this tab.

import { json } from "../api.js";
import { byId, element, say } from "../dom.js";
import { wholeView } from "../draw/viewer.js";
import { save } from "../link.js";
import { state } from "../state.js";
import { fillGallery } from "./gallery.js";
import { isOutline, withOutlines } from "./outline-files.js";
import { textIn } from "./spec-file.js";

const DRAFT = "rocflow-draft";
const GROUPS = { file: "File", model: "Trained models", preset: "Presets", example: "Examples" };
const FIRST = "preset/cylinder";

const box = byId("spec");
const list = byId("template");
const texts = new Map(); // of the templates, and of the files that were opened
let models = [];
let untouched = null; // the text before any editing

// Set by the editor: what to do when the text is replaced.
export const starts = { begun: () => {} };

const idOf = ({ kind, name }) => `${kind}/${name}`;
const nameIn = (id) => id.slice(id.indexOf("/") + 1);
const offered = () => [...texts.keys(), ...models.map((name) => `model/${name}`)];
const textOf = async (id) => texts.get(id) ?? (await json(`v1/models/${encodeURIComponent(nameIn(id))}/spec`)).text;

export function keepDraft() {
  try {
    sessionStorage.setItem(DRAFT, JSON.stringify({ start: state.start, text: box.value, untouched }));
  } catch {
    sessionStorage.removeItem(DRAFT); // it is over the browser's quota, and an older one must not come back
  }
}

function fillList() {
  const groups = Object.entries(GROUPS).map(([kind, label]) => {
    const ids = offered().filter((id) => id.startsWith(`${kind}/`));
    return element("optgroup", { label }, ...ids.map((id) => new Option(nameIn(id), id)));
  });
  list.replaceChildren(...groups.filter((group) => group.children.length));
  list.value = state.start;
}

export function offerModels(names) {
  if (String(names) === String(models)) return;
  models = names;
  fillList();
}

function begin(id, text, original = text) {
  state.start = id;
  box.value = text;
  untouched = original;
  fillList();
  save();
  starts.begun();
}

// Gives whether the text was replaced. `read` gives the new one.
async function replaceWith(id, read = textOf) {
  try {
    const text = await read(id);
    say("problem", "");
    if (box.value !== untouched && !confirm("Replace the spec that you have edited?")) return false;
    if (id.startsWith("file/")) texts.set(id, text);
    Object.assign(state.preview, wholeView());
    byId("gallery").open = false;
    begin(id, text);
    return true;
  } catch (error) {
    say("problem", error.message);
    return false;
  } finally {
    list.value = state.start;
  }
}

// A spec, with any outlines that it names; or outlines alone, for the spec that is being edited.
async function openFiles(files) {
  const outlines = files.filter((file) => isOutline(file, box.value)), spec = files.find((file) => !outlines.includes(file));
  const others = files.filter((file) => file !== spec);
  if (spec) return replaceWith(`file/${spec.name}`, async () => withOutlines(await textIn(spec), others));
  try {
    box.value = await withOutlines(box.value, outlines);
    say("problem", "");
    box.dispatchEvent(new Event("input"));
  } catch (error) {
    say("problem", error.message);
  }
}

// The draft, unless the link names another start. With neither, the gallery is open.
async function beginFirst() {
  const draft = JSON.parse(sessionStorage.getItem(DRAFT));
  const linked = state.start === draft?.start ? null : state.start;
  const isKnown = offered().includes(linked);
  if (linked && !isKnown) say("link-faults", `The link's editor.start=${linked} is not used: this server has no such spec.`);
  if (draft) {
    if (draft.start.startsWith("file/")) texts.set(draft.start, draft.untouched);
    begin(draft.start, draft.text, draft.untouched);
    if (isKnown) await replaceWith(linked);
    return;
  }
  const likeTheModel = [...texts.keys()].find((id) => nameIn(id) === state.model?.name);
  const id = isKnown ? linked : likeTheModel ?? FIRST;
  byId("gallery").open = !isKnown;
  begin(id, await textOf(id));
}

// `templates` are those of /v1/templates. Each gets a name of its own, so that training does not replace a preset's model.
export async function loadStarts(templates) {
  for (const template of templates) texts.set(idOf(template), template.text.replace(/^name = "/m, 'name = "my-'));
  await beginFirst();
  await fillGallery(templates, async (template) => (await replaceWith(idOf(template))) && list.focus());
}

export const startFromModel = (name) => replaceWith(`model/${name}`);

list.addEventListener("change", () => replaceWith(list.value));
byId("open-file").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", async ({ target }) => {
  await openFiles([...target.files]);
  target.value = ""; // so that the same file can be opened again
});
byId("editor-view").addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
byId("editor-view").addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  openFiles([...event.dataTransfer.files]);
});

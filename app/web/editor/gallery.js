// The presets and the examples as pictures, to start a spec from.

import { json } from "../api.js";
import { byId, element, shape } from "../dom.js";
import { fitting, lensOn } from "../draw/lens.js";
import { sizeOf, sketch } from "../draw/sketch.js";

const SKETCH_ROOM = [200, 100]; // pixels

const unsketched = []; // flows with no stored picture: each one's `text`, and the `svg` to sketch it in

// One at a time, and only while the gallery is open, since each costs the server a grid.
async function sketchTheRest() {
  while (byId("gallery").open && unsketched.length) {
    const { text, svg } = unsketched.shift();
    const checked = await json("v1/check?checks=false", { text }).catch(() => null); // its card still has its words
    if (!checked) continue;
    const size = sizeOf(checked);
    sketch(svg, { solids: {}, ...checked }, lensOn([0, 0, ...size], fitting(size, SKETCH_ROOM)));
  }
}

function pictureFor({ name, text }, pictured) {
  if (pictured.includes(name)) return element("img", { src: `web/gallery/${name}.jpg`, alt: "", loading: "lazy" });
  const svg = shape("svg", { class: "sketch", "aria-hidden": true });
  unsketched.push({ text, svg });
  return svg;
}

// `chosen` hears the template whose card is pressed.
export async function fillGallery(templates, chosen) {
  const pictured = await json("web/gallery/index.json");
  const hasPicture = ({ name }) => pictured.includes(name);
  const ordered = [...templates.filter(hasPicture), ...templates.filter((each) => !hasPicture(each))];
  byId("cards").replaceChildren(...ordered.map((template) => {
    const description = template.text.match(/^description = "(.*)"$/m)?.[1] ?? "";
    const words = [element("strong", {}, template.name), element("span", { className: "quiet" }, description)];
    return element("button", { title: description, onclick: () => chosen(template) }, pictureFor(template, pictured), ...words);
  }));
  sketchTheRest();
}

byId("gallery").addEventListener("toggle", sketchTheRest);

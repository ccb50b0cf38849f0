// The files that a spec's shapes and tables name. The server is sent their contents, and writes their points or rows into the text.

import { json } from "../api.js";

const MOST_BYTES = 16 * 2 ** 20; // as on the server

export const isOutline = ({ name }, text) => /\.(dat|dxf|dwg|stl|obj|ply|csv|tsv|xlsx?|ods)$/i.test(name) || (!/\.(toml|json)$/i.test(name) && text.includes(`${name}"`));

const inBase64 = (file) => new Promise((resolve, reject) => {
  const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split(",")[1] ?? ""), onerror: () => reject(reader.error) });
  reader.readAsDataURL(file.slice(0, MOST_BYTES + 1));
});

export async function withOutlines(text, files) {
  if (!files.length) return text;
  const contents = await Promise.all(files.map(async (file) => [file.name, await inBase64(file)]));
  const filled = await json("v1/outlines", { text, files: Object.fromEntries(contents) });
  if (filled.text === text) throw new Error(`No shape or table of the spec has file = "${files[0].name}". Write that in place of a polygon's points or of a table's x and y, and open it again.`);
  return filled.text;
}

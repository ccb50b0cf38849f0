// A spec from a file, in the encodings that editors save.

const MOST_BYTES = 4 * 2 ** 20; // enough for many long outlines, and short of what stalls a text box

function encodingOf([first, second, third, fourth]) {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  if (first && second === 0 && third) return "utf-16le";
  return first === 0 && second && fourth ? "utf-16be" : "utf-8";
}

function decoded(bytes) {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes); // which changes no number and no key
  }
}

export async function textIn(file) {
  if (file.name.endsWith(".rocflow")) throw new Error(`${file.name} is a trained model. Give it to “rocflow import”, and then choose it under “Start from”.`);
  if (file.size > MOST_BYTES) throw new Error(`${file.name} is too large for the editor, which opens up to ${MOST_BYTES / 2 ** 20} MB.`);
  const text = decoded(new Uint8Array(await file.arrayBuffer()));
  if (text.includes("\0")) throw new Error(`${file.name} is not text. A spec is a TOML or JSON file.`);
  return text.replace(/\r\r?\n|\r/g, "\n");
}

// Reads an answer in the npz format, which costs the page and the server far less than JSON does.

const ENTRY = 0x04034b50;

// The service's archives are not compressed, so each entry is a header and then a plain .npy file.
function arraysIn(buffer) {
  const view = new DataView(buffer), arrays = {};
  const short = (at) => view.getUint16(at, true), text = (at, size) => new TextDecoder().decode(new Uint8Array(buffer, at, size));
  for (let at = 0; view.getUint32(at, true) === ENTRY; ) {
    const name = text(at + 30, short(at + 26) - ".npy".length), file = at + 30 + short(at + 26) + short(at + 28);
    const header = text(file + 10, short(file + 8)), start = file + 10 + header.length;
    const [, kind, size] = header.match(/'descr': '.(\w)(\d+)'/), shape = (header.split("'shape'")[1].match(/\d+/g) ?? []).map(Number);
    at = start + shape.reduce((count, each) => count * each, size * (kind === "U" ? 4 : 1));
    arrays[name] = { shape, values: new (kind === "U" ? Uint32Array : Float64Array)(buffer.slice(start, at)) };
  }
  return arrays;
}

function rowsOf({ shape, values }) {
  const width = shape.at(-1);
  return Array.from({ length: values.length / width }, (_, j) => values.subarray(j * width, (j + 1) * width));
}

// An answer with one frame of these `fields`, streamlines and probes, in the shape of the JSON one.
export function readAnswer(buffer, fields) {
  const arrays = arraysIn(buffer), streamlines = [], { values } = arrays.streamlines;
  for (let k = 0; k < values.length; k += 5) (streamlines[values[k + 1]] ??= { points: [] }).points.push([values[k + 3], values[k + 4]]);
  const frame = { t: arrays.t?.values[0] ?? null, streamlines, probes: { u: arrays.probes_u.values, v: arrays.probes_v.values } };
  for (const name of fields) frame[name] = rowsOf(arrays[name]);
  return { ...JSON.parse(String.fromCodePoint(...arrays.metadata.values)), frames: [frame] };
}

// Reads an answer in the npz format, which costs the page and the server far less than JSON does.

const ENTRY = 0x04034b50;

// The service's archives are not compressed, so each entry is a header and then a plain .npy file.
function arraysIn(buffer) {
  const view = new DataView(buffer), arrays = Object.create(null);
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

// The k-th slice along an array's first axis.
function slice({ shape, values }, k) {
  const size = values.length / shape[0];
  return values.subarray(k * size, (k + 1) * size);
}

// The edges of the cells, which start at 0 and have `centres` as their midpoints.
function nodesAround(centres) {
  const nodes = [0];
  for (const centre of centres) nodes.push(2 * centre - nodes.at(-1));
  return nodes;
}

// A quantity or a statistic has its `kind` before its name if that name is taken.
function numberOf(arrays, kind, name, k) {
  const read = (prefix) => (arrays[`${prefix}${kind}_${name}`] ?? arrays[prefix + name])?.values[k] ?? NaN;
  return { name, value: read(""), bar: read("uncertainty_"), best: read("extrapolated_") };
}

function frameOf(arrays, k, quantities, species) {
  const frame = { t: arrays.t?.values[k] ?? null, streamlines: [], probes: {}, probeBars: {} }, points = arrays.streamlines?.values ?? [];
  for (let at = 0; at < points.length; at += 5) {
    if (points[at] === k) (frame.streamlines[points[at + 1]] ??= []).push(points[at + 3], points[at + 4]);
  }
  for (const name of ["u", "v", "p", "psi", "vorticity", "T", "w", ...species]) {
    if (arrays[name]) frame[name] = slice(arrays[name], k);
    if (arrays[`probes_${name}`]) frame.probes[name] = slice(arrays[`probes_${name}`], k);
    if (arrays[`uncertainty_probes_${name}`]) frame.probeBars[name] = slice(arrays[`uncertainty_probes_${name}`], k);
  }
  frame.quantities = quantities.map((name) => numberOf(arrays, "quantity", name, k));
  return frame;
}

// An answer with fields. Each is flat, row by row from the bottom; a streamline is x, y, x, y, …; what is not known is NaN.
export async function readAnswer(response, flow = {}, quantities = [], statistics = []) {
  const arrays = arraysIn(await response.arrayBuffer()), [x, y] = [arrays.x.values, arrays.y.values];
  const rowsOf = (array) => Array.from({ length: array.shape[0] }, (_, k) => slice(array, k));
  const text = (codes) => String.fromCodePoint(...codes.filter(Boolean));
  const nodes = [x, y].map(nodesAround);
  const solids = Object.entries(arrays).filter(([name]) => name.startsWith("solid_"));
  return {
    ...JSON.parse(text(arrays.metadata.values)),
    x,
    y,
    nodes,
    size: nodes.map((lines) => Number(lines.at(-1).toPrecision(12))),
    solids: Object.fromEntries(solids.map(([name, outline]) => [name.slice("solid_".length), rowsOf(outline)])),
    outside: arrays.outside ? rowsOf(arrays.outside).map(text) : [],
    statistics: statistics.map((name) => numberOf(arrays, "statistic", name, 0)),
    frames: Array.from({ length: arrays.t?.shape[0] ?? 1 }, (_, k) => frameOf(arrays, k, quantities, Object.keys(flow.species ?? {}))),
  };
}

// The fields that the page can show, and how to ask for them.

const TITLES = { speed: "Speed", u: "Velocity u", v: "Velocity v", p: "Pressure", vorticity: "Vorticity", psi: "Stream function", T: "Temperature T", w: "Swirl w" };
const MOST_CELLS = 40000; // of a uniform grid, before it is resampled to keep a drag fast

// What the flow carries: any T, and the species.
export const scalarsOf = (flow) => [...(flow.heat ? ["T"] : []), ...Object.keys(flow.species ?? {})];
// The name under which the error of one of them is given.
export const groupOf = (scalar) => (scalar === "T" ? "temperature" : scalar);
export const solidsPassedBy = (field, { conducting, permeable }) => new Map(Object.entries({ ...permeable, T: conducting })).get(field) ?? [];

export const titleOf = (field) => (field === "across" ? "Velocity across" : Object.hasOwn(TITLES, field) ? TITLES[field] : `Species ${field}`);
const hasSwirl = ({ walls, solids, patches, initial }) => [...Object.values({ ...walls, ...patches }), ...Object.values({ ...solids })].some(({ w }) => w != null) || Number(initial?.w ?? 0) !== 0;
const extrasOf = (flow) => [...scalarsOf(flow), ...(hasSwirl(flow) ? ["w"] : [])];
export const fieldsOf = (flow) => ["speed", "u", "v", "p", "vorticity", "psi", ...extrasOf(flow)];
export const profilesOf = (flow) => ["u", "v", "across", "speed", "p", ...extrasOf(flow)];
export const partsOf = (field) => (field === "speed" ? ["u", "v"] : [field]);
export const storedFields = (flow) => fieldsOf(flow).filter((field) => field !== "speed");
export const firstField = (flow) => scalarsOf(flow)[0] ?? (flow.time && Object.keys(flow.solids ?? {}).length ? "vorticity" : "speed");

export function valuesOf(frame, field) {
  if (field !== "speed") return frame[field];
  const { u, v } = frame, speed = new Float64Array(u.length);
  for (let k = 0; k < u.length; k++) speed[k] = Math.sqrt(u[k] * u[k] + v[k] * v[k]);
  return speed;
}

// One of the colour scales of colours.js. An open wall makes pressure absolute, so zero is then nothing special.
function scaleFor(field, flow) {
  if (scalarsOf(flow).includes(field)) return "scalar";
  const isOpen = Object.values({ ...flow.walls, ...flow.patches }).some(({ pressure }) => pressure != null);
  return { speed: "size", p: isOpen ? "span" : "signed" }[field] ?? "signed";
}

// What `draw` needs for one field of one frame. `noise` is from `noiseIn`. A fluid at rest has no streamlines.
export function pictureOf(answer, frame, field, flow, noise) {
  const streamlines = noise.isAtRest ? [] : frame.streamlines;
  return { answer, field, streamlines, values: valuesOf(frame, field), kind: scaleFor(field, flow), noise: noise[field] };
}

// Resampling is uniform, so it would lose the fine cells of any other grid.
export function coarser({ grid, stretch, solids }) {
  const shrink = Math.sqrt(MOST_CELLS / (grid[0] * grid[1])), uniform = !(stretch > 1) && !Object.keys(solids).length;
  return uniform && shrink < 1 ? { resolution: grid.map((cells) => Math.ceil(cells * shrink)) } : {};
}

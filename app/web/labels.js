// Every axis and heading takes its label from here, so that a unit shows wherever its number does.

// The powers of the flow's length, time and T in each unit. The density is 1, so a pressure is a squared speed.
const [LENGTH, SPEED, STRESS] = [[1, 0, 0], [1, -1, 0], [2, -2, 0]];
const POWERS = {
  x: LENGTH, y: LENGTH, distance: LENGTH, t: [0, 1, 0], T: [0, 0, 1], u: SPEED, v: SPEED, w: SPEED, speed: SPEED, across: SPEED,
  vorticity: [0, -1, 0], p: STRESS, shear_stress: STRESS, heat_flux: [1, -1, 1],
};

// A physical spec lists the unit of each output, and the page has a few names of its own for them.
const LIKE = { distance: "x", across: "u" };
const listedIn = ({ flow }, table) => flow.resolved?.labels[table];

function flowUnit(spec, name) {
  const { units } = spec.flow, listed = listedIn(spec, "outputs");
  if (listed) return listed[LIKE[name] ?? name];
  const factors = (POWERS[name] ?? []).map((power, k) => [units?.[["length", "time", "T"][k]], power]).filter(([, power]) => power);
  if (!factors.length || factors.some(([unit]) => !unit)) return null;
  if (factors.length === 1 && factors[0][1] === 1) return factors[0][0];
  const spelt = (sign) => factors.filter(([, power]) => sign * power > 0).map(([unit, power]) => (/[\s/*·^\d]/.test(unit) ? `(${unit})` : unit) + (sign * power > 1 ? "²" : ""));
  return [spelt(1).join(" ") || "1", ...spelt(-1)].join("/");
}

const labelled = (text, unit) => (unit ? `${text} (${unit})` : text);

// For a coordinate, the time or a field.
export function flowLabel(spec, name, text = name) {
  return labelled(text, flowUnit(spec, name));
}

const unitIn = (spec, table, name) => listedIn(spec, table)?.[name] ?? spec[table]?.[name]?.unit;
export const parameterUnit = (spec, name) => (name === "t" ? flowUnit(spec, name) : unitIn(spec, "parameters", name));
export const parameterLabel = (spec, name) => labelled(name, parameterUnit(spec, name));
export const describeIn = (spec, values) => Object.entries(values).map(([name, value]) => `${name}=${value} ${parameterUnit(spec, name) ?? ""}`.trim()).join(", ");
export const quantityLabel = (spec, name) => labelled(name, unitIn(spec, "quantities", name));
export const statisticLabel = (spec, name) => labelled(name, unitIn(spec, "statistics", name));
export const axisLabels = (spec) => [flowLabel(spec, "x"), flowLabel(spec, "y")];

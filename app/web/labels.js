// Every axis and heading takes its label from here, so that a unit shows wherever its number does.

const LENGTHS = ["x", "y", "distance"];

const labelled = (text, unit) => (unit ? `${text} (${unit})` : text);

// For a coordinate, the time or a field.
export function flowLabel({ flow: { units } }, name, text = name) {
  return labelled(text, LENGTHS.includes(name) ? units?.length : { t: units?.time, T: units?.T }[name]);
}

export const parameterLabel = (spec, name) => (name === "t" ? flowLabel(spec, name) : labelled(name, spec.parameters[name].unit));
export const quantityLabel = (spec, name) => labelled(name, spec.quantities?.[name]?.unit);
export const axisLabels = (spec) => [flowLabel(spec, "x"), flowLabel(spec, "y")];

// The parameter values for the editor's single solve: those that were typed, and else the centre of the ranges.

import { byId, element } from "../dom.js";
import { parameterLabel } from "../labels.js";

const typed = new Map();

// `checked` is a reply of /v1/check.
function rangedIn({ spec, parameters }) {
  return Object.entries(parameters).filter(([name]) => typeof spec.parameters[name] === "object");
}

const rounded = (value, { min, max }) => [3, 6, 12].map((digits) => Number(value.toPrecision(digits))).find((each) => Math.abs(each - value) <= (max - min) / 100) ?? value;

export function solvePoint(checked) {
  const chosen = rangedIn(checked).map(([name, centre]) => [name, typed.get(name) ?? rounded(centre, checked.spec.parameters[name])]);
  return { ...checked.parameters, ...Object.fromEntries(chosen) };
}

export function showSolvePoint(checked) {
  const point = solvePoint(checked), boxes = rangedIn(checked).map(([name]) => {
    const box = element("input", { type: "number", step: "any", value: point[name], ariaLabel: `Solve at ${name}` });
    box.addEventListener("input", () => (Number.isFinite(box.valueAsNumber) ? typed.set(name, box.valueAsNumber) : typed.delete(name)));
    box.addEventListener("blur", () => (box.value = solvePoint(checked)[name]));
    return element("label", { className: "inline" }, parameterLabel(checked.spec, name), box);
  });
  byId("solve-point").replaceChildren(...(boxes.length ? [element("span", { className: "quiet" }, "Solve at"), ...boxes] : []));
}

export const forgetSolvePoint = () => typed.clear();

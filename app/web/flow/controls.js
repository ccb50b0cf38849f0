// A slider with a box for exact values.

import { element } from "../dom.js";

// Gives the row, and `set` to move it from outside. `changed` hears every value within the range.
export function slider(name, { min, max, scale }, value, changed) {
  const log = scale === "log", position = (each) => (log ? Math.log10(each) : each);
  const id = `slider-${name}`, clamp = (each) => Math.min(max, Math.max(min, each));
  const range = element("input", { id, type: "range", min: position(min), max: position(max), step: "any" });
  const box = element("input", { type: "number", min, max, step: "any", ariaLabel: `Exact ${name}` });
  const set = (each) => {
    range.value = position(each);
    range.ariaValueText = box.value = String(each);
  };
  range.addEventListener("input", () => {
    const raw = log ? 10 ** range.valueAsNumber : range.valueAsNumber;
    const decimals = Math.ceil(3 - Math.log10(log ? Math.min(raw, max - min) : max - min));
    const rounded = clamp(Number(raw.toFixed(Math.max(0, Math.min(decimals, 100)))));
    range.ariaValueText = box.value = String(rounded);
    changed(rounded);
  });
  box.addEventListener("change", () => {
    if (!Number.isFinite(box.valueAsNumber)) return void (box.value = range.ariaValueText);
    set(clamp(box.valueAsNumber));
    changed(box.valueAsNumber);
  });
  set(value);
  return { row: element("div", { className: "slider" }, element("label", { htmlFor: id }, name), box, range), set };
}

// Boxes and sliders for numbers. A number that is out of range is refused in words, and never moved into it.

import { element } from "../dom.js";

// Gives the `box`, the `note` that says why its number is refused, and `set` to change it from outside.
// `range()` gives the [min, max] that `changed` may hear.
export function numberBox({ name, ariaLabel, range, changed }) {
  const box = element("input", { type: "number", step: "any", ariaLabel });
  const note = element("p", { className: "notice problem", role: "alert" });
  let accepted = null;
  function set(value) {
    accepted = value;
    box.value = String(value);
    box.ariaInvalid = "false";
    note.textContent = "";
  }
  box.addEventListener("change", () => {
    const [min, max] = range();
    const value = box.valueAsNumber;
    if (value >= min && value <= max) {
      set(value);
      return changed(value);
    }
    const cause = Number.isFinite(value) ? `${value} is outside the range ${min} to ${max}` : "That is not a number";
    box.ariaInvalid = "true";
    note.textContent = `${cause}, so ${name} is still ${accepted}.`;
  });
  return { box, note, set };
}

export const shareOf = ({ min, max, scale }, value) => (scale === "log" ? Math.log(value / min) / Math.log(max / min) : (value - min) / (max - min));

// The value that lies a `share` of the way along a range.
export function valueAlong({ min, max, scale }, share) {
  if (share <= 0) return min;
  if (share >= 1) return max;
  return scale === "log" ? min * (max / min) ** share : min + (max - min) * share;
}

// With the few digits that a pointer can mean.
export function roundedIn({ min, max, scale }, value) {
  const decimals = Math.ceil(3 - Math.log10(scale === "log" ? Math.min(value, max - min) : max - min));
  return Math.min(max, Math.max(min, Number(value.toFixed(Math.max(0, Math.min(decimals, 100))))));
}

// Gives the `row`, and `set` to move it from outside. `changed` hears every value within the range.
export function slider({ name, label, range, value, changed }) {
  const isLog = range.scale === "log";
  const position = (each) => (isLog ? Math.log10(each) : each);
  const id = `slider-${name}`;
  const track = element("input", { id, type: "range", min: position(range.min), max: position(range.max), step: "any" });
  const exact = numberBox({ name, ariaLabel: `Exact ${name}`, range: () => [range.min, range.max], changed: choose });
  function set(each) {
    track.value = position(each);
    track.ariaValueText = String(each);
    exact.set(each);
  }
  function choose(each) {
    set(each);
    changed(each);
  }
  track.addEventListener("input", () => {
    const rounded = roundedIn(range, isLog ? 10 ** track.valueAsNumber : track.valueAsNumber);
    track.ariaValueText = String(rounded);
    exact.set(rounded);
    changed(rounded);
  });
  set(value);
  return { row: element("div", { className: "slider" }, element("label", { htmlFor: id }, label), exact.box, track, exact.note), set };
}

// Boxes for a point's x and y. `point()` and `size()` give the point and the flow's box as they are now.
export function pointBoxes({ title, point, size, changed }) {
  const boxes = ["x", "y"].map((name, axis) => {
    const range = () => [0, size()[axis]];
    const exact = numberBox({ name, ariaLabel: `${name} of ${title}`, range, changed: (value) => changed(point().with(axis, value)) });
    return { ...exact, label: element("label", {}, name, exact.box) };
  });
  const show = () => boxes.forEach(({ set }, axis) => set(point()[axis]));
  show();
  return { labels: boxes.map(({ label }) => label), notes: boxes.map(({ note }) => note), show };
}

// Offers `names` in a list. `textOf` gives what each is called.
export function offer(list, names, chosen, textOf = (name) => name) {
  list.replaceChildren(...names.map((name) => new Option(textOf(name), name)));
  list.value = chosen;
}

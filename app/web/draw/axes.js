// The axes below and to the left of a picture, in its own pixels.

import { shape } from "../dom.js";
import { multiplesOf, stepFor, tickText } from "./ticks.js";

const ROOM = [56, 32]; // pixels for each tick, along x and along y
const SPARSEST = 5; // rooms along a short axis: a step is at most 2.5 of them, so two ticks always show
const LINE_HEIGHT = 14;
const TICK_LENGTH = 4;

function ticksAlong(axis, { region, pixels }) {
  const low = region[axis];
  const high = region[axis + 2];
  const room = Math.min(ROOM[axis], Math.max(LINE_HEIGHT, pixels[axis] / SPARSEST));
  const step = stepFor(high - low, pixels[axis], room, 1);
  return multiplesOf(step, low, high).map((value) => ({ value, text: tickText(value, step) }));
}

// `labels` are those of x and y. The picture's holder leaves room for all of this round it.
export function axesOf(lens, labels) {
  const [width, height] = lens.pixels;
  const below = ticksAlong(0, lens).flatMap(({ value, text }) => {
    const [x] = lens.place([value, 0]);
    return [shape("path", { d: `M${x},${height}v${TICK_LENGTH}` }), shape("text", { class: "x tick", x, y: height + 17, "text-anchor": "middle" }, text)];
  });
  const beside = ticksAlong(1, lens).flatMap(({ value, text }) => {
    const [, y] = lens.place([0, value]);
    return [shape("path", { d: `M0,${y}h${-TICK_LENGTH}` }), shape("text", { class: "y tick", x: -6, y, dy: 4, "text-anchor": "end" }, text)];
  });
  return shape(
    "g",
    { class: "axes" },
    ...below,
    ...beside,
    shape("text", { class: "x label", x: width, y: height + 31, "text-anchor": "end" }, labels[0]),
    shape("text", { class: "y label", x: -12, y: -10 }, labels[1]),
  );
}

// Round values to mark along an axis.

import { short, within } from "../dom.js";

const ROOM = 48; // pixels for each tick
const FEWEST = 3;
const SLACK = 1e-9; // of a step, so that a tick at the very end survives rounding

// For an axis that covers `span` in so many `pixels`.
export function stepFor(span, pixels, room = ROOM, fewest = FEWEST) {
  const rough = span / Math.max(fewest, pixels / room);
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough * (1 - SLACK));
}

export function multiplesOf(step, low, high) {
  const first = Math.ceil(low / step - SLACK);
  const count = Math.floor(high / step + SLACK) - first + 1;
  return Array.from({ length: count }, (_, k) => (first + k) * step);
}

export const tickText = (value, step) => within(value, step, 3);
export const powerText = (value) => (Math.abs(Math.log10(value)) > 3 ? value.toExponential(0) : short(value));

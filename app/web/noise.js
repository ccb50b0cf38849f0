// The least difference that means anything in an answer. A picture or a plot never magnifies a smaller one.

import { short } from "./dom.js";
import { extremes } from "./draw/raster.js";
import { groupOf, scalarsOf } from "./fields.js";

const ROUND_OFF = 1e-10; // of a field's size: above what a solve leaves, and below any model's tolerance
const AT_REST = 1e-13; // of the speed that the pressure could drive, for a fluid that its pressure holds still
const MOST_SHARE = 1e-3; // of a model's error: a poor model is still drawn, and has a warning

function measure(values = []) {
  const [low, high] = extremes(values);
  return high >= low ? { size: Math.max(-low, high), span: high - low } : { size: 0, span: 0 };
}

// For each field of a `frame`, from round-off and from the model's `estimate` of its error, if one is given.
// The fields' sizes are judged from the frame's probes, or else from the fields themselves.
export function noiseIn(frame, flow, size, estimate) {
  const sizesOf = (name) => measure(frame.probes[name] ?? frame[name]);
  const [u, v, p] = ["u", "v", "p"].map(sizesOf);
  const share = (kind) => Math.min(estimate?.[kind] ?? 0, MOST_SHARE);
  const ofScalar = (name, sizes) => Math.max(ROUND_OFF * sizes.size, share(groupOf(name)) * sizes.span);
  const speed = Math.max(u.size, v.size);
  const length = Math.min(...size);
  const velocity = Math.max(ROUND_OFF * speed, share("velocity") * speed, AT_REST * Math.sqrt(p.span));
  return {
    isAtRest: speed > 0 && speed <= velocity,
    speed: velocity,
    u: velocity,
    v: velocity,
    w: velocity,
    vorticity: velocity / length,
    psi: velocity * length,
    p: Math.max(ROUND_OFF * Math.max(p.size, speed ** 2), share("pressure") * p.span),
    ...Object.fromEntries(scalarsOf(flow).map((name) => [name, ofScalar(name, sizesOf(name))])),
  };
}

// For a quantity's `values` with their error `bars`, which are NaN where they are not known.
export function noiseAmong(values, bars) {
  const [least] = extremes(bars.filter((bar) => bar > 0));
  return Math.max(ROUND_OFF * measure(values).size, Number.isFinite(least) ? least : 0);
}

export const isFlat = (values, noise) => noise > 0 && values.some(Number.isFinite) && measure(values).span <= 2 * noise;
export const flatNote = (name, noise) => `${name} is constant here, to within its error of ${short(noise, 2)}.`;

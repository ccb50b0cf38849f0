// The velocity on the two lines through the middle of the box.

import { chart } from "../draw/chart.js";
import { byId } from "../dom.js";

const LINE = Array.from({ length: 97 }, (_, k) => (1 - Math.cos((Math.PI * k) / 96)) / 2);

// A box whose size is a parameter has no lines that are known before its answer.
export const hasCentrelines = ({ size }) => size.every(Number.isFinite);

export function centrelinePoints({ size: [width, height] }) {
  return [...LINE.map((s) => [width / 2, s * height]), ...LINE.map((s) => [s * width, height / 2])];
}

export function paintCentrelines({ size }, frame, exact) {
  const series = (points) => [
    { name: exact && "reduced", gaps: true, points: points(frame.probes) },
    { name: "full solver", gaps: true, dashed: true, points: exact ? points(exact.probes) : [] },
  ];
  chart(byId("u-line"), {
    x: { label: "y", range: [0, size[1]] },
    y: { label: "u" },
    height: 170,
    series: series(({ u }) => LINE.map((s, k) => [s * size[1], u[k]])),
  });
  chart(byId("v-line"), {
    x: { label: "x", range: [0, size[0]] },
    y: { label: "v" },
    height: 170,
    series: series(({ v }) => LINE.map((s, k) => [s * size[0], v[LINE.length + k]])),
  });
}

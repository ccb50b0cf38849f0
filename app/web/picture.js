// A field under its streamlines, and its colour bar.

import { byId, element, short } from "./dom.js";

function ramp(...stops) {
  const context = element("canvas", { width: 256, height: 1 }).getContext("2d");
  const gradient = context.createLinearGradient(0, 0, 256, 0);
  stops.forEach((colour, k) => gradient.addColorStop(k / (stops.length - 1), colour));
  context.fillStyle = gradient;
  context.fillRect(0, 0, 256, 1);
  return context.getImageData(0, 0, 256, 1);
}

const RISING = ramp("#101c3d", "#17508a", "#1b8aa5", "#43bf9e", "#b4e07a", "#fff3a3");
const SIGNED = ramp("#123f7a", "#4c92c8", "#bcd9ea", "#f7f6f3", "#f6c5a6", "#d7664d", "#861428");
const cells = element("canvas");

// The corners of a lid are singular, and would take the whole scale.
function scaleOf(rows, share) {
  const nx = rows[0].length, stride = Math.ceil((rows.length * nx) / 3000) | 1;
  const sizes = new Float64Array(Math.floor((rows.length * nx) / stride));
  for (let k = 0; k < sizes.length; k++) sizes[k] = Math.abs(rows[Math.floor((k * stride) / nx)][(k * stride) % nx]);
  sizes.sort();
  return sizes[Math.floor(share * (sizes.length - 1))] || sizes.at(-1) || 1;
}

export function draw(rows, streamlines, [width, height], signed) {
  const high = scaleOf(rows, signed ? 0.96 : 0.99), low = signed ? -high : 0, colours = signed ? SIGNED : RISING;
  const [nx, ny] = [rows[0].length, rows.length];
  const image = new ImageData(nx, ny), pixels = new Uint32Array(image.data.buffer), table = new Uint32Array(colours.data.buffer);
  rows.forEach((row, j) => {
    for (let i = 0; i < nx; i++) {
      pixels[(ny - 1 - j) * nx + i] = table[Math.max(0, Math.min(255, Math.round((255 * (row[i] - low)) / (high - low))))];
    }
  });
  Object.assign(cells, { width: nx, height: ny }).getContext("2d").putImageData(image, 0, 0);

  const canvas = byId("flow");
  const across = Math.max(1, Math.round(canvas.clientWidth * devicePixelRatio)), zoom = across / width;
  const up = Math.max(1, Math.round(height * zoom));
  if (canvas.width !== across || canvas.height !== up) Object.assign(canvas, { width: across, height: up });
  const context = canvas.getContext("2d");
  context.drawImage(cells, 0, 0, across, up);
  context.strokeStyle = signed ? "#17222eb0" : "#ffffffb8";
  context.lineWidth = devicePixelRatio;
  context.beginPath();
  for (const { points } of streamlines) {
    context.moveTo(points[0][0] * zoom, up - points[0][1] * zoom);
    for (const point of points) context.lineTo(point[0] * zoom, up - point[1] * zoom);
  }
  context.stroke();

  byId("colours").getContext("2d").putImageData(colours, 0, 0);
  const labels = [signed ? `≤ ${short(low, 2)}` : "0", short((low + high) / 2, 2), `≥ ${short(high, 2)}`];
  byId("ticks").replaceChildren(...labels.map((label) => element("span", {}, label)));
}

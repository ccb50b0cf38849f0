// Which part of a flow's box is on show, and where its points fall in pixels.

const CLOSE_ASPECT = 2.4; // of a close-up
const CLOSE_MARGIN = 1.9; // its size over that of the solids
const WORTH_A_CLOSE_UP = 0.6; // of the box's width

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

// Shows a `region` [left, bottom, right, top] at `scale` pixels to a unit of length. Pixels count from the top left.
export function lensOn(region, scale, isWhole = false) {
  const [left, bottom, right, top] = region;
  return {
    region,
    scale,
    isWhole,
    centre: [(left + right) / 2, (bottom + top) / 2],
    pixels: [(right - left) * scale, (top - bottom) * scale],
    place: ([x, y]) => [(x - left) * scale, (top - y) * scale],
    pointAt: ([across, down]) => [left + across / scale, top - down / scale],
    holds: ([x, y]) => Math.min(x - left, right - x, y - bottom, top - y) * scale > -0.5,
  };
}

// The pixels to a unit of length at which `spans` just fit in a `room` of pixels.
export const fitting = (spans, room) => Math.min(room[0] / spans[0], room[1] / spans[1]);

// The region with these `spans` that lies in the box, and is as near to `centre` as that allows.
function regionAbout(centre, spans, size) {
  const [left, bottom] = size.map((side, axis) => clamp(centre[axis] - spans[axis] / 2, 0, side - spans[axis]));
  return [left, bottom, left + spans[0], bottom + spans[1]];
}

// At a `zoom` of 1 the whole box just fits the room. As the zoom rises, the picture grows until it fills the room.
export function lensFor({ zoom, centre }, size, room) {
  const scale = zoom * fitting(size, room);
  const spans = size.map((side, axis) => Math.min(side, room[axis] / scale));
  return lensOn(regionAbout(centre ?? size.map((side) => side / 2), spans, size), scale, zoom === 1);
}

// For each axis, [from, to] of the points, within the box.
export function boundsOf(points, size) {
  return size.map((side, axis) => {
    const along = points.map((point) => clamp(point[axis], 0, side));
    return [along.reduce((a, b) => Math.min(a, b)), along.reduce((a, b) => Math.max(a, b))];
  });
}

// The `centre` of the solids, and the `spans` that hold them with a margin. Null if there are none.
export function aboutSolids({ solids, outside = [] }, size) {
  const points = Object.entries(solids).flatMap(([name, outline]) => (outside.includes(name) ? [] : outline));
  if (!points.length) return null;
  const bounds = boundsOf(points, size);
  return { centre: bounds.map(([low, high]) => (low + high) / 2), spans: bounds.map(([low, high]) => CLOSE_MARGIN * (high - low)) };
}

// A lens on the solids, or null if the whole box shows them nearly as well.
export function closeUp(geometry, size, room) {
  const near = aboutSolids(geometry, size);
  if (!near) return null;
  const [wide, tall] = near.spans;
  const spans = [Math.max(wide, tall * CLOSE_ASPECT), Math.max(tall, wide / CLOSE_ASPECT)].map((span, axis) => Math.min(span, size[axis]));
  const isWorthIt = spans[0] > 0 && spans[0] <= WORTH_A_CLOSE_UP * size[0];
  return isWorthIt ? lensOn(regionAbout(near.centre, spans, size), fitting(spans, room)) : null;
}

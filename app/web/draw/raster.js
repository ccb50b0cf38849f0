// From values at the centres of a stretched grid, with holes at the solids, to an even raster.

const RIM = 2; // layers of solid cells that take their neighbours' values, so that colour reaches the true outline

export function withRim(values, nx) {
  let holes = [];
  for (let k = 0; k < values.length; k++) if (Number.isNaN(values[k])) holes.push(k);
  for (let layer = 0; layer < RIM && holes.length; layer++) {
    const known = values;
    values = known.slice();
    holes = holes.filter((k) => {
      const i = k % nx, near = [i > 0 ? known[k - 1] : NaN, i < nx - 1 ? known[k + 1] : NaN, known[k - nx], known[k + nx]];
      let sum = 0, count = 0;
      for (const value of near) if (Number.isFinite(value)) [sum, count] = [sum + value, count + 1];
      values[k] = sum / count;
      return !count;
    });
  }
  return values;
}

// The least and the greatest of the values that are known.
export function extremes(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

// The same among the cells that colour a region: those within it, and the next on each side.
export function extremesIn(values, { x, y }, [left, bottom, right, top]) {
  const reach = (centres, from, to) => {
    const after = centres.findIndex((centre) => centre >= to);
    return [Math.max(0, centres.findLastIndex((centre) => centre <= from)), after < 0 ? centres.length : after + 1];
  };
  const [first, end] = reach(x, left, right);
  const [lowest, above] = reach(y, bottom, top);
  const ofRows = [];
  for (let j = lowest; j < above; j++) ofRows.push(...extremes(values.subarray(j * x.length + first, j * x.length + end)));
  return extremes(ofRows.filter(Number.isFinite));
}

export function finestOf(lines) {
  let finest = Infinity;
  for (let i = 1; i < lines.length; i++) finest = Math.min(finest, lines[i] - lines[i - 1]);
  return finest;
}

// For even samples between `from` and `to`: the centre before each, and the weight of the next one.
// There are `most` if `isDense`, and otherwise no more than the finest cell calls for.
function samples(centres, from, to, most, isDense) {
  const count = isDense ? most : Math.max(1, Math.min(most, Math.round((to - from) / finestOf(centres))));
  const before = new Int32Array(count), weight = new Float64Array(count);
  for (let k = 0, i = 0; k < count; k++) {
    const at = from + ((k + 0.5) * (to - from)) / count;
    while (i < centres.length - 2 && centres[i + 1] < at) i++;
    before[k] = i;
    weight[k] = Math.max(0, Math.min(1, (at - centres[i]) / (centres[i + 1] - centres[i])));
  }
  return { count, before, weight };
}

// The field within a region, top row first.
export function raster(values, { x, y }, [left, bottom, right, top], mostColumns, mostRows, isDense = false) {
  const across = samples(x, left, right, mostColumns, isDense);
  const up = samples(y, bottom, top, mostRows, isDense);
  const nx = x.length;
  const { count, before, weight } = across, found = new Float32Array(count * up.count), row = new Float64Array(nx);
  const origin = values.find(Number.isFinite) ?? 0; // single precision holds the rest, however large this is
  for (let j = 0; j < up.count; j++) {
    const below = up.before[j] * nx, share = up.weight[j], start = (up.count - 1 - j) * count;
    for (let i = 0; i < nx; i++) row[i] = values[below + i] * (1 - share) + values[below + nx + i] * share - origin;
    for (let k = 0; k < count; k++) found[start + k] = row[before[k]] + weight[k] * (row[before[k] + 1] - row[before[k]]);
  }
  return { columns: count, rows: up.count, origin, offsets: found };
}

// The value of the cell whose centre is nearest.
export function valueAt(values, { x, y }, point) {
  const nearest = (centres, at) => centres.reduce((best, centre, i) => (Math.abs(centre - at) < Math.abs(centres[best] - at) ? i : best), 0);
  return values[nearest(y, point[1]) * x.length + nearest(x, point[0])];
}

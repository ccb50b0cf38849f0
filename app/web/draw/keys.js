// The keyboard on a viewer: the arrows move a cursor, which the view follows.

export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const STEP = 8; // pixels
const LONG_STEP = 64; // with Shift

function moveCursor(viewer, direction, pixels) {
  const { lens } = viewer;
  const shifted = (point) => point.map((value, axis) => value + (direction[axis] * pixels) / lens.scale);
  viewer.cursor = viewer.rounded(shifted(viewer.cursor));
  if (!lens.holds(viewer.cursor)) viewer.lookAt(shifted(lens.centre));
}

// The owner may have `hover(point or null)`, and `keys`: for more keys in lower case, a function of the cursor.
export function followKeys(viewer) {
  const { window, owner } = viewer;
  const actions = {
    "+": (cursor) => viewer.zoomIn(cursor),
    "=": (cursor) => viewer.zoomIn(cursor),
    "-": () => viewer.zoomOut(),
    0: () => viewer.showAll(),
    s: () => viewer.showSolids(),
    g: () => viewer.toggleGrid(),
    ...owner.keys,
  };
  const showCursor = () => {
    if (!viewer.cursor || !viewer.lens.holds(viewer.cursor)) viewer.cursor = viewer.rounded(viewer.lens.centre);
    viewer.mark();
    owner.hover?.(viewer.cursor);
  };
  window.addEventListener("keydown", (event) => {
    const direction = ARROWS[event.key];
    const action = actions[event.key.toLowerCase()];
    if (!viewer.lens || !(direction || action) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    showCursor();
    if (direction) moveCursor(viewer, direction, event.shiftKey ? LONG_STEP : STEP);
    else action(viewer.cursor);
    showCursor();
  });
  window.addEventListener("focus", () => viewer.lens && window.matches(":focus-visible") && showCursor());
  window.addEventListener("blur", () => {
    viewer.cursor = null;
    viewer.mark();
    owner.hover?.(null);
  });
}

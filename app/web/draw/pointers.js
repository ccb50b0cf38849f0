// A mouse or fingers on a viewer: a drag pans, and a wheel or a pinch zooms.

const TAP_REACH = 5; // pixels that a press may wander and still be a tap
const WHEEL_DOUBLING = 240; // of deltaY, in pixels
const TRACKPAD_DOUBLING = 70; // a trackpad's pinch comes as a wheel with Ctrl, in far smaller steps
const WHEEL_LINE = 30; // pixels, where a wheel counts in lines

const apart = (first, second) => Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY);
const between = (first, second) => ({ clientX: (first.clientX + second.clientX) / 2, clientY: (first.clientY + second.clientY) / 2 });

// What one pointer does from its `press` on: it moves what the owner gives it to, and else the picture.
function drag(viewer, press) {
  const point = viewer.pointOf(press);
  const moveTo = viewer.owner.grab?.(viewer.rounded(point), press.pointerType === "touch");
  let hasMoved = false;
  return {
    move([pointer]) {
      hasMoved ||= apart(pointer, press) > TAP_REACH;
      if (!hasMoved) return;
      if (moveTo) moveTo(viewer.rounded(viewer.pointOf(pointer)));
      else viewer.hold(point, pointer);
    },
    end() {
      if (!hasMoved) viewer.owner.tap?.(viewer.rounded(point), press.pointerType === "touch");
    },
  };
}

function pinch(viewer, presses) {
  const point = viewer.pointOf(between(...presses));
  const zoomPerPixel = viewer.view.zoom / Math.max(1, apart(...presses));
  return { move: (pointers) => viewer.hold(point, between(...pointers), zoomPerPixel * apart(...pointers)) };
}

function followWheel(viewer) {
  let held = null; // the point stays the same while the mouse is still, though the window grows under it
  viewer.window.addEventListener("wheel", (event) => {
    if (!viewer.lens || (viewer.lens.isWhole && event.deltaY >= 0 && !event.ctrlKey)) return; // the page scrolls
    event.preventDefault();
    if (held?.zoom !== viewer.view.zoom || apart(held.event, event) > TAP_REACH) held = { event, point: viewer.pointOf(event) };
    const turn = event.deltaY * (event.deltaMode ? WHEEL_LINE : 1);
    viewer.hold(held.point, event, viewer.view.zoom * 2 ** (-turn / (event.ctrlKey ? TRACKPAD_DOUBLING : WHEEL_DOUBLING)));
    held.zoom = viewer.view.zoom;
  }, { passive: false });
  viewer.window.addEventListener("pointerdown", () => (held = null));
}

// The owner may have `hover(point or null)`, `tap(point, byFinger)`, and `grab(point, byFinger)`, which gives a
// function to hear where a drag goes if that should not pan.
export function followPointers(viewer) {
  const { window, owner } = viewer;
  const down = new Map();
  let gesture = null;
  window.addEventListener("pointerdown", (event) => {
    if (!viewer.lens || event.button) return;
    window.setPointerCapture(event.pointerId);
    down.set(event.pointerId, event);
    viewer.cursor = null;
    gesture = down.size === 1 ? drag(viewer, event) : pinch(viewer, [...down.values()]);
  });
  window.addEventListener("pointermove", (event) => {
    if (down.has(event.pointerId)) {
      down.set(event.pointerId, event);
      gesture?.move([...down.values()]);
    }
    if (viewer.lens) owner.hover?.(viewer.rounded(viewer.pointOf(event)));
  });
  const lift = (event) => {
    if (!down.delete(event.pointerId)) return;
    if (event.type === "pointerup") gesture?.end?.();
    gesture = null;
  };
  window.addEventListener("pointerup", lift);
  window.addEventListener("pointercancel", lift);
  window.addEventListener("pointerleave", () => owner.hover?.(null));
  followWheel(viewer);
}

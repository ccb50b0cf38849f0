// A window on a flow's box, with axes, that zooms and pans. Its owner draws the picture in it, through its lens.

import { element, shape } from "../dom.js";
import { axesOf } from "./axes.js";
import { followKeys } from "./keys.js";
import { aboutSolids, clamp, fitting, lensFor } from "./lens.js";
import { followPointers } from "./pointers.js";
import { finestOf } from "./raster.js";

const ZOOM_STEP = 2; // of a button or a key
const FEWEST_CELLS = 4; // of the finest kind, across the window at the greatest zoom
const CROSSHAIR = "m-10,0h7m6,0h7m-10,-10v7m0,6v7";

export const wholeView = () => ({ zoom: 1, centre: null, grid: false });

export class Viewer {
  lens = null;
  cursor = null; // the point that the keyboard is at
  #scene = null;
  #axes = shape("g", {});
  #axesKey = null; // what they were drawn for, since a slider's drag seldom changes them
  #marks = shape("g", {});
  #buttons = {};

  // `root` holds a `.tools` and a `.window`. `view` has the `zoom`, `centre` and `grid`, and is changed in place.
  // `owner.moved()` hears of each change. The owner may also have `marks(lens)`, which gives SVG shapes to lay over the
  // picture, and the handlers that `followPointers` and `followKeys` name.
  constructor(root, view, owner) {
    this.view = view;
    this.owner = owner;
    this.window = root.querySelector(".window");
    this.window.append(shape("svg", { class: "overlay", "aria-hidden": true }, this.#axes, this.#marks));
    const button = (text, ariaLabel, onclick) => element("button", { ariaLabel, title: ariaLabel, onclick }, text);
    this.#buttons = {
      closer: button("+", "Zoom in", () => this.zoomIn()),
      further: button("−", "Zoom out", () => this.zoomOut()),
      whole: button("All", "Show all", () => this.showAll()),
      solids: button("Solids", "Zoom to the solids", () => this.showSolids()),
      grid: button("Grid", "Grid lines", () => this.toggleGrid()),
    };
    root.querySelector(".tools").prepend(...Object.values(this.#buttons));
    followPointers(this);
    followKeys(this);
  }

  // The most pixels that the window may take.
  get room() {
    return [Math.max(1, this.window.parentElement.clientWidth), parseFloat(getComputedStyle(this.window).maxHeight)];
  }

  get #mostZoom() {
    const { size, nodes } = this.#scene;
    const narrowest = FEWEST_CELLS * Math.min(...nodes.map(finestOf));
    return Math.max(1, fitting([narrowest, narrowest], this.room) / fitting(size, this.room));
  }

  #resize() {
    this.lens = lensFor(this.view, this.#scene.size, this.room);
    this.window.style.width = `${this.lens.pixels[0]}px`;
    this.window.style.height = `${this.lens.pixels[1]}px`;
  }

  // `scene` has the box's `size`, the grid's `nodes`, the `solids`, the axes' `labels`, and perhaps `alwaysGrid`.
  // Gives the lens to draw it through.
  show(scene) {
    this.#scene = scene;
    this.#resize();
    const key = JSON.stringify([this.lens.region, this.lens.scale, scene.labels]);
    if (key !== this.#axesKey) this.#axes.replaceChildren(axesOf(this.lens, scene.labels));
    this.#axesKey = key;
    const { further, whole, solids, grid } = this.#buttons;
    further.ariaDisabled = whole.ariaDisabled = String(this.lens.isWhole); // not `disabled`, which would drop the focus
    solids.hidden = Object.keys(scene.solids).length <= (scene.outside?.length ?? 0);
    grid.hidden = Boolean(scene.alwaysGrid);
    grid.ariaPressed = String(this.view.grid);
    this.window.classList.toggle("zoomed", !this.lens.isWhole);
    this.mark();
    return this.lens;
  }

  mark() {
    if (!this.lens) return;
    const { lens, cursor } = this;
    const crosshair = cursor && lens.holds(cursor) ? ["halo", "stroke"] : [];
    this.#marks.replaceChildren(
      ...(this.owner.marks?.(lens) ?? []),
      ...crosshair.map((part) => shape("path", { class: `cursor ${part}`, d: `M${lens.place(cursor)}${CROSSHAIR}` })),
    );
  }

  // The nearest point of the box, with no more digits than a pixel is worth.
  rounded(point) {
    const decimals = Math.ceil(Math.log10(this.lens.scale));
    const round = (value) => (decimals > 0 ? Number(value.toFixed(decimals)) : Math.round(value));
    return point.map((value, axis) => clamp(round(value), 0, this.#scene.size[axis]));
  }

  pixelOf({ clientX, clientY }) {
    const { left, top } = this.window.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  pointOf(pointer) {
    return this.lens.pointAt(this.pixelOf(pointer));
  }

  #setZoom(zoom) {
    this.view.zoom = clamp(Number(zoom.toPrecision(4)), 1, this.#mostZoom);
    this.#resize();
  }

  lookAt(centre, zoom = this.view.zoom) {
    if (!this.lens) return;
    this.view.centre = centre;
    this.#setZoom(zoom);
    this.view.centre = this.lens.isWhole ? null : this.rounded(this.lens.centre);
    this.owner.moved();
  }

  // Zooms, and brings a `point` of the box under a `pointer`.
  hold(point, pointer, zoom = this.view.zoom) {
    this.#setZoom(zoom); // first, since the window may grow
    const under = this.pointOf(pointer);
    this.lookAt(this.lens.centre.map((value, axis) => value + point[axis] - under[axis]));
  }

  zoomIn(centre = this.view.centre) {
    this.lookAt(centre, this.view.zoom * ZOOM_STEP);
  }

  zoomOut() {
    this.lookAt(this.view.centre, this.view.zoom / ZOOM_STEP);
  }

  showAll() {
    this.lookAt(null, 1);
  }

  showSolids() {
    const near = this.#scene && aboutSolids(this.#scene, this.#scene.size);
    if (near) this.lookAt(near.centre, fitting(near.spans, this.room) / fitting(this.#scene.size, this.room));
  }

  toggleGrid() {
    this.view.grid = !this.view.grid;
    this.owner.moved();
  }
}

// A waveform or a spectrum that follows the cursor. A canvas draws it in a few milliseconds, where plotly.js needs fifty.

import { largest, placeOfLeast } from "../charts/curves.js";
import { AXIS, INK } from "../charts/palette.js";
import { h, setText } from "../core/dom.js";
import { box } from "../ui/panels.js";
import { dashed, drawGraph, wholeArea } from "./graph.js";
import { fullScale } from "./scales.js";
import { dot, stroke, surface, write } from "./surface.js";

/**
 * @typedef {object} Trace Values are in the units that are shown.
 * @property {number[]} x Rising.
 * @property {(number | null)[]} y
 * @property {string} colour
 * @property {string[]} labels Of the two axes.
 * @property {"signed" | "linear" | "log"} scale
 * @property {number} least The lowest that the top of the scale may be.
 * @property {(at: number) => string} describe A point, for the hover.
 * @property {[x: number, text: string][]} [uprights]
 * @property {number[]} [dots] The points that get one.
 */

const DECADES = 4;
const LEAST_DRAG_PX = 8;
const SNAP_PX = 4;
const LABEL_PX = 24;

/** Drag along it to zoom, and double-click to return. The zoom holds while the cursor moves. @param {string} label */
export function traceView(label) {
  const [canvas, tip] = [surface(label), h("output", { class: "canvas-tip", hidden: true })];
  /** @type {HTMLElement & {trace?: Trace}} */
  const element = box("canvas-plot trace", canvas, tip);
  /** @type {{zoom?: number[], drag?: number[], hover?: number}} Zoom is in values, and the others are in pixels. */
  const state = {};
  let valueAt = (/** @type {number} */ _pixel) => NaN;

  /** @type {import("./surface.js").Painter} */
  function painter(pen, width, height) {
    if (!element.trace) return;
    const { x, y, colour, labels, scale, least, describe, uprights = [], dots = [] } = element.trace;
    const [area, range] = [wholeArea(width, height), state.zoom ?? [x[0], x[x.length - 1]]];
    valueAt = (pixel) => range[0] + ((range[1] - range[0]) * (pixel - area.left)) / (area.right - area.left);
    const inside = y.filter((_, at) => x[at] >= range[0] && x[at] <= range[1]);
    const top = fullScale(Math.max(least, largest(inside.map((value) => Math.abs(value ?? 0)))));
    const heights = scale === "log" ? y.map((value) => (value === null ? null : Math.log10(value || top / 1e9))) : y;
    drawGraph(pen, area, { label: labels[0], range }, { label: labels[1], ...heightAxis(scale, top) }, (place) => {
      let clearFrom = -Infinity;
      for (const [value, text] of uprights) {
        const [across] = place(value, 0);
        if (across < clearFrom) continue;
        dashed(
          pen,
          [area.top, area.bottom].map((down) => [across, down]),
          AXIS,
        );
        write(pen, text, across + 4, area.top + 8, "left");
        clearFrom = across + LABEL_PX;
      }
      const points = x.map((value, at) => place(value, heights[at]));
      stroke(pen, points, colour, 1.2);
      for (const at of dots) dot(pen, points[at], INK, 3.5);
      const at = state.hover === undefined || state.drag ? -1 : pointed(points, state.hover, scale !== "signed");
      tip.hidden = at < 0;
      if (at >= 0) {
        dot(pen, points[at], colour, 4);
        setText(tip, describe(at));
      }
      pen.fillStyle = "#ffffff22";
      if (state.drag) pen.fillRect(state.drag[0], area.top, state.drag[1] - state.drag[0], area.bottom - area.top);
    });
  }

  /** @param {typeof state} change */
  const set = (change) => {
    Object.assign(state, change);
    canvas.paint(painter);
  };
  canvas.addEventListener("pointerdown", ({ offsetX, pointerId, button }) => {
    if (button) return;
    canvas.setPointerCapture(pointerId);
    set({ drag: [offsetX, offsetX], hover: offsetX });
  });
  canvas.addEventListener("pointermove", ({ offsetX }) =>
    set({ hover: offsetX, drag: state.drag && [state.drag[0], offsetX] }),
  );
  canvas.addEventListener("pointerup", () => {
    const [from, to] = state.drag?.toSorted((one, other) => one - other) ?? [0, 0];
    set({
      drag: undefined,
      ...(to - from > LEAST_DRAG_PX && { zoom: [Math.max(0, valueAt(from)), Math.max(valueAt(to), 1e-3)] }),
    });
  });
  canvas.addEventListener("pointercancel", () => set({ drag: undefined, hover: undefined }));
  canvas.addEventListener("mouseleave", () => set({ hover: undefined }));
  canvas.addEventListener("dblclick", () => set({ zoom: undefined }));

  /** @param {Trace} trace */
  function show(trace) {
    element.trace = trace;
    set({});
  }

  return { element, show };
}

/** @param {Trace["scale"]} scale @param {number} top */
function heightAxis(scale, top) {
  if (scale !== "log") return { range: [scale === "signed" ? -top : 0, top] };
  const highest = Math.log10(top) + 0.2;
  const ticks = Array.from({ length: DECADES }, (_, at) => Math.floor(highest) - at);
  return { range: [highest - DECADES, highest], ticks, shown: (/** @type {number} */ power) => Number(`1e${power}`) };
}

/** The point under the pointer. In a spectrum, a peak beside it is meant. @param {number[][]} points @param {number} pixel @param {boolean} toPeak */
function pointed(points, pixel, toPeak) {
  const peak = toPeak ? placeOfLeast(points.map(([x, y]) => (Math.abs(x - pixel) <= SNAP_PX ? y : NaN))) : -1;
  return peak < 0 ? placeOfLeast(points.map(([x, y]) => (Number.isFinite(y) ? Math.abs(x - pixel) : NaN))) : peak;
}

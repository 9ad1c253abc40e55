import { AXIS, GRID } from "../charts/palette.js";
import { ticks } from "./scales.js";
import { stroke, write, writeUpward } from "./surface.js";

/** @typedef {{label: string, range: number[], ticks?: number[], shown?: (tick: number) => number}} Axis */
/** @typedef {(x: number, y: number | null) => number[]} Place From values to pixels. */

export const MARGIN = { left: 52, right: 14, top: 8, bottom: 34 };

/**
 * Draw labelled axes round an area, and then its content, clipped.
 * @param {import("./surface.js").Pen} pen
 * @param {{left: number, top: number, right: number, bottom: number}} area
 * @param {Axis} x Without a label it gets no numbers either.
 * @param {Axis} y
 * @param {(place: Place) => void} content
 */
export function drawGraph(pen, { left, top, right, bottom }, x, y, content) {
  const share = (/** @type {number} */ value, /** @type {Axis} */ { range }) =>
    (value - range[0]) / (range[1] - range[0]);
  /** @type {Place} */
  const place = (across, up) => [
    left + share(across, x) * (right - left),
    bottom - share(up ?? NaN, y) * (bottom - top),
  ];
  const number = (/** @type {number} */ value) => String(value).replace("-", "−");
  for (const value of x.ticks ?? ticks(x.range, (right - left) / 55)) {
    const across = Math.round(place(value, 0)[0]);
    rule(pen, across, top, 1, bottom - top, value);
    if (x.label) write(pen, number(value), across, bottom + 11);
  }
  for (const value of y.ticks ?? ticks(y.range, (bottom - top) / 26)) {
    const down = Math.round(place(0, value)[1]);
    rule(pen, left, down, right - left, 1, value);
    write(pen, number(y.shown?.(value) ?? value), left - 5, down, "right");
  }
  pen.strokeStyle = AXIS;
  pen.lineWidth = 1;
  pen.strokeRect(Math.round(left) + 0.5, Math.round(top) + 0.5, Math.round(right - left), Math.round(bottom - top));
  write(pen, x.label, (left + right) / 2, bottom + 26);
  writeUpward(pen, y.label, left - 42, (top + bottom) / 2);
  pen.save();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  content(place);
  pen.restore();
}

/** The whole surface, less room for the labels. @param {number} width @param {number} height */
export const wholeArea = (width, height) => ({
  ...MARGIN,
  right: width - MARGIN.right,
  bottom: height - MARGIN.bottom,
});

/** @param {import("./surface.js").Pen} pen @param {number[][]} ends @param {string} colour */
export function dashed(pen, ends, colour) {
  pen.setLineDash([5, 4]);
  stroke(pen, ends, colour);
  pen.setLineDash([]);
}

/** @type {(pen: CanvasRenderingContext2D, x: number, y: number, width: number, height: number, value: number) => void} */
function rule(pen, x, y, width, height, value) {
  pen.fillStyle = value === 0 ? AXIS : GRID;
  pen.fillRect(x, y, width, height);
}

// The cursor's line and dots. They lie over a plot, so that moving them draws none of its curves again.

import { fill, svg } from "../core/dom.js";

/** @typedef {{x: number | null, y: number | null, colour?: string, yaxis?: string}} Spot On a polar plot, the angle and the radius. */
/** @typedef {{x?: number | null, y?: number | null, spots?: Spot[]}} Marks A line up the plot, a line across it, and dots. */

/**
 * Where values lie on a drawn plot, in pixels. It reads plotly.js's own layout, so that it holds after a zoom.
 * @param {any} layout
 */
export function frameOf(layout) {
  const polar = layout.polar?._subplot;
  const { l: left, t: top, w: width, h: height } = layout._size;
  /** @type {(axis: any, value: number | null | undefined) => number} */
  const along = (axis, value) => (value == null || !axis ? NaN : axis._offset + axis.d2p(value));
  /** @type {(axis: any, pixel: number) => boolean} */
  const within = (axis, pixel) => pixel >= axis?._offset - 1 && pixel <= axis._offset + axis._length + 1;
  const yaxisOf = (name = "y") => layout[`yaxis${name.slice(1)}`];

  /** @param {Spot} spot @returns {number[]} */
  function place({ x, y, yaxis }) {
    if (!polar) return [along(layout.xaxis, x), along(yaxisOf(yaxis), y)];
    const { angularaxis, radialaxis } = layout.polar;
    const [low, high] = radialaxis.range;
    const angle =
      ((angularaxis.rotation + (angularaxis.direction === "clockwise" ? -1 : 1) * (x ?? NaN)) * Math.PI) / 180;
    const radius = (polar.radius * ((y ?? NaN) - low)) / (high - low);
    return [polar.cx + radius * Math.cos(angle), polar.cy - radius * Math.sin(angle)];
  }

  /** @param {Spot} spot */
  function shows(spot) {
    const [x, y] = place(spot);
    if (polar) return Math.hypot(x - polar.cx, y - polar.cy) <= polar.radius;
    return within(layout.xaxis, x) && within(yaxisOf(spot.yaxis), y);
  }

  /** @param {number[]} pixel */
  const holds = ([x, y]) =>
    polar
      ? Math.hypot(x - polar.cx, y - polar.cy) <= polar.radius
      : x >= left && x <= left + width && y >= top && y <= top + height;

  return { place, shows, holds, left, top, width, height, centre: polar && [polar.cx, polar.cy] };
}

/** @typedef {ReturnType<typeof frameOf>} Frame */

/** @param {SVGElement} layer @param {Frame} frame @param {Marks} marks */
export function drawMarks(layer, { place, shows, holds, left, top, width, height, centre }, marks) {
  /** @type {(from: number[], to: number[]) => SVGElement} */
  const line = ([x1, y1], [x2, y2]) => svg("line", { x1, y1, x2, y2 });
  const [x, y] = centre ? [NaN, NaN] : place({ x: marks.x ?? null, y: marks.y ?? null });
  const spots = (marks.spots ?? []).filter(shows);
  fill(
    layer,
    holds([x, top]) && line([x, top], [x, top + height]),
    holds([left, y]) && line([left, y], [left + width, y]),
    centre && spots.map((spot) => line(centre, place(spot))),
    spots.map((spot) => svg("circle", { cx: place(spot)[0], cy: place(spot)[1], r: 4.5, fill: spot.colour })),
  );
}

// A vector with its acceptance region, and how near to the edge it has come.

import { dashed, drawGraph, wholeArea } from "../../canvas/graph.js";
import { ticks } from "../../canvas/scales.js";
import { dot, stroke, write } from "../../canvas/surface.js";
import { polarPainter } from "../../canvas/vectors.js";
import { ALERT, colour, faint, GRID, INK, MUTED } from "../../charts/palette.js";
import { mountOf, scaleOf } from "../../core/conventions.js";

const REGION = colour(2);
const VECTOR = colour(0);

/** @param {number} size */
function fullScale(size) {
  const [, step] = ticks([0, size], 4);
  return step * Math.ceil((1.02 * size) / step);
}

/**
 * @param {Api.RegionTrace} trace @param {Api.RegionPoint} point @param {Api.RigConfig | null} config
 * @returns {import("../../canvas/surface.js").Painter}
 */
export function regionPainter({ probe, unit }, point, config) {
  const { factor } = scaleOf(unit);
  const scale = fullScale(factor * Math.max(point.amplitude_pp ?? 0, ...point.outline_pp) || 1);
  const empty = { name: probe, unit, colour: VECTOR, rpm: [], amplitude_pp: [], phase_lag_deg: [] };
  return polarPainter(empty, mountOf(config, probe), scale, (pen, place) => {
    const at = (/** @type {number | null} */ size, /** @type {number | null} */ lag) =>
      place(size === null ? null : size * factor, lag);
    const corners = point.outline_pp.map((size, index) => at(size, point.outline_lag_deg[index]));
    if (corners.length) {
      stroke(pen, [...corners, corners[0]], REGION, 1.5);
      pen.fillStyle = faint(REGION);
      pen.fill();
      dot(pen, at(point.expected_pp, point.expected_lag_deg), REGION, 2.5);
    }
    const [tip, tone] = [at(point.amplitude_pp, point.phase_lag_deg), Number(point.share) > 1 ? ALERT : VECTOR];
    stroke(pen, [place(0, 0), tip], tone, 1.5);
    dot(pen, tip, tone, 3.5);
    write(pen, "● Measured", 8, 10, "left", tone);
    write(pen, corners.length ? "● Region" : "Not judged", 8, 26, "left", corners.length ? REGION : MUTED);
  });
}

/**
 * @param {Api.RegionPoint[]} points @param {number} chosen @param {boolean} live Counts time back from now.
 * @returns {import("../../canvas/surface.js").Painter}
 */
export const sharePainter = (points, chosen, live) => (pen, width, height) => {
  const times = points.map((each) => each.time_s - (live ? points[points.length - 1].time_s : 0));
  const shares = points.map((each) => (each.share === null ? null : 100 * each.share));
  const whole = wholeArea(width, height);
  const split = whole.top + 0.3 * (whole.bottom - whole.top);
  const time = { label: "Time (s)", range: [Math.min(times[0], live ? -20 : 0), times[times.length - 1]] };
  /** @param {(number | null)[]} values @param {string} tone @param {import("../../canvas/graph.js").Place} place */
  const draw = (values, tone, place) => {
    const line = values.map((value, at) => place(times[at], value));
    stroke(pen, line, tone, 1.5);
    dot(pen, line[chosen], INK, 4);
  };
  const speeds = points.map((each) => each.rpm);
  const speed = { label: "rpm", range: [0, fullScale(Math.max(...speeds))] };
  drawGraph(pen, { ...whole, bottom: split - 7 }, { ...time, label: "" }, speed, (place) => draw(speeds, MUTED, place));
  const top = fullScale(Math.max(120, ...shares.map(Number)));
  drawGraph(pen, { ...whole, top: split + 7 }, time, { label: "Change (% of region)", range: [0, top] }, (place) => {
    pen.fillStyle = GRID;
    shares.forEach((share, at) => {
      if (share !== null) return;
      const [[left, high], [right, low]] = [
        place(times[at - 1] ?? times[at], top),
        place(times[at + 1] ?? times[at], 0),
      ];
      pen.fillRect(left, high, right - left, low - high);
    });
    const [x, y] = place(time.range[1], 100);
    dashed(pen, [place(time.range[0], 100), [x, y]], ALERT);
    write(pen, "Edge of the region", x - 4, y - 8, "right", ALERT);
    if (shares.includes(null)) write(pen, "Shaded: not judged", whole.left + 6, place(0, top)[1] + 10, "left");
    draw(shares, VECTOR, place);
  });
};

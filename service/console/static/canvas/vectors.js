// The live Bode and polar plots.

import { flaggedIn, phaseLine, polarLabels, polarPoint, shownPhases } from "../charts/curves.js";
import { ALERT, AXIS, GRID, INK, MUTED, TRIP } from "../charts/palette.js";
import { countsLag, scaled, scaleOf, shownPhase } from "../core/conventions.js";
import { fixed } from "../core/format.js";
import { dashed, drawGraph, wholeArea } from "./graph.js";
import { ticks } from "./scales.js";
import { cross, dot, rotationArrow, stroke, write } from "./surface.js";

/** @typedef {import("../charts/curves.js").Curve} Curve */
/** @typedef {{rpm: number, amplitude_pp: number, phase_lag_deg: number}} Cursor A probe's vector at this moment. */
/** @typedef {Curve & {cursor?: Cursor}} LiveCurve */
/** @typedef {import("./surface.js").Pen} Pen */

/**
 * @param {LiveCurve[]} curves
 * @param {number} topRpm
 * @param {number} scale
 * @param {Api.ProbeLevels} probe Gives the unit of all the curves, and the levels.
 * @returns {import("./surface.js").Painter}
 */
export const bodePainter = (curves, topRpm, scale, probe) => (pen, width, height) => {
  const whole = wholeArea(width, height);
  const split = whole.top + 0.36 * (whole.bottom - whole.top);
  const { factor, unit } = scaleOf(probe.unit);
  const [toPp, band] = probe.measure === "rms" ? [2 * Math.SQRT2 * factor, "rms, as a sine"] : [factor, "direct"];
  const speed = { label: "Speed (rpm)", range: [0, topRpm] };
  const phase = {
    label: countsLag() ? "Lag (°)" : "Lead (°)",
    range: countsLag() ? [360, 0] : [0, 360],
    ticks: [0, 180, 360],
  };
  drawGraph(pen, { ...whole, bottom: split - 7 }, { ...speed, label: "" }, phase, (place) => {
    for (const curve of curves) {
      const [{ x, y }, phases] = [phaseLine(curve.rpm, curve.phase_lag_deg), shownPhases(curve.phase_lag_deg)];
      trace(
        pen,
        curve,
        x.map((rpm, at) => place(rpm, y[at])),
        (at) => place(curve.rpm[at], phases[at]),
      );
      if (curve.cursor) cursor(pen, place(curve.cursor.rpm, shownPhase(curve.cursor.phase_lag_deg)), curve.colour);
    }
  });
  drawGraph(pen, { ...whole, top: split + 7 }, speed, { label: `1X (${unit} pp)`, range: [0, scale] }, (place) => {
    /** @type {[string, number, string, number][]} */
    const levels = [
      [`Alert (${band})`, probe.alert * toPp, ALERT, 8],
      [`Trip (${band})`, probe.trip * toPp, TRIP, -7],
    ];
    for (const [name, size, colour, below] of levels.filter((each) => each[1] < scale)) {
      const [x, y] = place(topRpm, size);
      dashed(pen, [place(0, size), [x, y]], colour);
      write(pen, name, x - 4, y + below, "right", colour);
    }
    for (const curve of curves) {
      const points = scaled(curve.amplitude_pp, curve.unit).map((size, at) => place(curve.rpm[at], size));
      trace(pen, curve, points, (at) => points[at]);
      if (curve.cursor) cursor(pen, place(curve.cursor.rpm, curve.cursor.amplitude_pp * factor), curve.colour);
    }
  });
};

/**
 * @param {LiveCurve} curve
 * @param {import("../core/conventions.js").Mount} mount
 * @param {number} scale
 * @param {(pen: Pen, place: (size: number | null, lagDeg: number | null) => number[]) => void} [overlay]
 * @returns {import("./surface.js").Painter}
 */
export const polarPainter = (curve, mount, scale, overlay) => (pen, width, height) => {
  const { factor, unit } = scaleOf(curve.unit);
  const radius = Math.min(width / 2 - 30, height / 2 - (mount.probeDeg % 90 ? 18 : 30));
  const place = (/** @type {number | null} */ size, /** @type {number | null} */ lagDeg) => {
    const [right, up] = polarPoint(((size ?? NaN) / scale) * radius, lagDeg ?? NaN, mount);
    return [width / 2 + right, height / 2 - up];
  };
  for (const ring of new Set([...ticks([0, scale], 3).slice(1), scale])) {
    pen.beginPath();
    pen.arc(width / 2, height / 2, (ring / scale) * radius, 0, 2 * Math.PI);
    pen.strokeStyle = ring === scale ? AXIS : GRID;
    pen.lineWidth = 1;
    pen.stroke();
    if (ring < scale) write(pen, String(ring), width / 2 + 3, height / 2 + (ring / scale) * radius - 6, "left");
  }
  for (let lagDeg = 0; lagDeg < 360; lagDeg += 30) {
    stroke(pen, [place(0, 0), place(scale, lagDeg)], lagDeg ? GRID : AXIS);
    const [x, y] = place(scale * (1 + (lagDeg ? 15 : 22) / radius), lagDeg);
    if (lagDeg % 90 === 0) write(pen, `${shownPhase(lagDeg)}°`, x, Math.max(6, y), "center", lagDeg ? MUTED : INK);
  }
  stroke(pen, [place(scale * (1 - 4 / radius), 0), place(scale * (1 + 8 / radius), 0)], MUTED, 5);
  write(pen, "Full scale", 8, height / 2 - 6 + radius, "left");
  write(pen, `${Number(scale.toPrecision(6))} ${unit} pp`, 8, height / 2 + 8 + radius, "left");
  rotationArrow(pen, width - 22, height - 20, mount.rotation);
  const sizes = scaled(curve.amplitude_pp, curve.unit);
  const points = sizes.map((size, at) => place(size, curve.phase_lag_deg[at]));
  trace(pen, curve, points, (at) => points[at]);
  for (const at of polarLabels({ ...curve, amplitude_pp: sizes }, (64 / radius) * scale)) {
    const [x, y] = points[at];
    // Near the rim a label goes inward, clear of the angles.
    const side = Number(sizes[at]) > 0.7 * scale ? -1 : 1;
    const [right, down] = [side * Math.sign(x - width / 2), side * Math.sign(y - height / 2)];
    dot(pen, points[at], INK, 2);
    write(pen, fixed(curve.rpm[at]), x + 5 * right, y + 8 * down, right < 0 ? "right" : "left", INK);
  }
  overlay?.(pen, place);
  if (curve.cursor) cursor(pen, place(curve.cursor.amplitude_pp * factor, curve.cursor.phase_lag_deg), curve.colour);
};

/** @param {Pen} pen @param {Curve} curve @param {number[][]} points @param {(index: number) => number[]} placeOf */
function trace(pen, curve, points, placeOf) {
  // Two hairlines look like one bold line, whose cost would grow with the run.
  stroke(pen, points, curve.colour);
  pen.translate(0.5, 0.5);
  pen.stroke();
  pen.translate(-0.5, -0.5);
  for (const at of flaggedIn(curve)) cross(pen, placeOf(at), curve.colour);
}

/** @param {Pen} pen @param {number[]} point @param {string} colour */
function cursor(pen, point, colour) {
  dot(pen, point, INK, 5);
  dot(pen, point, colour, 3.5);
}

// A vector against speed, as Bode and polar plots take it.

import { clockwiseDeg, shownPhase } from "../core/conventions.js";

/**
 * @typedef {object} Curve
 * @property {string} name
 * @property {string} unit
 * @property {string} colour
 * @property {number[]} rpm
 * @property {(number | null)[]} amplitude_pp
 * @property {(number | null)[]} phase_lag_deg Empty where there is no phase.
 * @property {(number | null)[] | null} [error_pp]
 * @property {string[][]} [flags]
 * @property {(number | null)[]} [unwrapped_lag_deg] Drawn in place of the phase, where it is given.
 * @property {number[]} [time_s] Drawn in place of the speed, where it is given.
 * @property {string[]} [remarks] Follow the speed in each point's hover.
 * @property {{first: number, last: number, dash?: string}[]} [parts] Ranges of points, each with its own dash.
 * @property {boolean} [sparse] The line goes on across points without a reading, such as those of another channel.
 * @property {number} [width]
 * @property {string} [dash]
 * @property {boolean} [dots] Points in place of a line.
 */

/** @param {Api.ChannelPoints} channel @param {number} order @param {string} colour @returns {Curve} */
export function curveOf({ name, unit, points }, order, colour, hasPhase = true) {
  const vectors = points.map((point) => (order === 1 ? point : point.orders.find((each) => each.order === order)));
  const rpm = points.map((point) => point.rpm);
  return {
    name,
    unit,
    colour,
    rpm,
    amplitude_pp: vectors.map((vector) => vector?.amplitude_pp ?? null),
    phase_lag_deg: hasPhase ? vectors.map((vector) => vector?.phase_lag_deg ?? null) : [],
    // A low amplitude is judged on 1X, and says nothing of the other orders.
    flags: points.map((point) => point.flags.filter((flag) => order === 1 || flag !== "low_amplitude")),
    dots: isOneSpeed(rpm),
  };
}

/** @param {number[]} speeds */
export const isOneSpeed = (speeds) => speeds.length > 0 && speeds.every((rpm) => Math.abs(rpm / speeds[0] - 1) < 0.02);

/** `Math.max(...values)` would overflow the stack on a long run. @param {(number | null)[]} values */
export const largest = (values) =>
  values.reduce((/** @type {number} */ most, value) => Math.max(most, value ?? most), -Infinity);

/** The place of the least value, or -1 where none is a number. @param {number[]} values */
export const placeOfLeast = (values) =>
  values.reduce((best, value, at) => (value < (values[best] ?? Infinity) ? at : best), -1);

/** @param {{flags?: string[][]}} curve */
export const flaggedIn = (curve) => (curve.flags ?? []).flatMap((flags, index) => (flags.length ? [index] : []));

/** @template Value @param {Value[]} values @param {number[]} indices */
export const picked = (values, indices) => indices.map((index) => values[index]);

/** @param {(number | null)[]} lagsDeg */
export const shownPhases = (lagsDeg) => lagsDeg.map((lag) => (lag === null ? null : shownPhase(lag)));

/** Phase as the lab counts it, with the pen lifted where it wraps. @param {number[]} along @param {(number | null)[]} lagsDeg */
export function phaseLine(along, lagsDeg) {
  const line = { x: /** @type {number[]} */ ([]), y: /** @type {(number | null)[]} */ ([]) };
  shownPhases(lagsDeg).forEach((phase, index) => {
    const before = line.y.at(-1);
    if (phase !== null && before != null && Math.abs(phase - before) > 180) {
      line.x.push(along[index]);
      line.y.push(null);
    }
    line.x.push(along[index]);
    line.y.push(phase);
  });
  return line;
}

/**
 * Where a vector lies on a polar plot, with zero at the probe and lag against rotation: [right, up].
 * @param {number} size
 * @param {number} lagDeg
 * @param {import("../core/conventions.js").Mount} mount
 */
export function polarPoint(size, lagDeg, { probeDeg, rotation }) {
  const angle = ((probeDeg + clockwiseDeg(lagDeg, rotation)) * Math.PI) / 180;
  return [size * Math.sin(angle), size * Math.cos(angle)];
}

/** Indices worth a speed label: the first, then each that is clear of the others. @param {number[][]} places @param {number} clearance */
export function labelled(places, clearance, first = 0) {
  const chosen = places.length ? [first] : [];
  places.forEach(([x, y], index) => {
    if (chosen.every((other) => Math.hypot(x - places[other][0], y - places[other][1]) > clearance)) chosen.push(index);
  });
  return chosen;
}

/** The points of a polar curve that get a speed label, beginning with the peak. @param {Curve} curve @param {number} clearance */
export function polarLabels(curve, clearance) {
  const mount = { probeDeg: 0, rotation: "ccw" };
  const places = curve.amplitude_pp.map((size, at) => polarPoint(size ?? NaN, curve.phase_lag_deg[at] ?? NaN, mount));
  const peak = curve.amplitude_pp.indexOf(largest(curve.amplitude_pp));
  return peak < 0 ? [] : labelled(places, clearance, peak);
}

// A run's vectors as curves, and as a table at the cursor.

import { drawnPhases } from "../../charts/bode.js";
import { isOneSpeed, shownPhases } from "../../charts/curves.js";
import { phaseWord } from "../../charts/hover.js";
import { colour } from "../../charts/palette.js";
import { scaled, scaleOf } from "../../core/conventions.js";
import { fill, h } from "../../core/dom.js";
import { DASH, figure, phase, words } from "../../core/format.js";
import { badge, box, hint, panel, table } from "../../ui/panels.js";

/** @typedef {import("./cursor.js").Cursor} Cursor */
/** @typedef {import("../../charts/curves.js").Curve} Curve */

/** Where a run goes both ways, its way down is dashed. @param {Cursor} cursor @param {Api.ChannelVectors} channel @param {number} order @returns {Curve} */
export function curveAt(cursor, channel, order, unwrapped = false) {
  const { rpm, legs, channels } = cursor.points;
  const vectors = channel.orders.find((each) => each.order === order) ?? channel.orders[0];
  const parts = legs.map(({ direction, first_point, point_count }) => ({
    first: Math.max(0, first_point - 1),
    last: first_point + point_count - 1,
    dash: direction === "down" ? "dash" : undefined,
  }));
  return {
    name: channel.name,
    unit: channel.unit,
    colour: colour(channels.indexOf(channel)),
    rpm,
    amplitude_pp: vectors.amplitude_pp,
    phase_lag_deg: vectors.phase_lag_deg,
    // A low amplitude is judged on 1X, and says nothing of the other orders.
    flags: channel.flags.map((flags) => flags.filter((flag) => order === 1 || flag !== "low_amplitude")),
    dots: !cursor.byTime && isOneSpeed(rpm),
    sparse: true,
    ...(unwrapped && { unwrapped_lag_deg: vectors.unwrapped_lag_deg }),
    ...(cursor.byTime && { time_s: cursor.times }),
    ...(goesBothWays(cursor) && { parts, remarks: rpm.map((_, at) => cursor.wayAt(at)) }),
  };
}

/** @param {Cursor} cursor */
export const goesBothWays = (cursor) => cursor.points.legs.length > 1 && Boolean(cursor.wayAt(0));

/** Where each point of these curves lies on a Bode plot. @param {Curve[]} curves */
export function bodeSpots(curves) {
  const drawn = curves.map((curve) => ({
    curve,
    sizes: scaled(curve.amplitude_pp, curve.unit),
    phases: drawnPhases(curve),
  }));
  return (/** @type {number} */ at) =>
    drawn.flatMap(({ curve: { time_s, rpm, colour }, sizes, phases }) => [
      { x: (time_s ?? rpm)[at], y: sizes[at], colour },
      { x: (time_s ?? rpm)[at], y: phases[at] ?? null, colour, yaxis: "y2" },
    ]);
}

/** The same on a polar plot. @param {Curve} curve */
export function polarSpots({ amplitude_pp, phase_lag_deg, unit, colour }) {
  const [sizes, phases] = [scaled(amplitude_pp, unit), shownPhases(phase_lag_deg)];
  return (/** @type {number} */ at) => [{ x: phases[at], y: sizes[at], colour }];
}

/** Such as "192 ∠ 87°". @param {number | null | undefined} sizePp @param {number | null | undefined} lagDeg @param {string} unit */
export const vectorCell = (sizePp, lagDeg, unit) =>
  sizePp == null ? DASH : figure(sizePp * scaleOf(unit).factor) + (lagDeg == null ? "" : ` ∠ ${phase(lagDeg)}`);

/** @param {string} color @param {string} name */
export const keyed = (color, name) =>
  h("span", { class: "keyed clipped", title: name, style: `--key: ${color}` }, name);

/** Every probe's direct amplitude, 1X, one further order and gap. @param {Cursor} cursor */
export function vectorsPanel(cursor) {
  const { channels, compensated } = cursor.points;
  const { order } = cursor.choices;
  const tracked = channels[0].orders.map((each) => each.order);
  const orders = [1, order === 1 ? 2 : order].filter((each) => tracked.includes(each));
  const units = [...new Set(channels.map((each) => scaleOf(each.unit).unit))];
  const hasDirect = channels.some((each) => each.direct_pp.some((value) => value !== null));
  const isShaft = (/** @type {Api.ChannelVectors} */ each) => each.unit === "µm";
  const hasGap = channels.some((each) => isShaft(each) && each.mean.some((value) => value !== null));
  const headers = [
    "Probe",
    units.length > 1 && "Unit",
    hasDirect && "Direct#",
    ...orders.map((each) => `${each}X#`),
    hasGap && "Gap#",
  ];
  const content = box("cursor-table");
  cursor.follow(() => {
    const { at } = cursor;
    const rows = channels.map((channel, index) => {
      const { name, unit, flags, mean } = channel;
      const vectors = orders.map((wanted) => channel.orders[tracked.indexOf(wanted)]);
      const doubts = flags[at].map(words).join(", ");
      return [
        box("probe-name", keyed(colour(index), name), doubts && h("span", { class: "hint" }, `× ${doubts}`)),
        units.length > 1 && scaleOf(unit).unit,
        hasDirect && directCell(channel, at),
        ...vectors.map((each) => vectorCell(each.amplitude_pp[at], each.phase_lag_deg[at], unit)),
        hasGap && (isShaft(channel) ? vectorCell(mean[at], null, unit) : DASH),
      ].filter((cell) => cell !== false);
    });
    fill(content, table(headers.filter(Boolean), rows));
  });
  const angle = channels[0].orders[0].phase_lag_deg.length ? ` ∠ ${phaseWord()}` : "";
  const key = `${units.length > 1 ? "" : `${units[0]} `}pp${angle}, ${compensated ? "orders compensated" : "uncompensated"}`;
  return panel({ title: "At the cursor", tools: hint(key), class: "plot" }, content);
}

/** @param {Api.ChannelVectors} channel @param {number} at */
function directCell({ direct_pp, unit, levels }, at) {
  const text = vectorCell(direct_pp[at], null, unit);
  const passes = (/** @type {number | null | undefined} */ level) =>
    levels?.measure === "pp" && level && Number(direct_pp[at]) >= level;
  if (passes(levels?.trip)) return h("span", { title: "Above the trip level" }, badge("bad", text));
  return passes(levels?.alert) ? h("span", { title: "Above the alert level" }, badge("warn", text)) : text;
}

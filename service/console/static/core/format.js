// Numbers as text. What is not known is a dash.

import { context } from "./context.js";
import { recounted, scaleOf, shownPhase, wrapped } from "./conventions.js";

/** @typedef {number | null | undefined} Maybe */

export const DASH = "—";

/** @param {Maybe} value */
export const fixed = (value, decimals = 0) =>
  value == null ? DASH : (Number(value.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");

/** To so many significant digits, but never rounding away whole numbers. @param {Maybe} value */
export function figure(value, digits = 3) {
  if (!value) return fixed(value);
  const power = Math.floor(Math.log10(Math.abs(value)));
  return power < -4 || power > 8 ? value.toExponential(digits - 1) : fixed(value, Math.max(0, digits - 1 - power));
}

/** @param {Maybe} value @param {string} [unit] */
export function amplitude(value, unit, measure = "pp") {
  const scale = scaleOf(unit);
  return value == null ? DASH : `${figure(value * scale.factor)} ${scale.unit} ${measure}`;
}

/** @param {number} deg */
const degrees = (deg, decimals = 0) => `${wrapped(Number(deg.toFixed(decimals))).toFixed(decimals)}°`;

/** @param {Maybe} lagDeg */
export const phase = (lagDeg) => (lagDeg == null ? DASH : degrees(shownPhase(lagDeg)));

/** @param {Maybe} angleDeg Against rotation, as the API gives it. */
export const rotorAngle = (angleDeg) => (angleDeg == null ? DASH : degrees(recounted(angleDeg), 1).replace(".0", ""));

/** @param {number} massG */
export const grams = (massG) => `${Number(massG.toPrecision(4))} g`.replace("-", "−");

/** @param {Maybe[]} ends @param {(value: Maybe) => string} [format] */
export const range = ([low, high], format = fixed) => (low == null ? DASH : `${format(low)} to ${format(high)}`);

/** @param {number} value @param {number[] | null} ends */
const halfWidth = (value, ends) => (ends ? Math.max(Math.abs(ends[1] - ends[0]) / 2, 1e-6 * Math.abs(value)) : 0);

/** The half-width keeps one digit, or two if the first is a 1, as in service/display.py. @param {number} half */
const decimalsFor = (half) => Math.max(0, -Math.floor(Math.log10(half / 2) + 1e-9));

/**
 * A value and half the width of its interval, to the digits that the interval allows. That half is rounded up.
 * @param {number} value
 * @param {number[] | null} ends
 */
export function withInterval(value, ends) {
  const half = halfWidth(value, ends);
  if (!half) return figure(value, 4);
  const decimals = decimalsFor(half);
  const steps = Math.max(1, Math.ceil(Number((half * 10 ** decimals).toFixed(6))));
  return `${fixed(value, decimals)} ± ${fixed(steps / 10 ** decimals, decimals)}`;
}

/** @param {number} value @param {number} error */
export const withError = (value, error) => withInterval(value, [value - error, value + error]);

/** The value alone, to the digits that its interval allows. @param {number} value @param {number[]} ends */
export const toInterval = (value, ends) => fixed(value, decimalsFor(halfWidth(value, ends) || 1));

/** @param {Maybe} angleDeg Against rotation. @param {number[] | null} ends */
export const angleWithInterval = (angleDeg, ends) =>
  angleDeg == null ? DASH : `${withInterval(recounted(angleDeg), ends)}°`;

/** @param {number} damage Miner's sum. */
export const lifeShare = (damage) => (damage > 0 && damage < 1e-5 ? "Under 0.001 %" : `${figure(100 * damage, 2)} %`);

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 100) return `${fixed(seconds)} s`;
  return seconds < 6000 ? `${fixed(seconds / 60)} min` : `${fixed(seconds / 3600, 1)} h`;
}

/** Local time, in an order that no country misreads. @param {string} iso */
export const dateTime = (iso) => new Date(iso).toLocaleString("sv-SE");

/** `not_settled` as "Not settled". @param {string} code */
export const words = (code) => code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");

/** The label of a setting's field. @param {string} name */
export const labelOf = (name) => (Object.hasOwn(context.labels ?? {}, name) ? context.labels[name] : words(name));

/**
 * The service names a setting in backticks, and a wrong value by its path in the request. Users know it by its label.
 * @param {string} message
 * @param {ParentNode} [form] Where it has a control of that name, the control's own label is used.
 */
export function withLabels(message, form) {
  const own = (/** @type {string} */ name) => {
    const label = form?.querySelector(`[name="${name}"]`)?.closest("label");
    return label && (label.querySelector("span") ?? label).textContent;
  };
  const quoted = (/** @type {string} */ name) => `“${own(name) ?? labelOf(name)}”`;
  /** @type {(all: string, path: string, name: string, next: string) => string} */
  const place = (_, path, name, next) => {
    if (next === ": " && !own(name ?? "") && !path.endsWith("]")) return ""; // The fault is in several fields together.
    return `${quoted(name)}${next === " = " ? " is " : next}`;
  };
  return message
    .replace(/(?<=^|\. )(?:body|query)((?:\.(\w+)(?:\[\d+\])*)*)( = |: | (?=is ))/g, place)
    .replace(/`(\w+)`/g, (_, name) => quoted(name));
}

/** @param {{id: number, name: string}} run */
export const runTitle = (run) => run.name || `Run ${run.id}`;

/** Where a run comes from. An import is stored under the service's rig, but need not be of it. @param {Api.RunSummary & Partial<Api.Run>} run */
export function runOrigin({ kind, rig, config, retracked_from }) {
  if (kind !== "import") return `${words(kind)} · ${rig}`;
  return `${retracked_from && config ? "Tracked again" : "Imported file"}${config ? ` · read with the config of ${config.name}` : ""}`;
}

/** @param {Api.MountedWeight} weight */
export const place = (weight) =>
  `${weight.hole ? `hole ${weight.hole} (${rotorAngle(weight.angle_deg)})` : rotorAngle(weight.angle_deg)} of ${weight.plane}`;

/** @param {Api.MountedWeight[]} weights */
export const weightList = (weights) =>
  weights.map((each) => `${grams(each.mass_g)} at ${place(each)}`).join("; ") || "None";

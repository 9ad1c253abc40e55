// The probe that the monitoring views show. The choice holds from tab to tab.

import { context } from "../../core/context.js";
import { scaleOf } from "../../core/conventions.js";
import { oneOf } from "../run/toolbar.js";

/** @typedef {{name: string, unit: string}} Probe */

/** @type {Probe | undefined} */
let chosen;

/** @type {(one: Probe, other: Probe) => boolean} */
export const sameProbe = (one, other) => one.name === other.name && one.unit === other.unit;

/** @returns {Probe} */
export const chosenProbe = () => chosen ?? context.levels[0];

/** The rig's probes, then others that have readings. @param {Probe[]} others @param {() => void} change */
export function probeChoice(others, change) {
  const all = [...context.levels, ...others, chosenProbe()];
  const probes = all.filter((probe, at) => all.findIndex((each) => sameProbe(each, probe)) === at);
  /** @type {import("../../ui/controls.js").Options} */
  const options = probes.map(({ name, unit }, at) => [
    String(at),
    at < context.levels.length ? name : `${name} (${scaleOf(unit).unit}, not on the rig)`,
  ]);
  return oneOf("Probe", options, String(probes.findIndex((each) => sameProbe(each, chosenProbe()))), (at) => {
    chosen = probes[Number(at)];
    change();
  });
}

/** Choose the rig's first probe again, unless the chosen one is on the rig. */
export function forgetOtherProbe() {
  if (!context.levels.some((each) => sameProbe(each, chosenProbe()))) chosen = undefined;
}

// Alarms in words, the same on a tile, in a banner and on a run's page.

import { h } from "../core/dom.js";
import { amplitude, dateTime, fixed } from "../core/format.js";
import { badge, statusBadge, table } from "./panels.js";

const WORST_FIRST = ["trip", "alert", "region"];

/** @template {Api.Alarm} Alarm @param {Alarm[]} alarms */
export function worstFirst(alarms) {
  const rank = (/** @type {Alarm} */ alarm) => WORST_FIRST.indexOf(alarm.kind);
  const share = (/** @type {Alarm} */ alarm) => (alarm.peak ?? 0) / (alarm.limit ?? 1);
  return [...alarms].sort((a, b) => rank(a) - rank(b) || share(b) - share(a));
}

/** @param {Api.Alarm} alarm @returns {import("./panels.js").Tone} */
export const alarmTone = (alarm) => (alarm.kind === "trip" ? "bad" : "warn");

/** @param {Api.Alarm} alarm */
export const alarmName = (alarm) =>
  ({ trip: "Tripped", alert: "Alerted", region: `${alarm.order}X left region` })[alarm.kind];

/** @type {Record<string, string>} */
const WITHOUT_PEAK = { probe_not_ok: "Not OK", settling: "Was settling", silent: "May be dead" };

/** @param {Api.Alarm} alarm */
export function alarmPeak(alarm) {
  if (alarm.peak === null) return WITHOUT_PEAK[alarm.cause] ?? "Peak not recorded";
  const prefix = alarm.kind === "region" ? "Δ " : alarm.clipped ? "≥ " : "";
  return prefix + amplitude(alarm.peak, alarm.unit ?? undefined, alarm.measure ?? undefined);
}

/** @param {Api.Alarm} alarm */
export const atSpeed = (alarm) => (alarm.peak_rpm === null ? "" : ` at ${fixed(alarm.peak_rpm)} rpm`);

/** @param {Api.Alarm} alarm */
export const alarmTime = (alarm) => dateTime(alarm.peak_at ?? alarm.at);

/** @param {Api.Alarm} alarm */
const limitOf = (alarm) => amplitude(alarm.limit, alarm.unit ?? undefined, alarm.measure ?? undefined);

/** A run that alerted is never green. @param {{status: string, alarms: Api.Alarm[]}} run */
export function runBadge({ status, alarms }) {
  if (!alarms.length || status === "tripped") return statusBadge(status);
  return status === "completed"
    ? badge("warn", "Completed with alerts")
    : [statusBadge(status), badge("warn", "Alerts")];
}

/** The worst alarm of a run, in one line. @param {Api.Alarm[]} alarms */
export function worstAlarm(alarms) {
  const [worst] = worstFirst(alarms);
  return worst && h("p", { class: "hint", title: worst.message }, `${worst.probe}: ${alarmPeak(worst)}`);
}

/** @param {Api.Alarm[]} alarms */
export const alarmTable = (alarms) =>
  table(
    ["Alarm", "Probe", "Peak#", "Limit#", "Speed (rpm)#", "Time"],
    worstFirst(alarms).map((alarm) => [
      badge(alarmTone(alarm), alarmName(alarm)),
      alarm.probe,
      h("span", { title: alarm.message }, alarmPeak(alarm)),
      limitOf(alarm),
      fixed(alarm.peak_rpm),
      alarmTime(alarm) + (alarm.peak_time_s === null ? "" : `, ${fixed(alarm.peak_time_s, 1)} s into the run`),
    ]),
  );

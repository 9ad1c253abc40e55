// What the operator must know, whichever view is open.

import { send } from "../core/api.js";
import { fill, h, setText } from "../core/dom.js";
import { dateTime } from "../core/format.js";
import { live } from "../core/live.js";
import { go } from "../core/router.js";
import { alarmTime, worstFirst } from "../ui/alarms.js";
import { action, button } from "../ui/controls.js";
import { box, notice } from "../ui/panels.js";
import { siren } from "./alarm.js";

const LOST =
  "This page shows no live data. The rotor may be turning. The Stop button does not work: use the emergency stop. " +
  "Reconnecting…";
const LATE = "The newest sample is too old to show. Close other programs, and check the link to the device.";

/** @param {HTMLElement} root @param {AbortSignal} signal */
export function showBanners(root, signal) {
  let shown = "";
  // The peak changes while an alert lasts. Only its text is replaced, so that a click on the button is not lost.
  const alertText = h("span");
  live.subscribe(() => {
    const { rig, status } = live;
    const byHand = live.lastHeard?.stop_by_hand;
    const late = rig?.age_s != null && !live.readings;
    const waiting = rig && whyNotAcknowledge(rig);
    const alerts = rig && !rig.trip ? rig.alarms.filter((alarm) => !alarm.acknowledged) : [];
    if (alerts.length) setText(alertText, describeAlerts(alerts));
    const changed = alerts.some((alarm) => alarm.kind === "region");
    const facts = JSON.stringify([
      status,
      byHand && [byHand, siren.allowed, siren.silenced],
      late,
      rig?.trip,
      alerts.length > 0,
      changed,
      (rig?.trip || rig?.drive_problem) && waiting,
      rig?.source_problem,
      rig?.drive_problem,
      rig?.storage_problem,
    ]);
    if (facts === shown) return;
    shown = facts;
    fill(
      root,
      byHand && stopByHandBanner(byHand),
      status === "lost" && banner("bad", "Connection lost", LOST),
      rig?.trip && tripBanner(rig.trip, acknowledge("Acknowledge", waiting)),
      alerts.length > 0 && banner("warn", "Alert", alertText, box("row", changed && regionLink(), acknowledgeAlerts())),
      late && banner("warn", "Samples are late", LATE),
      rig?.source_problem && banner("warn", "No samples", rig.source_problem),
      rig?.drive_problem &&
        banner("warn", "Drive", rig.drive_problem, !rig.trip && acknowledge("Reset the drive", waiting)),
      rig?.storage_problem && banner("warn", "Database", rig.storage_problem),
    );
  }, signal);
}

/** "Running down" is said only when the keyphasor shows it. @param {Api.RigState} rig */
function whyNotAcknowledge(rig) {
  if (rig.at_rest) return null;
  return rig.slowing ? "Running down…" : "Not at rest";
}

/** @param {string} message Its first sentence is the order. */
function stopByHandBanner(message) {
  const [order, ...reason] = message.split(". ");
  const sound = siren.allowed
    ? button(siren.silenced ? "Silenced" : "Silence", () => (siren.silenced = true), { disabled: siren.silenced })
    : button("Turn the sound on", () => siren.allow());
  const element = banner("bad", order, reason.join(". "), sound);
  element.classList.add("by-hand");
  return element;
}

/** @param {Api.Trip} trip @param {HTMLElement} control */
function tripBanner(trip, control) {
  const when = `${dateTime(trip.at)}${trip.run_id ? `, run ${trip.run_id}` : ""}`;
  return banner(
    "bad",
    `Tripped: ${trip.cause.replaceAll("_", " ").replace(/ ok$/, " OK")}`,
    `${trip.message} (${when})`,
    control,
  );
}

/** @param {Api.LatchedAlarm[]} alerts */
function describeAlerts(alerts) {
  const [worst, ...others] = worstFirst(alerts);
  const when = `${alarmTime(worst)}${worst.run_id ? `, run ${worst.run_id}` : ""}`;
  const probes = new Set(others.map((alarm) => alarm.probe).filter((probe) => probe !== worst.probe));
  return `${worst.message} (${when})${probes.size ? ` Also ${[...probes].join(", ")}.` : ""}`;
}

/** A run that has ended shows where its vector left. Otherwise the live view does. */
function regionLink() {
  const click = () => {
    const [worst] = worstFirst(live.rig?.alarms.filter((alarm) => alarm.kind === "region") ?? []);
    go(worst?.run_id && worst.run_id !== live.rig?.run_id ? `runs/${worst.run_id}/region` : "monitoring/region");
  };
  return button("Show the region", click);
}

const acknowledgeAlerts = () => action("Acknowledge", () => send("POST", "/rig/alerts/acknowledge"));

/** @param {string} label @param {string | null} obstacle */
const acknowledge = (label, obstacle) =>
  action(obstacle ?? label, () => send("POST", "/rig/acknowledge"), { disabled: Boolean(obstacle) });

/** @param {"bad" | "warn"} tone @param {string} title @param {string | Node} text @param {HTMLElement | false} [control] */
const banner = (tone, title, text, control) =>
  h("div", { class: `banner ${tone}`, role: "alert" }, notice(tone, h("strong", {}, `${title}. `), text), control);

// What `rotorscope check` finds, live. The service judges; this page only shows.

import { get, send } from "../../core/api.js";
import { context, mayOperate } from "../../core/context.js";
import { fill } from "../../core/dom.js";
import { fixed, words } from "../../core/format.js";
import { live } from "../../core/live.js";
import { action } from "../../ui/controls.js";
import { badge, box, facts, heading, messageOf, notice, panel, warningList } from "../../ui/panels.js";
import { gapTile } from "./gap.js";
import { keyphasorPanel } from "./keyphasor.js";

const PAUSE_MS = 250;
const STALE_MS = 2500;
const SPIN_S = 30;
const OF_THE_KEYPHASOR = /^(keyphasor_|rotation_|sample_rate_low|not_turning|casing_unchecked)/;
const OF_THE_DRIVE = /^(drive|tripped)/;

/** An area that is filled again only when its subject changes, so that its buttons and text keep still. */
function steady(className = "stack") {
  const element = box(className);
  let shown = "";
  /** @param {unknown} subject @param {() => import("../../core/dom.js").Child} content */
  const show = (subject, content) => {
    if (shown !== (shown = JSON.stringify(subject))) fill(element, content());
  };
  return { element, show };
}

/** @type {import("../../core/router.js").View} */
export function commissioningView(signal) {
  const tiles = context.config.probes.map(gapTile);
  const keyphasor = keyphasorPanel();
  const [verdict, general, pulses, drive, advice] = [steady("row"), steady(), steady(), steady(), steady()];
  const spin = spinButton();
  let overdue = 0;

  /** @param {Api.LiveCheck | null} check @param {string} [failure] */
  function show(check, failure) {
    const own = new Set(check?.probes.map((probe) => probe.advice));
    /** @type {(area: ReturnType<typeof steady>, belongs: (code: string) => boolean, more?: string) => void} */
    const list = (area, belongs, more) => {
      const [bad, doubtful] = [check?.problems ?? [], check?.warnings ?? []].map((all) =>
        all.filter(({ code, message }) => belongs(code) && !own.has(message)),
      );
      area.show([bad, doubtful, more], () => [
        more && notice("bad", more),
        warningList(bad, "bad"),
        warningList(doubtful),
      ]);
    };
    list(general, (code) => !OF_THE_KEYPHASOR.test(code) && !OF_THE_DRIVE.test(code), failure);
    list(pulses, (code) => OF_THE_KEYPHASOR.test(code));
    list(advice, (code) => OF_THE_DRIVE.test(code));
    tiles.forEach((tile, at) => tile.show(check?.probes[at]));
    keyphasor.show(check);
    const [tone, text] = verdictOf(check);
    verdict.show(text, () => badge(tone, text));
    const state = driveFacts(check);
    drive.show(state, () => facts(state));
    spin.hidden = !live.rig?.can_drive;
    spin.disabled = !mayOperate() || !check?.ok || live.rig?.state !== "idle";
  }

  async function poll() {
    if (!document.hidden) {
      // An old voltage that looks live would mislead someone who is turning a probe.
      overdue = setTimeout(show, STALE_MS, null, "The service is slow to answer, so there are no readings.");
      await get("/rig/check").then(show, (error) => show(null, messageOf(error)));
      clearTimeout(overdue);
    }
    if (!signal.aborted) setTimeout(() => signal.aborted || poll(), PAUSE_MS);
  }

  show(null);
  poll();
  return [
    heading("Check the rig", verdict.element),
    general.element,
    box(
      "gaps",
      tiles.map((tile) => tile.element),
    ),
    box(
      "columns with-side",
      keyphasor.element,
      box("stack", panel("Drive", drive.element, advice.element, box("row", spin)), pulses.element),
    ),
  ];
}

/** @param {Api.LiveCheck | null} check @returns {[import("../../ui/panels.js").Tone, string]} */
function verdictOf(check) {
  if (check?.problems.length) return ["bad", `${check.problems.length} to fix`];
  if (!check?.ok) return ["plain", "No readings"];
  return check.warnings.length
    ? ["warn", `Nothing to fix, ${check.warnings.length} to check`]
    : ["good", "Nothing to fix"];
}

/** @param {Api.LiveCheck | null} check @returns {[string, string][]} */
function driveFacts(check) {
  const setpoint = live.rig?.setpoint_rpm;
  const motor = check?.drive_running ? `Running${setpoint ? `, set to ${fixed(setpoint)} rpm` : ""}` : "Off";
  return [
    ["State", check ? words(check.drive) : "Not known"],
    ["Motor", check?.drive_running == null ? "Not known" : motor],
  ];
}

function spinButton() {
  const { slow_roll_rpm, min_rpm } = context.config.speed;
  const profile = { kind: "hold", rpm: slow_roll_rpm ?? min_rpm, duration_s: SPIN_S, slow_roll: false };
  const start = () => send("POST", "/runs", { profile, name: "Commissioning check" });
  return action(`Start the motor: ${fixed(profile.rpm)} rpm for ${SPIN_S} s`, start);
}

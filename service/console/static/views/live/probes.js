import { colour } from "../../charts/palette.js";
import { context } from "../../core/context.js";
import { countsLag, scaleOf } from "../../core/conventions.js";
import { h, setText } from "../../core/dom.js";
import { dateTime, fixed, phase, words } from "../../core/format.js";
import { live } from "../../core/live.js";
import { alarmName, alarmPeak, alarmTime, alarmTone, atSpeed, worstFirst } from "../../ui/alarms.js";
import { badge, box } from "../../ui/panels.js";

const ALARMS = {
  ok: ["good", "OK"],
  alert: ["warn", "Alert"],
  trip: ["bad", "Trip level"],
  not_ok: ["bad", "Not OK"],
  unknown: ["plain", "No data"],
};
const METER_REACH = 1.15;

/** @param {() => number} chosen @param {(index: number) => void} choose @param {AbortSignal} signal */
export function probeCards(chosen, choose, signal) {
  const cards = context.levels.map((probe, index) => probeCard(probe, index, () => choose(index)));
  live.subscribe(() => cards.forEach((card, at) => card.show(live.readings?.probes[at], at === chosen())), signal);
  return box("probes", ...cards.map((card) => card.element));
}

/** @param {string} time */
const withoutToday = (time) => time.replace(`${dateTime(new Date().toISOString()).split(" ")[0]} `, "");

/**
 * What holds now comes first, unless a latched alarm is worse. A latched probe never shows OK.
 * @param {Api.ProbeState | undefined} state @param {Api.LatchedAlarm | undefined} latched
 */
function condition(state, latched) {
  const now = state?.settling ? ["warn", "Settling"] : ALARMS[state?.alarm ?? "unknown"];
  const outranks = latched && now[0] !== "bad" && (now[0] !== "warn" || latched.kind === "trip");
  return outranks ? [alarmTone(latched), alarmName(latched)] : now;
}

/** @param {Api.ProbeLevels} probe @param {number} index @param {() => void} click */
function probeCard(probe, index, click) {
  const { alert, trip, measure } = probe;
  const { factor, unit } = scaleOf(probe.unit);
  const casing = probe.kind !== "proximity";
  const percent = (/** @type {number} */ size) => `${Math.min(100, (100 * size) / (METER_REACH * trip))}%`;
  const decimals = casing ? Math.max(0, 3 - Math.floor(Math.log10(9 * trip))) : unit === "mil" ? 2 : 1;
  const size = (/** @type {number | null | undefined} */ value) => fixed(value && value * factor, decimals);
  const [direct, once, angle, last] = [0, 1, 2, 3].map(() => h("b"));
  const [alarm, bar, zone] = [badge("plain", ""), h("span", { class: "bar" }), h("span")];
  const [latch, peak] = [h("small", { class: "latch", hidden: true }), h("i", { class: "peak", hidden: true })];
  const mark = (/** @type {string} */ kind, /** @type {number} */ at) =>
    h("i", { class: kind, style: `left: ${percent(at)}` });
  /** @param {string | HTMLElement} label @param {HTMLElement} value @param {string} below */
  const reading = (label, value, below) =>
    h("span", { class: "reading" }, h("small", {}, label), value, h("small", {}, below));
  const band = casing ? ` Above ${probe.low_cut_hz} Hz. The zone is that of the overall velocity (ISO 20816).` : "";
  const title = `Alert at ${size(alert)}, trip at ${size(trip)} ${unit} ${measure}.${band} Click to plot this probe.`;
  const element = h(
    "button",
    { type: "button", class: "probe", style: `--series: ${colour(index)}`, title, click },
    h("span", { class: "name" }, h("strong", {}, probe.name), alarm),
    h(
      "span",
      { class: "readings" },
      reading("Direct", direct, `${unit} ${measure}`),
      reading("1X", once, `${unit} pp`),
      reading(countsLag() ? "Lag" : "Lead", angle, "1X"),
      casing ? reading(zone, last, "mm/s rms") : reading("Gap", last, "V"),
    ),
    h("span", { class: "meter" }, bar, mark("alert", alert), mark("trip", trip), peak),
    latch,
  );

  /** @param {Api.ProbeState | undefined} state @param {boolean} isChosen */
  function show(state, isChosen) {
    const [latched] = worstFirst(live.rig?.alarms.filter((each) => each.probe === probe.name) ?? []);
    const [tone, text] = condition(state, latched);
    const flag = tone === "good" && state?.flags[0];
    latch.hidden = !latched;
    peak.hidden = !latched?.peak || latched.kind === "region";
    if (latched) {
      setText(latch, `${alarmPeak(latched)}${atSpeed(latched)}, ${withoutToday(alarmTime(latched))}`);
      peak.style.left = percent(latched.peak ?? 0);
    }
    setText(alarm, flag ? `OK, ${words(flag).toLowerCase()}` : text);
    alarm.className = `badge ${flag ? "plain" : tone}`;
    element.dataset.tone = tone;
    element.ariaPressed = String(isChosen);
    setText(direct, size(state?.level));
    setText(once, size(state?.amplitude_pp));
    setText(angle, phase(state?.phase_lag_deg));
    setText(last, fixed(casing ? state?.velocity_mm_s_rms : state?.gap_v, 2));
    setText(zone, `Zone ${state?.zone ?? ""}`);
    bar.style.width = percent(state?.level ?? 0);
  }

  return { element, show };
}

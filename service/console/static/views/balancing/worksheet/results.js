// A worksheet's answer: what to mount, what to expect, and what that rests on.

import { get, send } from "../../../core/api.js";
import { context } from "../../../core/context.js";
import { angleSense, scaleOf } from "../../../core/conventions.js";
import { h } from "../../../core/dom.js";
import { amplitude, DASH, fixed, toInterval, weightList } from "../../../core/format.js";
import { redraw } from "../../../core/router.js";
import { button, confirmedAction, operatorOnly } from "../../../ui/controls.js";
import { box, figures, folded, hint, notice, panel, warningList } from "../../../ui/panels.js";
import { workPicture } from "../../../ui/weights-editor.js";
import { instruction, stepPanel } from "../../jobs/step.js";
import { curvePlots } from "../comparison.js";
import { correctionsTable } from "../records.js";
import { compensation, vectorsPanel } from "../vectors.js";

/** These say nothing against a measured result, so they stand with the trim. */
const OF_THE_NEXT_WEIGHTS = ["high_residual", "weights_differ"];

/** @param {Api.Largest} peak */
const sizeOf = (peak, value = peak.amplitude) => amplitude(value, peak.unit, peak.measure ?? "").trim();

/** @param {Api.Largest | null} peak */
export const peakText = (peak) => (peak ? [sizeOf(peak), hint(compensation(peak.compensated))] : DASH);

/** @param {Api.Worksheet} sheet @param {(() => void) | null} verify Adds a verification run to the form. */
export async function results(sheet, verify) {
  const { rounds, step, problem, entries } = sheet;
  const ourRotor = entries.this_rig && sheet.rig === context.config.name;
  const verified = rounds.findLast((round) => round.measured);
  const shown = verified ?? rounds[0];
  const ofTrim = sheet.warnings.filter(({ code }) => verified && OF_THE_NEXT_WEIGHTS.includes(code));
  const last = rounds.at(-1);
  const advice = step && last && (await mountPanel(step, last, rounds.length - 1, ourRotor, verify));
  /** @param {Api.Largest | null} peak */
  const curves = (peak) => peak && { curves: peak.curves, peak, peak_pp_ci95: [0, peak.at_most ?? 0] };
  return [
    problem && notice("warn", h("strong", {}, "There is no advice yet. "), problem),
    ...warningList(sheet.warnings.filter((each) => !ofTrim.includes(each))),
    verified && outcomePanel(rounds[0].before, verified),
    advice && (verified ? folded("Trim further", warningList(ofTrim), advice) : advice),
    shown &&
      curvePlots(
        shown === rounds[0] ? "Baseline" : "Before the trim",
        curves(shown.before),
        curves(shown.predicted),
        curves(shown.measured),
      ),
    vectorsPanel(
      rounds.map((round) => round.vectors),
      ourRotor ? context.config.rotation : "ccw",
      rounds.indexOf(shown),
    ),
  ];
}

/** @param {string} label @param {Api.Largest} peak @returns {[string, string, string]} */
function peakFigure(label, peak) {
  const place = peak.rpm === null ? peak.channel : `${peak.channel} at ${fixed(peak.rpm)} rpm`;
  const title = `${label}, ${compensation(peak.compensated)}`;
  if (peak.at_most === null) return [title, sizeOf(peak), place];
  const { factor, unit } = scaleOf(peak.unit);
  const [likely, most] = [factor * peak.amplitude, factor * peak.at_most];
  const size = `${toInterval(likely, [2 * likely - most, most])} ${unit} ${peak.measure ?? ""}`;
  return [title, size, `At most ${sizeOf(peak, peak.at_most)}`];
}

/** @param {Api.Largest} before @param {Api.WorksheetRound} round */
function outcomePanel(before, { predicted, measured }) {
  if (!measured) return null;
  const change = before.amplitude ? `${fixed(100 * (measured.amplitude / before.amplitude - 1))} %` : DASH;
  return panel(
    "Result",
    figures([
      peakFigure("Peak 1X before", before),
      peakFigure("Predicted", predicted),
      peakFigure("Measured", measured),
      ["Change", change],
    ]),
    hint(
      "A worksheet gives no verdict. Compare the result with your machine's limit. It holds only for the speeds measured.",
    ),
  );
}

/** @param {Api.Step} step @param {Api.WorksheetRound} round @param {number} index @param {boolean} ourRotor @param {(() => void) | null} verify */
async function mountPanel(step, round, index, ourRotor, verify) {
  const { tasks, drawing } = workPicture(step, ourRotor ? null : round.corrections.map((each) => each.plane));
  const start = round.vectors.runs.at(-1)?.label;
  const reference = round.vectors.runs[round.vectors.reference].label;
  return stepPanel(
    `Mount the ${index ? "trim" : "correction"}`,
    drawing,
    hint(
      `Stop the rotor and isolate the drive. Start from the rotor as it was in the last run, “${start}”. Angles count ${angleSense()}.`,
    ),
    h(
      "ul",
      { class: "tasks" },
      tasks.map((task) => h("li", {}, task)),
    ),
    step.remark && instruction(step.remark),
    figures([peakFigure("Peak 1X before", round.before), peakFigure("Predicted", round.predicted)]),
    ourRotor && (await recordInRig(step.weights ?? [])),
    verify && box("row", button("Add the verification run", verify, { class: "primary next", ...operatorOnly() })),
    folded(
      "The ideal weights, with their intervals",
      correctionsTable(round.corrections),
      hint(`Add them to the rotor as it was in “${reference}”. Intervals are at 95 %.`),
    ),
  );
}

/** The rig's later runs record its list, so the user may bring that up to date. @param {Api.MountedWeight[]} weights */
async function recordInRig(weights) {
  /** @type {Api.MountedWeight[]} */
  const listed = (await get("/rig/weights")).weights;
  const words = (/** @type {Api.MountedWeight[]} */ list) => String(list.map((each) => weightList([each])).sort());
  if (words(listed) === words(weights)) return hint("The rig's list of mounted weights has these weights.");
  const question = `Are they mounted? They replace the rig's list, which is now: ${weightList(listed)}.`;
  const record = () => send("PUT", "/rig/weights", { weights }).then(redraw);
  return confirmedAction("Record them in the rig's list", question, record);
}

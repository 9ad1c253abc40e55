// The figures behind a job's steps.

import { angleSense } from "../../core/conventions.js";
import { amplitude, angleWithInterval, figure, fixed, weightList, withInterval, words } from "../../core/format.js";
import { runBadge, worstAlarm } from "../../ui/alarms.js";
import { action } from "../../ui/controls.js";
import { badge, facts, hint, panel, table } from "../../ui/panels.js";
import { runLink } from "../jobs/step.js";
import { compensation } from "./vectors.js";

/** @param {number[]} speeds The lowest and the highest. */
export function speedRange(speeds) {
  const [low, high] = speeds.map((rpm) => fixed(rpm));
  return low === high ? `at ${low} rpm` : `from ${low} to ${high} rpm`;
}

/** @param {string} role */
export const roleName = (role) => ({ warm_up: "warm-up" })[role] ?? role;

/** @param {Api.CorrectionOut[]} corrections */
export function correctionsTable(corrections) {
  const rows = corrections.map((each) => [
    each.plane,
    withInterval(each.mass, each.mass_ci95),
    angleWithInterval(each.angle_deg, each.angle_ci95),
  ]);
  return table(["Plane", "Mass to add (g)#", `Angle ${angleSense()}#`], rows);
}

/** @param {Api.BalancingJob} job */
export function advicePanel(job) {
  const advice = job.status === "open" ? job.recommendation : job.rounds.at(-1)?.recommendation;
  if (!advice) return null;
  const { peak, peak_pp_ci95 } = advice.prediction;
  return panel(
    "The correction, before it is split into holes",
    correctionsTable(advice.corrections),
    facts([
      ["Add this to the rotor as it was in", runLink(advice.reference_run_id)],
      [
        "Peak 1X with the weights in their holes",
        `${amplitude(peak.amplitude_pp, peak.unit)} ${compensation(peak.compensated)}, at most ${amplitude(peak_pp_ci95[1], peak.unit)}`,
      ],
      [
        "Method",
        `${words(advice.method)}${advice.model ? " with the drawing" : ""}, from speeds up to ${fixed(advice.max_measuring_rpm)} rpm`,
      ],
    ]),
    hint("Intervals are at 95 %."),
  );
}

/** @param {Api.BalancingJob} job */
export function gradePanel({ verdict, rounds }) {
  const grade = verdict?.grade;
  if (!grade) return null;
  const share = figure(grade.permissible_g_mm / grade.planes.length);
  const rows = grade.planes.map((each) => [
    each.plane,
    withInterval(each.unbalance_g_mm, each.unbalance_g_mm_ci95),
    share,
  ]);
  const met = badge(
    grade.met ? "good" : "warn",
    `${grade.met ? "Met" : "Not met"}${grade.certain ? "" : ", but too close to be sure"}`,
  );
  const round = rounds.at(-1);
  return panel(
    "Balance grade (ISO 21940-11)",
    table(["Plane", "Residual (g·mm)#", "Permitted (g·mm)#"], rows),
    facts([
      [`G ${grade.grade_mm_s} at ${fixed(grade.service_rpm)} rpm`, met],
      ["Grade reached", `G ${figure(grade.achieved_mm_s, 2)}`],
      round ? ["Verification", round.as_predicted ? "As predicted" : "Not as predicted"] : null,
    ]),
  );
}

/** @param {Api.BalancingJob} job @param {import("../jobs/frame.js").Command | null} command */
export function runsPanel(job, command) {
  const rows = job.runs.map((run) => [
    runLink(run.run_id),
    words(roleName(run.role)),
    [runBadge(run), worstAlarm(run.alarms), hint(run.reason)],
    weightList(run.weights),
    [amplitude(run.peak?.amplitude_pp, run.peak?.unit), run.peak && hint(compensation(run.peak.compensated))],
    run.used ? "Yes" : "No",
    command &&
      run.role !== "warm_up" &&
      job.status === "open" &&
      action(run.used ? "Leave out" : "Use", () => command("PATCH", `/runs/${run.run_id}`, { used: !run.used }), {
        class: "small",
      }),
  ]);
  return (
    rows.length > 0 &&
    panel("Runs", table(["Run", "Role", "Status", "Weights on the rotor", "Peak 1X#", "Used", ""], rows))
  );
}

import { get } from "../../core/api.js";
import { context } from "../../core/context.js";
import { amplitude, fixed, words } from "../../core/format.js";
import { action, form, submitButton } from "../../ui/controls.js";
import { box, warningList, figures, folded, hint, notice, panel, region } from "../../ui/panels.js";
import { describeProfile, profileFields } from "../../ui/profile.js";
import { modelPanels } from "../../ui/rotor-model.js";
import { foreignNotice, jobPage, stepper } from "../jobs/frame.js";
import { instruction, mountStep, rotorPicture, runStep, stepPanel, waitingFor } from "../jobs/step.js";
import { speedPanel } from "../live/speed.js";
import { vectorPanels } from "../live/vectors.js";
import { comparison } from "./comparison.js";
import { advicePanel, gradePanel, roleName, runsPanel, speedRange } from "./records.js";
import { settingsFields } from "./settings.js";
import { compensation, vectorsPanel } from "./vectors.js";

/** @typedef {import("../jobs/frame.js").Command} Command */

/** @type {Record<string, string>} */
const MOUNT_TITLES = {
  trial: "Mount the trial weight",
  repeat: "Take the trial weight off",
  warm_up: "Take the trial weight off",
};

/** @type {import("../../core/router.js").View} */
export const balancingJobView = (signal, id) => jobPage("balancing", id, render, signal);

/** @param {Api.BalancingJob} job @param {Command} command @param {AbortSignal} signal */
function render(job, command, signal) {
  const ours = job.rig === context.config.name;
  const idle = job.next_step.action !== "wait";
  return [
    stages(job),
    ...warningList(job.warnings),
    foreignNotice(job) || step(job, command, signal),
    idle && comparison(job),
    idle && vectors(job),
    idle && box("columns", advicePanel(job), gradePanel(job)),
    idle && tunedModel(job),
    runsPanel(job, ours && idle ? command : null),
    ours && idle && job.status === "open" && settingsPanel(job, command, signal),
  ];
}

/** @param {Api.BalancingJob} job */
function vectors({ id, before }) {
  async function load() {
    /** @type {Api.JobVectors} */
    const { rounds, rotation } = await get(`/balancing/jobs/${id}/vectors`);
    return vectorsPanel(rounds, rotation);
  }
  return before && box("stack", region(load).element);
}

/** @param {Api.BalancingJob} job */
function tunedModel({ recommendation, before }) {
  const model = recommendation?.model;
  if (!model || !before) return null;
  const load = async () => modelPanels(model, (await get(`/runs/${before.run_id}/drawing`)).measured_rpm);
  return box("stack", region(load).element);
}

/**
 * The planes whose trial is a stage of the job. Null stands for one trial with a weight in every plane.
 * @param {Api.BalancingJob} job
 * @returns {(string | null)[]}
 */
function trialPlanes({ settings, runs, next_step, recommendation }) {
  if (settings.coefficients_from_job) return [];
  if (settings.trials === "each" && !recommendation?.model)
    return settings.planes ?? context.config.planes.map((plane) => plane.name);
  const planes = runs.filter((run) => run.role === "trial").map((run) => run.plane);
  if (next_step.purpose === "trial") planes.push(next_step.plane);
  return planes.length || settings.trials !== "one" || recommendation ? [...new Set(planes)] : [null];
}

/** @param {Api.BalancingJob} job */
function stages(job) {
  const planes = trialPlanes(job);
  const trialNames = planes.map((plane) => (plane ? `Trial ${plane}` : "Trial"));
  const names = ["Baseline", ...trialNames, "Correction", "Verification", "Result"];
  const { action, purpose, plane } = job.next_step;
  const trials = job.runs.filter((run) => run.role === "trial" && run.used && run.status !== "running").length;
  const trial = planes.includes(plane)
    ? planes.indexOf(plane)
    : Math.min(trials, planes.length - Number(purpose === "trial"));
  if (action === "done") return stepper(names, job.verdict ? names.length - 1 : -1);
  if (purpose === "repeat" || purpose === "warm_up") {
    const at = names.length - 3;
    return stepper([...names.slice(0, at), words(roleName(purpose)), ...names.slice(at)], at);
  }
  if (purpose === "verification") return stepper(names, names.length - 2);
  return stepper(names, purpose === "correction" ? names.length - 3 : job.before ? 1 + trial : 0);
}

/** @param {Api.BalancingJob} job @param {Command} command @param {AbortSignal} signal */
function step(job, command, signal) {
  const { action: kind, purpose, message, profile } = job.next_step;
  const picture = rotorPicture(job.rig, job.weights);
  const optional = (/** @type {string} */ label, /** @type {string} */ title) =>
    job.optional_step && folded(label, mountStep(title, job.optional_step, command, { purpose: "correction" }));
  const skip = () => optional("Skip this run, and mount the present advice", "Mount the correction");
  switch (kind) {
    case "mount": {
      const several = purpose === "trial" && job.next_step.put_on.length > 1;
      const title =
        (several ? "Mount the trial weights" : MOUNT_TITLES[purpose ?? ""]) ??
        (job.rounds.length ? "Mount the trim" : "Mount the correction");
      return box("stack", mountStep(title, job.next_step, command), skip());
    }
    case "run": {
      const about = [instruction(message), profile && hint(describeProfile(profile))];
      const run = runStep(roleName(purpose ?? "next"), picture, about, command, signal);
      return box("stack", run, purpose !== "trial" && skip());
    }
    case "wait":
      return box(
        "waiting",
        box("stack", speedPanel(signal), panel("Running", waitingFor(message, signal))),
        vectorPanels(() => 0, signal).bode,
      );
    case "done":
      return box("stack", stepPanel("Result", picture, result(job)), optional("Trim further", "Mount the trim"));
    default: {
      const repeat = action("Repeat the last run (starts the motor)", () => command("POST", "/runs", { repeat: true }));
      const cures = kind === "resolve" && [hint("Below, you can leave a run out or change the settings."), repeat];
      return stepPanel("The job cannot go on yet", picture, notice("warn", message), cures);
    }
  }
}

/** @param {Api.BalancingJob} job */
function result({ verdict, before, after, next_step }) {
  /** @type {[string, string, string][]} */
  const peaks = [];
  for (const [label, peak] of Object.entries({ before: before?.peak, after: after?.peak })) {
    if (!peak) continue;
    const title = `Peak 1X ${label}, ${compensation(peak.compensated)}`;
    peaks.push([title, amplitude(peak.amplitude_pp, peak.unit), `${peak.channel} at ${fixed(peak.rpm)} rpm`]);
  }
  if (before && after && verdict) {
    const change = `${fixed(100 * (after.peak.amplitude_pp / before.peak.amplitude_pp - 1))} %`;
    const limit = `Accepted up to ${amplitude(verdict.accept_pp, verdict.unit)}`;
    peaks.push(["Change", change, verdict.unit === after.peak.unit ? limit : `On channels in ${after.peak.unit}`]);
  }
  if (verdict?.covered_rpm)
    peaks.push(["Speeds measured", speedRange(verdict.covered_rpm), "The result holds only for these"]);
  return [notice(verdict?.balanced ? "good" : "warn", instruction(next_step.message)), figures(peaks)];
}

/** @param {Api.BalancingJob} job @param {Command} command @param {AbortSignal} signal */
function settingsPanel(job, command, signal) {
  const [profile, settings] = [profileFields(job.settings.profile ?? {}, signal), settingsFields(job.settings)];
  const save = (/** @type {FormData} */ values) =>
    command("PATCH", "", { settings: { ...settings.read(values), profile: profile.read(values) } });
  const fields = box("columns side-first", profile.element, settings.element);
  return panel(
    "Settings",
    folded(
      "Change the speeds, planes or method",
      form(save, fields, box("row", submitButton("Apply", { class: null }))),
    ),
  );
}

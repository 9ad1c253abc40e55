import { angleSense } from "../../core/conventions.js";
import { h, setText } from "../../core/dom.js";
import { duration, figure, fixed, rotorAngle, weightList, words } from "../../core/format.js";
import { live } from "../../core/live.js";
import { runBadge, worstAlarm } from "../../ui/alarms.js";
import { form } from "../../ui/controls.js";
import { box, warningList, hint, notice, panel, table } from "../../ui/panels.js";
import { foreignNotice, jobPage, stepper } from "../jobs/frame.js";
import { instruction, mountStep, rotorPicture, runLink, runStep, stepPanel, waitingFor } from "../jobs/step.js";
import { startButton } from "../live/start.js";
import { readNumbers, tuningFields } from "./jobs.js";
import { modePanel } from "./modes.js";

/** @typedef {import("../jobs/frame.js").Command} Command */

const STAGES = ["modes", "baseline", "trial", "correction", "check", "result"];
const AT_STANDSTILL = "This starts the actuators, but not the motor. Keep your hands off the rotor.";

/** @type {import("../../core/router.js").View} */
export const slowSpeedJobView = (signal, id) => jobPage("slow-speed", id, render, signal);

/** @param {Api.SlowSpeedJob} job @param {Command} command @param {AbortSignal} signal */
function render(job, command, signal) {
  const corrections = job.corrections.map((each) => [
    each.plane,
    figure(each.mass),
    rotorAngle(each.angle_deg),
    each.radius_mm,
  ]);
  const runs = job.runs.map((run) => [
    runLink(run.run_id),
    words(run.role),
    [runBadge(run), worstAlarm(run.alarms), hint(run.problem)],
    weightList(run.weights),
  ]);
  return [
    stepper(STAGES.map(words), STAGES.indexOf(job.status === "done" ? "result" : (job.next_step.purpose ?? ""))),
    ...warningList(job.warnings),
    foreignNotice(job) || step(job, command, signal),
    box("gallery large", job.modes.map(modePanel)),
    corrections.length > 0 &&
      panel(
        "The correction, before it is split into holes",
        table(["Plane", "Mass to add (g)#", `Angle ${angleSense()}#`, "Radius (mm)#"], corrections),
      ),
    runs.length > 0 && panel("Runs", table(["Run", "Role", "Status", "Weights on the rotor"], runs)),
  ];
}

/** @param {Api.SlowSpeedJob} job @param {Command} command @param {AbortSignal} signal */
function step(job, command, signal) {
  const { action, purpose, message, weights, expected_s } = job.next_step;
  const picture = rotorPicture(job.rig, weights ?? job.runs.at(-1)?.weights ?? []);
  switch (action) {
    case "mount":
      return box("stack", mountStep(`Mount the ${purpose} weights`, job.next_step, command));
    case "run": {
      const about = [instruction(message), expected_s !== null && hint(`It takes about ${duration(expected_s)}.`)];
      return runStep(
        purpose ?? "next",
        picture,
        about,
        command,
        signal,
        purpose === "modes" ? AT_STANDSTILL : undefined,
      );
    }
    case "wait":
      return panel("Running", waitingFor(message, signal), progress(job, signal));
    case "resolve": {
      const retry = (/** @type {FormData} */ values) => command("POST", "/runs", readNumbers(values));
      const fields = form(
        retry,
        box("fields", tuningFields(job.settings)),
        startButton(`Run with these settings (starts the ${purpose === "modes" ? "actuators" : "motor"})`, signal),
      );
      return stepPanel("The job cannot go on yet", picture, notice("warn", message), fields);
    }
    default:
      return stepPanel(
        action === "done" ? "Result" : "The job cannot go on yet",
        picture,
        notice(action === "done" ? "info" : "warn", instruction(message)),
      );
  }
}

/** @param {Api.SlowSpeedJob} job @param {AbortSignal} signal */
function progress(job, signal) {
  const [bar, text] = [h("progress", { max: 1, value: 0, "aria-label": "Progress of the run" }), hint()];
  const first = job.progress;
  const totalS = first && first.fraction < 0.99 ? first.remaining_s / (1 - first.fraction) : 0;
  live.subscribe(() => {
    const { rig } = live;
    bar.value = rig?.progress ?? first?.fraction ?? 0;
    const left = totalS ? `, about ${duration(totalS * (1 - bar.value))} left` : "";
    setText(text, rig?.phase ? `${words(rig.phase)} · ${fixed(100 * bar.value)} %${left}` : "Waiting…");
  }, signal);
  return [bar, text];
}

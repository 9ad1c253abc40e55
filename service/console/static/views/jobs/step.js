// The next step of a job.

import { context } from "../../core/context.js";
import { fill, h, setText } from "../../core/dom.js";
import { weightList, words } from "../../core/format.js";
import { live } from "../../core/live.js";
import { action } from "../../ui/controls.js";
import { box, folded, hint, notice, panel } from "../../ui/panels.js";
import { weightsDrawing, weightsEditor } from "../../ui/weights-editor.js";
import { obstacleToStarting } from "../live/start.js";

/** @typedef {import("../../core/dom.js").Child} Child */
/** @typedef {import("./frame.js").Command} Command */

const ARMING_MS = 600;

/** @param {string} title @param {Child} picture @param {...Child} instructions */
export const stepPanel = (title, picture, ...instructions) =>
  panel({ title, class: "step" }, box("step-layout", box("stack", ...instructions), box("stack", picture)));

/** @param {string} message */
export const instruction = (message) =>
  h("p", { class: "instruction", role: "status" }, message.replace(/(?<=\d) (?=g\b|µm|rpm)|(?<=hole) /g, "\u00a0"));

/** The discs belong to this rig, so another rig's weights are only listed. @param {string} rig @param {Api.MountedWeight[]} weights */
export const rotorPicture = (rig, weights) =>
  rig === context.config.name ? weightsDrawing(weights) : hint(`On the rotor of ${rig}: ${weightList(weights)}`);

/**
 * @param {string} title
 * @param {Api.Step | Api.SlowSpeedStep} step
 * @param {Command} command
 * @param {{purpose?: string}} [request] What to send besides the weights.
 */
export function mountStep(title, step, command, request) {
  const confirmation = box("stack");
  const editor = weightsEditor(step, (draft, untouched, asAdvised) => {
    const allAtOnce = live.last?.rig.simulated ? "Mount all as advised" : "All is mounted as advised";
    const label = asAdvised ? "Weights are mounted" : untouched ? allAtOnce : "Go on with these weights";
    const differs = !asAdvised && !untouched;
    // Always what is on the screen, even if the advice has changed behind it.
    const send = () => command("POST", "/mount", { ...request, weights: differs ? draft : step.weights });
    fill(
      confirmation,
      differs && notice("warn", "This differs from the advice. If you go on, the job uses the weights that are shown."),
      action(label, send, { class: differs ? "next" : "primary next" }),
    );
  });
  const how = hint("Stop the rotor and isolate the drive. Then click each marked hole, or tick it in this list.");
  const others = folded("Mount something else", editor.tools);
  return stepPanel(title, editor.drawing, how, editor.checklist, instruction(step.remark), confirmation, others);
}

/**
 * @param {string} role
 * @param {Child} picture
 * @param {Child} about
 * @param {Command} command
 * @param {AbortSignal} signal
 * @param {string} [caution] For a run in which the motor stays off.
 */
export function runStep(role, picture, about, command, signal, caution) {
  const start = motorButton(`Start ${role} run`, () => command("POST", "/runs", {}), signal, caution);
  const check = hint("Check that the rotor carries exactly the weights that are drawn.");
  return stepPanel(`${words(role)} run`, picture, about, check, start);
}

/** A button that starts the motor. @param {string} label @param {() => Promise<void>} start @param {AbortSignal} signal @param {string} [caution] */
function motorButton(label, start, signal, caution) {
  const [button, note] = [action(label, start, { class: "primary next" }), h("span")];
  // It may appear where the last button was, and the second half of a double click must not start the motor.
  const armedAtMs = performance.now() + ARMING_MS;
  live.subscribe(() => {
    const warning = live.rig?.can_drive
      ? "This starts the motor. Close the guard and stand clear."
      : "Start the motor by hand after the recording has begun.";
    setText(note, obstacleToStarting() || caution || warning);
    button.disabled = Boolean(obstacleToStarting()) || performance.now() < armedAtMs;
  }, signal);
  return [notice("warn", note), button];
}

/** @param {number} runId */
export const runLink = (runId) => h("a", { href: `#/runs/${runId}`, class: "whole" }, `Run ${runId}`);

/** What a job is waiting for. Once the rotor rests, that is the analysis. @param {string} message @param {AbortSignal} signal */
export function waitingFor(message, signal) {
  const text = instruction(message);
  live.subscribe(() => setText(text, live.rig?.run_id === null ? "Working out the next step…" : message), signal);
  return text;
}

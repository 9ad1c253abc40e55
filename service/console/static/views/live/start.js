import { send } from "../../core/api.js";
import { context, mayOperate } from "../../core/context.js";
import { h, setText } from "../../core/dom.js";
import { live } from "../../core/live.js";
import { recall, remember } from "../../core/memory.js";
import { form, submitButton, textField, textIn } from "../../ui/controls.js";
import { panel } from "../../ui/panels.js";
import { profileFields } from "../../ui/profile.js";

/** @param {AbortSignal} signal */
export function startPanel(signal) {
  const key = `profile.${context.config.name}`;
  const profile = profileFields(recall(key, {}), signal);
  const [start, obstacle] = startButton("Start run", signal);
  const submit = async (/** @type {FormData} */ values) => {
    await send("POST", "/runs", { profile: profile.read(values), name: textIn(values, "name") });
    remember(key, { ...profile.read(values), avoid_rpm: undefined });
  };
  const name = textField("Name", "name", { placeholder: "Optional" });
  return panel({ title: "New run", class: "start" }, form(submit, profile.element, name, start, obstacle));
}

/** A form's button that starts a run, and the line that says why it is disabled. @param {string} label @param {AbortSignal} signal */
export function startButton(label, signal) {
  const [start, obstacle] = [submitButton(label), h("p", { class: "hint obstacle", role: "status" })];
  live.subscribe(() => {
    setText(obstacle, obstacleToStarting());
    start.disabled = Boolean(obstacleToStarting());
  }, signal);
  return [start, obstacle];
}

/** Why no run can start now; empty if one can. */
export function obstacleToStarting() {
  if (!mayOperate()) return "Your token is read-only.";
  if (!live.rig) return "Waiting for the service.";
  return live.rig.cannot_start ?? "";
}

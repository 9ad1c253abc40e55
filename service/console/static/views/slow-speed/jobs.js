import { send } from "../../core/api.js";
import { context } from "../../core/context.js";
import { labelOf } from "../../core/format.js";
import { go } from "../../core/router.js";
import { form, numberField, numberIn, submitButton, textField, textIn } from "../../ui/controls.js";
import { box, empty, hint } from "../../ui/panels.js";
import { jobList, jobsPage } from "../jobs/frame.js";

const STAGES = [
  "The actuators measure the rotor's modes while it stands still.",
  "At a slow speed they amplify each mode's unbalance response, while the pump phase is swept.",
  "You mount trial weights, and the sweep is repeated.",
  "The job shows the correction, and a last sweep checks it. The rotor stays far from its critical speeds.",
];

/** @type {import("../../core/router.js").View} */
export function slowSpeedJobsView() {
  const list = jobList("slow-speed", [], () => []);
  return jobsPage("Slow-speed balancing", newJob(), STAGES, list);
}

/** What a tuning depends on. @param {Api.SlowSpeedJob["settings"]} [settings] */
export const tuningFields = (settings) => [
  numberField("Speed (rpm)", "rpm", { value: settings?.rpm, min: 0, placeholder: "Automatic" }),
  numberField("Modulation", "modulation", {
    value: settings?.modulation,
    min: 0,
    max: 0.3,
    placeholder: context.config.actuators?.max_modulation,
  }),
  numberField("Stability margin", "stability_margin", {
    value: settings?.stability_margin,
    min: 0,
    max: 1,
    placeholder: "Default",
  }),
];

/** @param {FormData} values */
export const readNumbers = (values) =>
  Object.fromEntries([...values.keys()].filter((key) => key !== "name").map((key) => [key, numberIn(values, key)]));

function newJob() {
  if (!context.config.actuators) return empty("This rig has no actuators. Add [actuators] to its config.");
  /** @param {FormData} values */
  const create = async (values) => {
    const job = await send("POST", "/slow-speed/jobs", { name: textIn(values, "name"), ...readNumbers(values) });
    go(`slow-speed/${job.id}`);
  };
  const sweep = [
    numberField("Pump phases", "phases", { min: 5, max: 72, step: 1, placeholder: "Default" }),
    numberField("Runout time (s)", "runout_s", { min: 5, placeholder: "Default" }),
    numberField(labelOf("measure_time_constants"), "measure_time_constants", {
      min: 0.25,
      max: 20,
      placeholder: "Default",
    }),
    numberField(labelOf("max_weights"), "max_weights", { min: 1, max: 24, step: 1, placeholder: "No limit" }),
  ];
  return form(
    create,
    textField("Name", "name", { placeholder: "Optional" }),
    box("fields pairs", tuningFields(), sweep),
    hint("A smaller margin gives more gain, and takes longer."),
    submitButton("Begin job"),
    hint("Nothing moves until you start the first run."),
  );
}

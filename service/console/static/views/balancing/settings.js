import { context } from "../../core/context.js";
import { h } from "../../core/dom.js";
import { checkbox, numberField, numberIn, numbersIn, selectField, textField } from "../../ui/controls.js";
import { box, hint } from "../../ui/panels.js";

/** @type {import("../../ui/controls.js").Options} */
export const METHODS = [
  ["auto", "Automatic"],
  ["least_squares", "Least squares"],
  ["min_max", "Lowest peak"],
];

/** @type {import("../../ui/controls.js").Options} */
export const MATERIALS = [
  ["add", "Adding weights"],
  ["remove", "Drilling out"],
];

/** @type {import("../../ui/controls.js").Options} */
const TRIALS = [
  ["none", "None: use the drawing"],
  ["one", "One, for all planes"],
  ["each", "One for each plane"],
];

export const MOST_WEIGHTS = "Most weights to change in a plane";

/** Whether the config's drawing places any plane. If something else is missing, the service names it. */
export const hasDrawing = () => Boolean(context.config.shaft?.discs.some((disc) => disc.plane));

/** @param {string} chosen */
export const trialsField = (chosen) => selectField("Trial runs", TRIALS, chosen, { name: "trials" });

/** @param {Api.BalancingJob["settings"] | null} settings Null for a new job. */
export function settingsFields(settings) {
  const planes = context.config.planes.map(({ name }) =>
    checkbox(name, { name: "planes", value: name, checked: settings?.planes?.includes(name) ?? true }),
  );
  const element = box(
    "stack",
    h("div", { class: "row", role: "group", "aria-label": "Planes" }, hint("Planes"), planes),
    box(
      "fields",
      settings && (hasDrawing() || settings.trials !== "each") && trialsField(settings.trials),
      selectField("Method", METHODS, settings?.method ?? "auto", { name: "method" }),
      selectField("Correct by", MATERIALS, settings?.material ?? "add", { name: "material" }),
      numberField(MOST_WEIGHTS, "max_weights", {
        value: settings?.max_weights,
        min: 1,
        max: 24,
        step: 1,
        placeholder: "Automatic",
      }),
      numberField("Trial mass (g)", "trial_mass_g", {
        value: settings?.trial_mass_g,
        min: 0,
        placeholder: "Automatic",
      }),
      numberField("Warm-up, if needed (s)", "warm_up_s", { value: settings?.warm_up_s, min: 1, placeholder: "600" }),
      textField("At speeds (rpm)", "speeds_rpm", { value: settings?.speeds_rpm.join(" "), placeholder: "All" }),
      !settings && numberField("Reuse trials of job", "job", { min: 1, step: 1, placeholder: "Number" }),
    ),
    checkbox("Leave each trial weight on", { name: "leave_trials_on", checked: settings?.leave_trials_on }),
    checkbox("Keep the weights already mounted", { name: "keep_mounted", checked: settings?.keep_mounted }),
  );

  /** @param {FormData} values */
  function read(values) {
    if (!values.has("planes")) throw new Error("No plane is ticked. Tick at least one.");
    return {
      planes: values.getAll("planes"),
      trials: values.get("trials") ?? "each",
      method: values.get("method"),
      material: values.get("material"),
      max_weights: numberIn(values, "max_weights") ?? null,
      trial_mass_g: numberIn(values, "trial_mass_g") ?? null,
      warm_up_s: numberIn(values, "warm_up_s") ?? undefined,
      speeds_rpm: numbersIn(values, "speeds_rpm"),
      coefficients_from_job: numberIn(values, "job"),
      leave_trials_on: values.has("leave_trials_on"),
      keep_mounted: values.has("keep_mounted"),
    };
  }

  return { element, read };
}

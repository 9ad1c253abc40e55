import { send } from "../../core/api.js";
import { context } from "../../core/context.js";
import { amplitude } from "../../core/format.js";
import { go } from "../../core/router.js";
import { form, submitButton, textField, textIn } from "../../ui/controls.js";
import { badge, empty, folded, hint } from "../../ui/panels.js";
import { profileFields } from "../../ui/profile.js";
import { jobList, jobsPage } from "../jobs/frame.js";
import { speedRange } from "./records.js";
import { hasDrawing, settingsFields, trialsField } from "./settings.js";
import { compensation } from "./vectors.js";
import { worksheetsPanel } from "./worksheet/page.js";

const STAGES = [
  "A baseline run shows the rotor as it is.",
  "For each plane, you mount a small trial weight and run again. This shows the effect of a weight there.",
  "The job works out the correction, and draws which mass goes in which hole.",
  "A last run checks the result against the prediction.",
];
const WITH_DRAWING =
  "The job fits a model of the rotor to that run, from the drawing in the config. It asks for trial weights only if you choose them, or if the model cannot be trusted.";

/** @type {import("../../core/router.js").View} */
export function balancingJobsView(signal) {
  const cells = (/** @type {Api.JobSummary} */ job) => [
    ...[job.peak_before_pp, job.peak_after_pp].map((peakPp, at) => [
      amplitude(peakPp, job.unit),
      peakPp !== null && hint(compensation(at ? job.after_compensated : job.before_compensated)),
    ]),
    job.verdict && verdictBadge(job.verdict),
  ];
  const list = jobList("balancing", ["Peak 1X before#", "Peak 1X after#", "Verdict"], cells);
  const stages = STAGES.map((stage, at) => (at === 1 && hasDrawing() ? WITH_DRAWING : stage));
  return jobsPage("Balancing", newJob(signal), stages, [worksheetsPanel(), list]);
}

/** @param {Api.Verdict} verdict */
function verdictBadge({ balanced, only_where_measured, covered_rpm }) {
  if (only_where_measured) return badge("warn", "Operating range not covered");
  if (!balanced) return badge("warn", "Not balanced");
  return badge("good", covered_rpm ? `Balanced ${speedRange(covered_rpm)}` : "Balanced");
}

/** @param {AbortSignal} signal */
function newJob(signal) {
  if (!context.config.planes.length) return empty("This rig has no balance planes. Add [[planes]] to its config.");
  const [profile, settings] = [profileFields({}, signal), settingsFields(null)];
  /** @param {FormData} values */
  const create = async (values) => {
    const body = { name: textIn(values, "name"), profile: profile.read(values), ...settings.read(values) };
    go(`balancing/${(await send("POST", "/balancing/jobs", body)).id}`);
  };
  return form(
    create,
    textField("Name", "name", { placeholder: "Optional" }),
    profile.element,
    hasDrawing() && trialsField("none"),
    folded("Planes, method and weights", settings.element),
    submitButton("Begin job"),
    hint("Nothing turns until you start the first run."),
  );
}

import { get } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { DASH, figure, fixed, withInterval } from "../../core/format.js";
import { badge, box, folded, hint, panel, region, table, warningList } from "../../ui/panels.js";

const HEADERS = [
  "Reference (rpm)#",
  "Run (rpm)#",
  "Shift (rpm)#",
  "Shift (%)#",
  "Damping (%)#",
  "Do the two runs differ?",
];

/** @param {Api.Run} reference @param {Api.Run[]} others @param {(run: Api.Run) => string} nameOf */
export function shiftsPanel(reference, others, nameOf) {
  const { element } = region(async () => {
    const parts = [];
    // One after another, because the service limits how many fits may wait.
    for (const run of others) {
      /** @type {Api.CriticalShifts} */
      const found = await get(`/runs/${run.id}/shifts`, { reference_id: reference.id });
      parts.push(box("stack", h("h3", {}, `${nameOf(run)}, against ${nameOf(reference)}`), shiftsOf(found)));
    }
    return parts;
  }, "Fitting the modes…");
  const limits = hint(
    "± is the 95 % interval of the two fits. A healthy rig also varies from run to run, for example as it warms up. " +
      "Before you look for a fault, repeat a run and compare the two.",
  );
  return panel("Shift of the critical speeds", element, limits);
}

/** @param {Api.CriticalShifts} found */
function shiftsOf({ reference, run, shifts }) {
  const problem = reference.problem ?? run.problem;
  if (problem || !shifts.length) return hint(problem ?? "No critical speed was confirmed in either run.");
  const speed = (/** @type {Api.CriticalSpeed | null} */ mode) =>
    mode ? [!mode.crossed && badge("warn", "Not crossed"), " ", withInterval(mode.rpm, mode.rpm_ci95)] : DASH;
  const rows = shifts.map((each) => {
    return [
      speed(each.reference),
      speed(each.run),
      each.shift_rpm === null ? DASH : signed(withInterval(each.shift_rpm, each.shift_ci95)),
      each.shift_percent === null ? DASH : signed(fixed(each.shift_percent, 2)),
      [each.reference, each.run].map((mode) => (mode ? figure(100 * mode.damping_ratio, 2) : DASH)).join(" → "),
      verdict(each),
    ];
  });
  const doubts = [reference, run].flatMap(({ run_id, warnings }) =>
    warnings.map((each) => ({ ...each, message: `Run ${run_id}: ${each.message}` })),
  );
  return [table(HEADERS, rows), doubts.length > 0 && folded("Warnings about these fits", warningList(doubts))];
}

/** @param {string} number */
const signed = (number) => (parseFloat(number) > 0 ? `+${number}` : number);

/** @param {Api.ModeShift} shift */
function verdict({ reference, run, significant, ambiguous, contradicted }) {
  if (!reference || !run) return badge("plain", reference ? "Found only in the reference" : "Found only in this run");
  if (ambiguous) return badge("plain", "Unclear: these may be different modes");
  if (contradicted) return badge("plain", "Unclear: the fits differ, but the curves do not");
  return significant ? badge("warn", "Yes, by more than the ±") : badge("plain", "Not by more than the ±");
}

import { colour, dash, GRID } from "../../charts/palette.js";
import { axis, line, plot, speedAxis } from "../../charts/plot.js";
import { get, send } from "../../core/api.js";
import { context } from "../../core/context.js";
import { scaled, scaleOf } from "../../core/conventions.js";
import { h } from "../../core/dom.js";
import { dateTime, range, weightList } from "../../core/format.js";
import { redraw } from "../../core/router.js";
import { confirmedAction, form, numberField, numberIn, submitButton } from "../../ui/controls.js";
import { box, empty, facts, hint, messageOf, panel, warningList } from "../../ui/panels.js";
import { comparisonView } from "./comparison.js";

const POLL_MS = 500;
const TOLERANCES = {
  frequency_percent: "Critical speeds (%)",
  damping_percent: "Damping (%)",
  vibration_percent: "Vector (%)",
  least_change_percent: "Least change (% of alert level)",
};

/** @type {import("../../core/router.js").View} */
export async function liveRegionTab(signal) {
  /** @type {Api.Region} */
  const { reference } = await get("/rig/region");
  if (!reference) {
    const cure = hint(
      "Open a ramp of the healthy rotor under ",
      h("a", { href: "#/runs" }, "Runs"),
      ", then its tab Region.",
    );
    return empty("The rig has no reference run.", cure);
  }
  return [
    liveComparison(signal),
    warningList(reference.warnings),
    box("columns wide-left", box("stack", sensitivityPanels(reference)), referencePanel(reference)),
  ];
}

/** @param {AbortSignal} signal */
function liveComparison(signal) {
  /** @type {{probe?: string, order?: number}} */
  let query = {};
  const view = comparisonView(context.config, (asked) => (query = asked), true);
  async function poll() {
    if (signal.aborted) return;
    const lost = (/** @type {unknown} */ error) => ({ status: { state: "not_judged", message: messageOf(error) } });
    if (!document.hidden) view.show(await get("/rig/region/vectors", query).catch(lost));
    setTimeout(poll, POLL_MS);
  }
  poll();
  return view.parts;
}

/** One plot for each unit. @param {Api.ReferenceDocument} reference */
function sensitivityPanels({ rpm, sensitivity }) {
  const place = (/** @type {string} */ name) => context.config.probes.findIndex((each) => each.name === name);
  return [...new Set(sensitivity.map((each) => each.unit))].map((unit) => {
    const traces = sensitivity
      .filter((each) => each.unit === unit)
      .map(({ probe, order, smallest_change_pp }) =>
        line(`${probe} ${order}X`, rpm, scaled(smallest_change_pp, unit), colour(place(probe)), {
          dash: dash(order - 1),
        }),
      );
    const yaxis = axis(`Change of the vector (${scaleOf(unit).unit} pp)`, {
      type: "log",
      dtick: 1,
      exponentformat: "none",
      minor: { showgrid: true, gridcolor: GRID },
    });
    const title = "Smallest change that is detected, at steady speed";
    return panel(
      { title, class: "plot region-sensitivity" },
      plot(title, { traces, layout: { legend: { orientation: "v" }, xaxis: speedAxis(), yaxis } }),
    );
  });
}

/** @param {Api.ReferenceDocument} reference */
function referencePanel({ run_id, chosen_at, chosen_by, ranges_rpm, weights, settings }) {
  const { factor, unit } = scaleOf("µm");
  const names = /** @type {(keyof typeof TOLERANCES)[]} */ (Object.keys(TOLERANCES));
  const fields = [
    ...names.map((name) => numberField(TOLERANCES[name], name, { value: settings[name], min: 0, required: true })),
    numberField(`Thermal bow (${unit} pp)`, "bow_um_pp", {
      value: Number((settings.bow_um_pp * factor).toPrecision(4)),
      min: 0,
      required: true,
    }),
  ];
  const apply = (/** @type {FormData} */ values) => {
    const percents = Object.fromEntries(names.map((name) => [name, numberIn(values, name)]));
    const bow_um_pp = Number(values.get("bow_um_pp")) / factor;
    return send("PUT", "/rig/region", { run_id, ...percents, bow_um_pp }).then(redraw);
  };
  const off = confirmedAction("Switch off", "Stop watching the region?", () =>
    send("DELETE", "/rig/region").then(redraw),
  );
  return panel(
    "Reference",
    facts([
      ["Run", h("a", { href: `#/runs/${run_id}` }, `Run ${run_id}`)],
      ["Chosen", `${dateTime(chosen_at)}, by ${chosen_by}`],
      ["Speeds", `${ranges_rpm.map((each) => range(each)).join(", ")} rpm`],
      ["Weights", weightList(weights)],
    ]),
    form(
      apply,
      hint("How far the healthy rotor may differ from the reference:"),
      box("fields", fields),
      box("row", submitButton("Apply", { class: null }), box("push", off)),
    ),
  );
}

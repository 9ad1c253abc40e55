import { get, send, url } from "../../core/api.js";
import { lengthUnit, scaleOf } from "../../core/conventions.js";
import { h } from "../../core/dom.js";
import { amplitude, dateTime, fixed, range, weightList, words } from "../../core/format.js";
import { go, redraw } from "../../core/router.js";
import {
  confirmedAction,
  downloadLink,
  field,
  form,
  submitButton,
  textField,
  textIn,
  toast,
} from "../../ui/controls.js";
import { box, facts, hint, panel, region } from "../../ui/panels.js";
import { describeProfile } from "../../ui/profile.js";
import { signOffForm } from "../../ui/sign-off.js";
import { readAgainPanel } from "./read-again.js";
import { hasSamples } from "./toolbar.js";

/** @type {import("./run.js").Tab} */
export const detailsTab = (run) =>
  box(
    "columns",
    box(
      "stack",
      annotation(run),
      panel("Sign-off for the report", signOffForm(`/runs/${run.id}`, run.sign_off)),
      description(run),
    ),
    box("stack", peaksPanel(run), readAgainPanel(run), exportsPanel(run)),
  );

/** @param {Api.Run} run */
function annotation(run) {
  /** @param {FormData} values */
  const save = async (values) => {
    await send("PATCH", `/runs/${run.id}`, {
      name: textIn(values, "name") ?? `Run ${run.id}`,
      notes: values.get("notes"),
    });
    toast("good", "Saved.");
    redraw();
  };
  const remove = () => send("DELETE", `/runs/${run.id}`).then(() => go("runs"));
  const notes = field("Notes", h("textarea", { name: "notes", rows: 4, maxlength: 20000 }, run.notes));
  const buttons = box(
    "row",
    submitButton("Save", { "data-key": "save" }),
    box("push", confirmedAction("Delete", "Delete the run and its recording permanently?", remove)),
  );
  return panel("Name and notes", form(save, textField("Name", "name", { value: run.name }), notes, buttons));
}

/** @param {Api.Run} run */
function description(run) {
  return panel(
    "How it was taken",
    facts([
      ["Begun", dateTime(run.created_at)],
      run.ended_at !== null && ["Ended", dateTime(run.ended_at)],
      [words(run.kind), describeProfile(run.profile)],
      ["Measured", `${run.point_count} points, ${range([run.min_rpm, run.max_rpm])} rpm`],
      ["Channels", run.channels.map(({ name, unit }) => (unit ? `${name} (${scaleOf(unit).unit})` : name)).join(", ")],
      run.config && [
        "Rotation",
        `${run.config.rotation === "cw" ? "Clockwise" : "Counter-clockwise"}, seen from the motor`,
      ],
      ["Weights", run.kind === "import" && !run.weights.length ? "Not known" : weightList(run.weights)],
    ]),
  );
}

/** @param {Api.Run} run */
function peaksPanel(run) {
  const { element } = region(async () => {
    /** @type {Api.RunPeaks} */
    const { uncompensated, compensated } = await get(`/runs/${run.id}/peaks`);
    const text = (/** @type {Api.Peaks} */ { largest }) =>
      `${amplitude(largest.amplitude_pp, largest.unit)} on ${largest.channel} at ${fixed(largest.rpm)} rpm`;
    if (!uncompensated && !compensated) return hint("The run has no points.");
    return facts([
      uncompensated && ["Peak 1X, uncompensated", text(uncompensated)],
      ["Peak 1X, compensated", compensated ? text(compensated) : "Not known: the run has no slow roll to subtract."],
    ]);
  });
  return panel("Peaks", element);
}

/** @param {Api.Run} run */
function exportsPanel(run) {
  const link = (/** @type {string} */ label, /** @type {string} */ part, query = {}) =>
    downloadLink(label, url(`/runs/${run.id}/${part}`, query));
  const ended = run.status !== "running";
  return panel(
    "Export",
    hint(`Vectors as CSV, ${run.compensated ? "" : "un"}compensated, in the run's own units and with phase as lag:`),
    box("row", link("Speed steps", "points.csv"), link("Every revolution", "points.csv", { per_rev: true })),
    ended &&
      run.recording && [
        hint("The raw file:"),
        box(
          "row",
          link(run.kind === "import" ? "As imported" : "TDMS", "recording"),
          hasSamples(run) && link("Samples as CSV", "recording.csv"),
        ),
      ],
    ended && [
      hint("Everything, to import in another lab:"),
      box("row", link("Archive", "archive"), link("Archive without the recording", "archive", { recordings: false })),
    ],
    hint("One HTML file, which prints on A4:"),
    box("row", link("Save the report", "report", { download: true, unit: lengthUnit() })),
  );
}

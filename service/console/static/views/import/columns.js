// A row for each column of a file: what it holds, what was understood of it, and the controls that correct that.

import { stroke, surface } from "../../canvas/surface.js";
import { colour, MUTED } from "../../charts/palette.js";
import { h } from "../../core/dom.js";
import { figure, words } from "../../core/format.js";
import { field } from "../../ui/controls.js";
import { badge, box, folded, hint } from "../../ui/panels.js";

/** @typedef {import("./batch.js").Correction} Correction */

/** @type {Record<string, Record<string, string>>} */
export const CHOICES = {
  amplitude: { pp: "Peak to peak (pp)", pk: "Zero to peak (pk)", rms: "RMS" },
  phase: { lag: "Lag", lead: "Lead" },
  quantity: { displacement: "Displacement", velocity: "Velocity", acceleration: "Acceleration" },
};

const ROLES = {
  table: {
    speed: "Speed",
    amplitude: "Amplitude",
    phase: "Phase",
    re: "Real part",
    im: "Imaginary part",
    time: "Time",
    channel: "Channel's name",
    unit: "Unit of the row",
    motion: "Kind of sensor",
    order: "Order of the row",
    direct: "Direct amplitude",
    mean: "Mean or gap",
    sigma: "Uncertainty",
    duration: "Duration",
    turns: "Turns",
    direction: "Up or down",
    flags: "Flags",
    ignore: "Ignore",
  },
  recording: {
    vibration: "Vibration",
    keyphasor: "Keyphasor",
    index: "Encoder's index",
    speed: "Speed",
    time: "Time",
    ignore: "Ignore",
  },
};
const MOST_UNFOLDED = 7;
const ONLY_ONE = ["keyphasor", "index"];
const NOTHING_SAYS = /** @type {Record<string, string>} */ ({ channel: "No name", quantity: "Not stated" });
const SOURCES = /** @type {Record<string, string>} */ ({ assumed: "assumed", given: "yours", rig: "the rig's" });

let isUnusedOpen = false;

/**
 * @param {Api.ImportPreview} preview
 * @param {Record<string, Correction>} corrections They are changed in place.
 * @param {(typed?: boolean) => void} changed
 */
export function columnList(preview, corrections, changed) {
  if (!preview.columns.length) {
    const lines = preview.first_lines.length > 0 && h("pre", {}, preview.first_lines.join("\n"));
    return [hint("No columns of numbers were found.", lines && " The file begins like this:"), lines];
  }

  /** @type {(key: string, name: string, value: string, typed?: boolean) => void} */
  function correct(key, name, value, typed) {
    if (name === "role" && ONLY_ONE.includes(value))
      for (const other of Object.keys(corrections)) if (corrections[other].role === value) delete corrections[other];
    // The other settings belonged to the old role.
    const own = (corrections[key] = name === "role" ? {} : { ...corrections[key] });
    if (value) own[name] = value;
    else delete own[name];
    if (!Object.keys(own).length) delete corrections[key];
    changed(typed);
  }

  /** @param {Api.ColumnPreview} column */
  function row(column) {
    const { key, role, role_source, used, settings } = column;
    const numbered = ["", `column ${key}`].includes(column.header) ? `Column ${key}` : `${key}. ${column.header}`;
    const title = preview.read_as === "table" ? numbered : column.header;

    /** @param {string} name @param {Api.Understood} understood @param {Record<string, string>} [choices] */
    function control(name, { value, source }, choices) {
      const own = corrections[key]?.[name] ?? "";
      const shown = choices?.[value] ?? (value || (NOTHING_SAYS[name] ?? "Not stated"));
      const common = { "aria-label": `${words(name)} of ${title}`, "data-key": `${key} ${name}` };
      // Nearly every table is of the 1X without saying so.
      const from = own ? "given" : name === "order" && source === "assumed" ? "file" : source;
      const entries = Object.entries(choices ?? {}).filter(([each]) => own || source === "assumed" || each !== value);
      const input = choices
        ? h(
            "select",
            { ...common, change: (event) => correct(key, name, event.target.value) },
            h("option", { value: "" }, own ? "As in the file" : shown + (from === "assumed" && value ? "?" : "")),
            entries.map(([each, text]) => h("option", { value: each, selected: each === own }, text)),
          )
        : h("input", {
            ...common,
            value: own,
            placeholder: shown,
            maxlength: 200,
            autocomplete: "off",
            autocapitalize: "off",
            input: (event) => correct(key, name, event.target.value.trimStart(), true),
          });
      const element = field([words(name), value && SOURCES[from]].filter(Boolean).join(" · "), input);
      element.classList.add("understood", from, `of-${name}`);
      return element;
    }

    const unitsOf = (/** @type {string[]} */ units) =>
      units.length ? Object.fromEntries(units.map((unit) => [unit, unit])) : undefined;
    return box(
      "file-column",
      box("stack", box("row", h("strong", {}, title), !used && badge("plain", "Not used")), content(column)),
      box(
        "row",
        control("role", { value: role, source: role_source, choices: [] }, ROLES[preview.read_as]),
        Object.entries(settings).map(([name, each]) => control(name, each, CHOICES[name] ?? unitsOf(each.choices))),
      ),
    );
  }

  // Whoever had to say what the columns are may not have finished when the file first becomes readable.
  isUnusedOpen ||= Boolean(preview.problem);
  const isAside = (/** @type {Api.ColumnPreview} */ column) =>
    preview.columns.length > MOST_UNFOLDED && !column.used && !preview.problem && !corrections[column.key];
  const aside = preview.columns.filter(isAside);
  const names = aside.map((column) => column.header || `column ${column.key}`);
  const unused = folded(`Not used: ${names.slice(0, 8).join(", ")}${names.length > 8 ? "…" : ""}`, aside.map(row));
  unused.open = isUnusedOpen;
  unused.addEventListener("toggle", () => (isUnusedOpen = unused.open));
  return [preview.columns.filter((column) => !isAside(column)).map(row), aside.length > 0 && unused];
}

/** The first cells, or a small waveform. @param {Api.ColumnPreview} column */
function content({ cells, waveform, used }) {
  const known = waveform?.values.filter((value) => value !== null) ?? [];
  if (!waveform || !known.length)
    return h("p", { class: "hint clipped" }, cells.map((cell) => cell || "–").join("\u2003"));
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const picture = surface(`Waveform of ${waveform.name}`, (pen, width, height) => {
    const points = waveform.values.map((value, at) => [
      (at * width) / Math.max(1, waveform.values.length - 1),
      4 + (height - 8) * (high > low ? (high - (value ?? NaN)) / (high - low) : 0.5),
    ]);
    stroke(pen, points, used ? colour(0) : MUTED);
  });
  return [picture, hint(`${figure(low)} to ${figure(high)} ${waveform.unit}`)];
}

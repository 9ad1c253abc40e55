// The options that hold for a whole file.

import { h, setText } from "../../core/dom.js";
import { duration, figure, labelOf } from "../../core/format.js";
import { checkbox, numberField, selectField, textField } from "../../ui/controls.js";
import { box, folded, hint, panel } from "../../ui/panels.js";
import { CHOICES } from "./columns.js";

/** A list whose first entry leaves the matter to the file. @param {string} name @param {Record<string, string>} options */
const stated = (name, options) =>
  selectField(labelOf(name), [["", "As in the file"], ...Object.entries(options)], "", { name });

/** @param {string} name @param {import("../../core/dom.js").Attributes} [attributes] */
const automatic = (name, attributes) => numberField(labelOf(name), name, { placeholder: "Automatic", ...attributes });

/** @param {(kind: "table" | "recording", ...elements: HTMLElement[]) => HTMLElement[]} only Picks the fields of one kind of file. */
export const optionFields = (only) => [
  textField(labelOf("unit"), "unit", { placeholder: "As in the file" }),
  stated("quantity", CHOICES.quantity),
  only(
    "table",
    stated("amplitude", CHOICES.amplitude),
    stated("phase", CHOICES.phase),
    stated("phase_unit", { deg: "Degrees", rad: "Radians" }),
    textField(labelOf("sheet"), "sheet"),
  ),
  stated("speed_unit", { rpm: "rpm", hz: "Hz", "rad/s": "rad/s" }),
  textField(labelOf("channels"), "channels", { placeholder: "All, or a, b", maxlength: null }),
  only(
    "recording",
    automatic("step_rpm", { min: 0 }),
    automatic("pulses_per_turn", { min: 1, step: 1, placeholder: 1 }),
    automatic("missing_teeth", { min: 0, step: 1 }),
    stated("polarity", { negative: "Negative", positive: "Positive" }),
    automatic("threshold"),
    textField(labelOf("group"), "group"),
    checkbox(labelOf("no_keyphasor"), { name: "no_keyphasor" }),
  ),
  stated("decimal", { point: "Point", comma: "Comma" }),
  textField(labelOf("encoding"), "encoding"),
  checkbox(labelOf("slow_roll"), { name: "slow_roll" }),
];

/** @typedef {{settings: import("./batch.js").Settings, name: string, file: {name: string}}} Subject */

/** The controls change the subject in place. @param {Subject} batch @param {(typed?: boolean) => void} changed */
export function fileOptions(batch, changed) {
  /** @type {[kind: string, element: HTMLElement][]} */
  const special = [];
  /** @type {(kind: string, ...elements: HTMLElement[]) => HTMLElement[]} */
  const only = (kind, ...elements) => (
    special.push(...elements.map((each) => /** @type {any} */ ([kind, each]))),
    elements
  );
  const kinds = { table: "Response table", recording: "Recording" };
  const [rate, about] = [numberField(labelOf("rate_hz"), "rate_hz", { min: 0 }), hint()];
  const form = h(
    "form",
    { class: "stack", submit: (event) => event.preventDefault(), input: (event) => take(event.target) },
    box(
      "fields",
      textField("Name of the run", "name", { placeholder: batch.file.name, value: batch.name }),
      selectField(labelOf("read_as"), Object.entries(kinds), "", { name: "read_as" }),
      only("recording", rate),
      checkbox("It was recorded on this rig", { name: "use_rig_config" }),
    ),
    about,
    folded("More options", hint("A correction of a single column overrides these."), box("fields", optionFields(only))),
  );
  const control = (/** @type {string} */ name) =>
    /** @type {HTMLInputElement} */ (form.querySelector(`[name=${name}]`));

  /** @param {HTMLInputElement} control */
  function take({ name, type, value, checked }) {
    if (name === "name") return void (batch.name = value);
    if (name === "read_as") batch.settings = { options: {}, columns: {} };
    const [text, { options }] = [value.trim(), batch.settings];
    if (type === "checkbox" ? !checked : !text) delete options[name];
    else if (name === "channels") options[name] = text.split(/\s*,\s*/).filter(Boolean);
    else options[name] = type === "checkbox" || (type === "number" ? Number(text) : text);
    changed(type === "text" || type === "number");
  }

  /** @param {Api.ImportPreview} preview */
  function show({ read_as, rate_hz, rate_source, duration_s, speed_from, columns }) {
    const { options } = batch.settings;
    for (const [kind, element] of special) element.hidden = kind !== read_as;
    for (const each of /** @type {NodeListOf<HTMLInputElement>} */ (form.querySelectorAll("[name]"))) {
      if (each.type === "checkbox") each.checked = Boolean(options[each.name]);
      else if (each.name !== "name" && each !== document.activeElement) each.value = String(options[each.name] ?? "");
    }
    control("read_as").value = read_as;
    const isAssumed = rate_source === "assumed";
    control("rate_hz").placeholder = rate_hz
      ? `${Number(rate_hz.toPrecision(7))}${isAssumed ? " (assumed)" : ""}`
      : columns.length
        ? "Needed"
        : "";
    rate.className = `field understood ${rate_hz && !isAssumed ? rate_source : columns.length ? "assumed" : ""}`;
    const length = duration_s && `It lasts ${duration_s < 100 ? `${figure(duration_s)} s` : duration(duration_s)}.`;
    setText(about, [length, speed_from && `The speed comes from ${speed_from}.`].filter(Boolean).join(" "));
  }

  return { element: panel("File", form), show };
}

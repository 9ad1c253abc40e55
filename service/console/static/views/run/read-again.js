// A new run from a stored run's file. An import has every control here that its warnings can name.

import { send } from "../../core/api.js";
import { labelOf } from "../../core/format.js";
import { go } from "../../core/router.js";
import { form, numberField, numbersIn, submitButton, textField } from "../../ui/controls.js";
import { box, hint, panel } from "../../ui/panels.js";
import { optionFields } from "../import/options.js";
import { hasSamples } from "./toolbar.js";

/** @param {Api.Run} run */
export function readAgainPanel(run) {
  const [sampled, imported] = [hasSamples(run), run.kind === "import"];
  if (!sampled && !(imported && run.recording)) return null;
  const named = (/** @type {string} */ name) => textField(labelOf(name), name, { placeholder: "Automatic" });
  const fields = box(
    "fields",
    sampled && textField("Orders", "orders", { value: run.orders.join(" ") }),
    imported
      ? [
          sampled && [named("keyphasor"), named("index"), numberField(labelOf("rate_hz"), "rate_hz", { min: 0 })],
          named("speed_column"),
          optionFields((kind, ...elements) => ((kind === "recording") === sampled ? elements : [])),
        ]
      : numberField(labelOf("step_rpm"), "step_rpm", { min: 0.01, placeholder: "Automatic" }),
  );
  const controls = /** @type {HTMLInputElement[]} */ ([...fields.querySelectorAll("[name]:not([name=orders])")]);
  const before = /** @type {Record<string, any>} */ (run.profile.options ?? {});
  for (const each of controls) {
    if (each.type !== "checkbox") each.value = [before[each.name] ?? []].flat().join(", ");
    else each.checked = each.name === "slow_roll" ? run.compensated : Boolean(before[each.name]);
  }
  const shown = controls.map((each) => JSON.stringify(valueOf(each)));
  /** Only what was changed is sent, and the service keeps the rest. @param {FormData} values */
  const track = async (values) => {
    const changed = controls.filter((each, at) => JSON.stringify(valueOf(each)) !== shown[at]);
    const body = Object.fromEntries(changed.map((each) => [each.name, valueOf(each)]));
    const orders = sampled ? numbersIn(values, "orders") : undefined;
    go(`runs/${(await send("POST", `/runs/${run.id}/retrack`, { ...body, orders })).id}`);
  };
  const corrected = before.columns && " Columns that you corrected in the preview keep their correction.";
  return panel(
    imported ? "Read the file again" : "Track again",
    form(
      track,
      hint(`Makes a new run from the ${sampled ? "recording" : "table"}. This one is kept.`, corrected),
      fields,
      box("row", submitButton(sampled ? "Track" : "Read again", { class: null })),
    ),
  );
}

/** @param {HTMLInputElement} control */
function valueOf({ name, type, value, checked }) {
  const text = value.trim();
  if (type === "checkbox") return checked;
  if (name === "channels") return text.split(/\s*,\s*/).filter(Boolean);
  return text ? (type === "number" ? Number(text) : text) : null;
}

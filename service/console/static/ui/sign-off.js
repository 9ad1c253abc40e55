import { send } from "../core/api.js";
import { setText } from "../core/dom.js";
import { dateTime } from "../core/format.js";
import { form, submitButton, textField, textIn, toast } from "./controls.js";
import { box, hint } from "./panels.js";

/** The names that a report prints. @param {string} path Of the run or the job. @param {Api.SignOff | null} stored */
export function signOffForm(path, stored) {
  const note = hint();
  const show = (/** @type {Api.SignOff | null} */ signed) =>
    setText(
      note,
      signed?.approved_at
        ? `Approved on ${dateTime(signed.approved_at)}. Saving again renews that date.`
        : "For an empty field, the report has a line to fill in by hand.",
    );
  /** @param {FormData} values */
  const save = async (values) => {
    const names = Object.fromEntries([...values.keys()].map((key) => [key, textIn(values, key)]));
    show(await send("PUT", `${path}/sign-off`, names));
    toast("good", "Saved. The report shows these names.");
  };
  show(stored);
  return form(
    save,
    box(
      "fields",
      textField("Rotor serial number", "rotor_serial", { value: stored?.rotor_serial }),
      textField("Operator", "operator", { value: stored?.operator }),
      textField("Approved by", "approved_by", { value: stored?.approved_by }),
    ),
    box("row", submitButton("Save sign-off", { class: null }), note),
  );
}

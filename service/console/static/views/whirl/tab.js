import { get, send } from "../../core/api.js";
import { fill, h } from "../../core/dom.js";
import { labelOf } from "../../core/format.js";
import { form, named, numberField, numberIn, selectField, submitButton, textIn } from "../../ui/controls.js";
import { box, folded, hint, panel, region } from "../../ui/panels.js";
import { whirlPanels } from "./report.js";
import { readShaft, shaftFields } from "./shaft.js";

/** @type {import("../run/run.js").Tab} */
export function whirlTab(run) {
  const path = `/runs/${run.id}/whirl`;
  const { element } = region(async () => whirlPanels(await get(path), true), "Computing the orbits…");
  /** @param {FormData} values */
  const compute = async (values) => {
    const [x, y] = [textIn(values, "x"), textIn(values, "y")];
    if (!x !== !y) throw new Error("A pair needs two probes. Choose both X and Y, or neither.");
    const pairs = x ? [{ x, y, y_after_x_deg: numberIn(values, "angle") }] : undefined;
    fill(element, whirlPanels(await send("POST", path, { pairs, shaft: readShaft(values) }), true));
    element.scrollIntoView();
  };
  const probe = (/** @type {string} */ name) =>
    selectField(
      `${name.toUpperCase()} probe`,
      [["", "Automatic"], ...named(run.channels.map((channel) => channel.name))],
      "",
      { name },
    );
  const angle = numberField("Y after X (°)", "angle", { min: -360, max: 360, placeholder: "Automatic" });
  const fields = form(
    compute,
    h(
      "div",
      { class: "stack", role: "group", "aria-label": labelOf("pairs") },
      h("h3", {}, labelOf("pairs")),
      box("fields", probe("x"), probe("y"), angle),
    ),
    h("h3", {}, "Shaft"),
    box("fields", shaftFields(), submitButton("Compute", { class: null })),
  );
  const whatIf = hint(
    h("a", { href: `#/what-if/${run.id}` }, "What if"),
    " this rotor had other damping or stiffness?",
  );
  return [
    element,
    panel(
      "Other assumptions",
      run.config?.shaft ? folded("Name a pair of probes, or type a shaft", fields) : fields,
      whatIf,
    ),
  ];
}

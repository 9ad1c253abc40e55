import { get, send } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { go } from "../../core/router.js";
import { action, confirmedAction, toast } from "../../ui/controls.js";
import { box, empty, hint, messageOf, region } from "../../ui/panels.js";
import { comparisonView } from "./comparison.js";

/** @type {import("../run/run.js").Tab} */
export const regionTab = (run) =>
  region(async () => {
    /** @type {Api.Region} */
    const { reference } = await get("/rig/region");
    const choose = () =>
      send("PUT", "/rig/region", { ...reference?.settings, run_id: run.id }).then(() => go("monitoring/region"));
    if (!reference)
      return empty(
        "The rig has no reference run.",
        hint("If this run shows the healthy rotor, a 1X or 2X vector that later differs from it will raise an alert."),
        action("Use as the reference", choose, { class: "primary" }),
      );
    const load = async (query = {}) => view.show(await get(`/runs/${run.id}/region`, query));
    const view = comparisonView(
      run.config,
      (query) => load(query).catch((error) => toast("bad", messageOf(error))),
      false,
    );
    await load();
    const own = reference.run_id === run.id;
    const tools = box(
      "row",
      hint(own ? "This run is the reference. " : `Compared with today's reference, run ${reference.run_id}. `),
      h("a", { class: "button", href: "#/monitoring/region" }, "Live view and settings"),
      !own && box("push", confirmedAction("Use as the reference", `Replace run ${reference.run_id}?`, choose)),
    );
    return [tools, view.parts];
  }, "Comparing with the reference…").element;

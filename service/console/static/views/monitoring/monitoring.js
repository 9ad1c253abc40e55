import { h } from "../../core/dom.js";
import { heading } from "../../ui/panels.js";
import { liveRegionTab } from "../region/region.js";
import { historyTab } from "./history.js";
import { trendTab } from "./trend.js";

/** @type {[path: string, label: string, tab: import("../../core/router.js").View][]} */
const TABS = [
  ["trend", "Trend", trendTab],
  ["history", "History of the rotor", historyTab],
  ["region", "Acceptance region", liveRegionTab],
];

/** @type {import("../../core/router.js").View} */
export async function monitoringView(signal, asked) {
  const [path, , tab] = TABS.find(([each]) => each === asked) ?? TABS[0];
  const links = TABS.map(([each, label]) =>
    h("a", { href: `#/monitoring/${each}`, "aria-current": each === path && "page" }, label),
  );
  return [
    heading("Monitoring"),
    h("nav", { class: "tabs", "aria-label": "Views of monitoring" }, links),
    await tab(signal),
  ];
}

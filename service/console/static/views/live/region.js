import { h, setText } from "../../core/dom.js";
import { live } from "../../core/live.js";
import { badge } from "../../ui/panels.js";
import { REGION_STATES } from "../region/comparison.js";

/** One line, and only on a rig that has a reference run. @param {AbortSignal} signal */
export function regionLine(signal) {
  const state = badge("plain", "");
  const element = h(
    "a",
    { class: "row region-line", href: "#/monitoring/region", hidden: true },
    "Acceptance region",
    state,
  );
  live.subscribe(() => {
    const status = live.rig?.region;
    element.hidden = !status;
    if (!status) return;
    const [tone, text] = REGION_STATES[live.readings ? status.state : "not_judged"];
    const stale =
      status.reason === "weights_changed" || status.reason === "config_changed" || status.reason === "failed";
    setText(state, status.state === "left" ? "Left" : text);
    state.className = `badge ${stale ? "warn" : tone}`;
    element.title = status.message;
  }, signal);
  return element;
}

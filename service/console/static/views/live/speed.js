import { h, setText } from "../../core/dom.js";
import { fixed, words } from "../../core/format.js";
import { live } from "../../core/live.js";
import { rigStatus, shownRpm } from "../../shell/status.js";
import { badge, box, hint, panel } from "../../ui/panels.js";
import { criticalAhead } from "./ahead.js";
import { regionLine } from "./region.js";

/** @param {AbortSignal} signal */
export function speedPanel(signal) {
  const speed = h("span", { class: "value", "data-testid": "speed" });
  const [detail, doing, state] = [hint(), h("span"), badge("plain", "")];
  const age = hint();
  const simulated = h("span", { class: "hint", hidden: true }, "Simulated");
  const progress = h("progress", { max: 1, value: 0, "aria-label": "Progress of the run" });
  live.subscribe(() => {
    const [{ rig }, rpm, { tone, text }] = [live, shownRpm(), rigStatus()];
    setText(speed, fixed(rpm));
    setText(detail, `${fixed(rpm && rpm / 60, 2)} Hz · setpoint ${fixed(rig?.setpoint_rpm)} rpm`);
    setText(age, `Newest sample: ${fixed(rig?.age_s, 1)} s old`);
    setText(state, text);
    state.className = `badge ${tone}`;
    setText(doing, rig?.run_id ? `Run ${rig.run_id}: ${words(rig.phase ?? "starting").toLowerCase()}` : "");
    progress.value = rig?.progress ?? 0;
    simulated.hidden = !live.last?.rig.simulated;
  }, signal);
  const readout = box("tachometer", speed, h("span", {}, "rpm"));
  return panel(
    { title: "Speed", tools: simulated, class: "speed" },
    readout,
    detail,
    age,
    box("row", state, doing),
    progress,
    regionLine(signal),
    criticalAhead(signal),
  );
}

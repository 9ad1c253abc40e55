// One probe's voltage against its range, large enough to read from the rig.

import { h, setText } from "../../core/dom.js";
import { amplitude, fixed } from "../../core/format.js";
import { badge, box, hint, messageOf } from "../../ui/panels.js";

/** The scale reaches this share of the range beyond either end. */
const BEYOND = 0.12;

/** @param {Api.RigConfig["probes"][number]} probe */
export function gapTile({ name, sensitivity_v_mm, iepe }) {
  const [state, kind, volts] = [badge("plain", ""), hint(), h("span", { class: "volts" })];
  const [allowed, best, swing, needle] = ["allowed", "best", "swing", "needle"].map((part) => box(part));
  const [low, middle, high] = [h("span"), h("span"), h("span")];
  const [scale, labels] = [box("scale", allowed, best, swing, needle), box("labels", low, middle, high)];
  const [direct, advice] = [hint(), h("p", { class: "advice" })];
  const element = h(
    "section",
    { "aria-label": name },
    box("row", h("h2", {}, name), kind, box("push", state)),
    volts,
    scale,
    labels,
    direct,
    advice,
  );

  /** @param {Api.ProbeCheck | undefined} probe */
  function show(probe) {
    const [tone, text] = stateOf(probe);
    element.className = `panel gap ${tone}`;
    state.className = `badge ${tone}`;
    setText(state, text);
    const level = sensitivity_v_mm ? "Gap" : iepe ? "Bias" : "Mean";
    setText(kind, probe?.ac_coupled ? "Direct" : level);
    const [mean, size] = [probe?.mean_v, amplitude(probe?.direct_pp, probe?.unit)];
    // Without a mean voltage, a tap on the housing is what shows that a sensor works.
    volts.classList.toggle("of-vibration", Boolean(probe?.ac_coupled));
    setText(volts, probe?.ac_coupled ? size : mean == null ? fixed(mean) : `${fixed(mean, 2)} V`);
    setText(
      direct,
      !probe ? "" : probe.ac_coupled ? `AC coupled, so no ${level.toLowerCase()} is seen` : `Direct ${size}`,
    );
    setText(advice, messageOf(probe?.advice ?? ""));
    const ends = probe?.range_v;
    scale.style.visibility = labels.style.visibility = ends ? "visible" : "hidden";
    if (!ends) return;
    const percent = (/** @type {number} */ value) =>
      100 * Math.min(1, Math.max(0, ((value - ends[0]) / (ends[1] - ends[0]) + BEYOND) / (1 + 2 * BEYOND)));
    /** @type {(part: HTMLElement, span: number[] | null) => void} */
    const place = (part, span) => {
      part.hidden = !span;
      if (span) Object.assign(part.style, { left: `${percent(span[0])}%`, right: `${100 - percent(span[1])}%` });
    };
    place(allowed, ends);
    place(best, probe.best_range_v);
    place(swing, probe.swing_v);
    place(needle, probe.mean_v == null ? null : [probe.mean_v, probe.mean_v]);
    setText(low, fixed(ends[0], 2));
    setText(middle, `${fixed((ends[0] + ends[1]) / 2, 2)} V`);
    setText(high, fixed(ends[1], 2));
  }

  return { element, show };
}

/** @param {Api.ProbeCheck | undefined} probe @returns {[string, string]} */
function stateOf(probe) {
  if (!probe) return ["plain", "No reading"];
  if (probe.settling) return ["info", "Settling"];
  if (!probe.ok) return ["bad", "Not OK"];
  return probe.advice ? ["warn", "Little room"] : ["good", "OK"];
}

import { context } from "../../core/context.js";
import { h } from "../../core/dom.js";
import { live } from "../../core/live.js";
import { recall, remember } from "../../core/memory.js";
import { box } from "../../ui/panels.js";
import { probeCards } from "./probes.js";
import { inEvenRows } from "./rows.js";
import { signalPanels } from "./signals.js";
import { speedPanel } from "./speed.js";
import { startPanel } from "./start.js";
import { vectorPanels } from "./vectors.js";

/** @type {import("../../core/router.js").View} */
export function liveView(signal) {
  const { probes } = context.config;
  const chosen = () =>
    Math.max(
      0,
      probes.findIndex((probe) => probe.name === recall("probe", "")),
    );
  const choose = (/** @type {number} */ index) => remember("probe", probes[index].name);
  const { bode, polar } = vectorPanels(chosen, signal);
  const tiles = inEvenRows(probeCards(chosen, choose, signal), signal);
  live.wantScope(signal);
  return box(
    "live",
    h("h1", { class: "unseen" }, "Live"),
    box("side stack", speedPanel(signal), startPanel(signal)),
    box("instruments", tiles, box("vectors", bode, polar), signalPanels(chosen, signal)),
  );
}

// A plotly.js figure that follows its box and frees itself. The library loads at first use, so Live never waits for it.

import { fill, h, svg } from "../core/dom.js";
import { failure } from "../ui/panels.js";
import { isOneSpeed } from "./curves.js";
import { withHover } from "./hover.js";
import { drawMarks, frameOf } from "./overlay.js";
import { AXIS, FONT, GRID, INK, MUTED, PAPER } from "./palette.js";

/** @typedef {{traces: object[], layout: Record<string, any>, keys?: object[]}} Figure `keys` only add to the legend. */
/** @typedef {(pixel: number[], frame: import("./overlay.js").Frame, dragging: boolean) => void} Picker */

const SLIP_PX = 6;

const CONFIG = {
  displaylogo: false,
  // Named one by one: the default set has a button that uploads the chart to another host.
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  showTips: false,
  toImageButtonOptions: { filename: "rotorscope", scale: 2 },
};

/** On a plot with a cursor, a drag moves the cursor until Zoom or Pan is chosen. */
const CURSOR_BUTTON = {
  name: "cursor",
  title: "Move the cursor",
  icon: { width: 16, height: 16, path: "M7 0h2v16H7zM0 8l5-4v8zM16 8l-5-4v8z" },
  click: (/** @type {HTMLElement} */ target) => Plotly.relayout(target, { dragmode: false }),
};
const CURSOR_CONFIG = { ...CONFIG, modeBarButtons: [[CURSOR_BUTTON, ...CONFIG.modeBarButtons[0]]] };

const LAYOUT = {
  paper_bgcolor: PAPER,
  plot_bgcolor: PAPER,
  font: { family: FONT, size: 12, color: INK },
  margin: { l: 60, r: 16, t: 28, b: 44 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", bgcolor: "rgba(0,0,0,0)" },
  hovermode: "closest",
  hoverlabel: { namelength: 40, bgcolor: GRID, font: { color: INK } },
  modebar: { bgcolor: PAPER, color: MUTED, activecolor: INK },
};

/** Puts the tools beside a plot, where they cover neither its legend nor its curves. */
export const SIDE_TOOLS = { margin: { ...LAYOUT.margin, r: 30 }, modebar: { ...LAYOUT.modebar, orientation: "v" } };

/** @type {Promise<unknown> | undefined} */
let library;

function loadLibrary() {
  library ??= new Promise((loaded, failed) => {
    const error = () => {
      library = undefined;
      failed(new Error("The plotting library did not load. Check that the service is running."));
    };
    document.head.append(h("script", { src: "static/vendor/plotly.min.js", load: loaded, error }));
  });
  return library;
}

class Plot extends HTMLElement {
  /** @type {Figure} */
  figure = { traces: [], layout: {} };
  /** @type {HTMLElement & {_fullLayout?: any, on?: (event: string, listener: (detail: object) => void) => void}} */
  #target = h("div");
  #layer = svg("svg", { class: "cursor-marks", "aria-hidden": "true" });
  /** @type {import("./overlay.js").Marks} */
  #marks = {};
  /** @type {Picker | undefined} */
  #picker;
  #sizes = new ResizeObserver(() => this.draw());
  /** Passes on what the user zoomed or panned to. @param {object} detail */
  #relayout = (detail) => this.dispatchEvent(new CustomEvent("relayout", { detail }));

  connectedCallback() {
    this.#sizes.observe(this);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
    if (this.#target.hasChildNodes()) Plotly.purge(this.#target);
  }

  async draw() {
    try {
      await loadLibrary();
    } catch (error) {
      fill(
        this,
        failure(error, () => this.draw()),
      );
      return;
    }
    if (!this.isConnected || !this.clientWidth) return;
    const isFirst = !this.#target._fullLayout;
    if (!this.#target.isConnected) fill(this, this.#target);
    const { traces, layout: own, keys = [] } = this.figure;
    const size = { width: this.clientWidth, height: this.clientHeight };
    const layout = { ...LAYOUT, ...(this.#picker && { dragmode: false }), ...own, ...size };
    const hovering = [...traces.map((trace) => withHover(trace, layout)), ...keys];
    await Plotly.react(this.#target, hovering, layout, this.#picker ? CURSOR_CONFIG : CONFIG);
    if (isFirst) {
      this.#target.on?.("plotly_afterplot", () => this.mark(this.#marks));
      this.#target.on?.("plotly_relayout", this.#relayout);
    }
    this.mark(this.#marks);
    this.dataset.drawn = "";
  }

  /** Draw another figure in place of this one. A zoom stays. @param {Figure} figure */
  show(figure) {
    this.figure = { ...figure, layout: { ...figure.layout, uirevision: "kept" } };
    return this.draw();
  }

  /** Move the cursor's line and dots. @param {import("./overlay.js").Marks} marks */
  mark(marks) {
    this.#marks = marks;
    const layout = this.#target._fullLayout;
    if (!layout || !this.#picker) return;
    if (!this.#layer.isConnected) this.#target.querySelector("svg:has(> .hoverlayer)")?.before(this.#layer);
    drawMarks(this.#layer, frameOf(layout), marks);
  }

  /** Hear of each click, drag or touch inside the axes. @param {Picker} picker */
  onPick(picker) {
    this.#picker = picker;
    this.classList.add("pickable");
    /** @param {PointerEvent} event @param {boolean} dragging */
    const pick = (event, dragging) => {
      const [layout, { left, top }] = [this.#target._fullLayout, this.getBoundingClientRect()];
      if (!layout || layout.dragmode) return false;
      const [frame, pixel] = [frameOf(layout), [event.clientX - left, event.clientY - top]];
      if (!dragging && !frame.holds(pixel)) return false;
      picker(pixel, frame, dragging);
      return true;
    };
    this.addEventListener("pointerdown", (press) => {
      const onTool = press.target instanceof Element && press.target.closest(".modebar, .legend");
      // A finger may be about to scroll the page, so it counts only once it moves along or lifts.
      const byFinger = press.pointerType === "touch";
      if (press.button || onTool || (!byFinger && !pick(press, false))) return;
      let picked = !byFinger;
      const held = new AbortController();
      const { signal } = held;
      /** @param {PointerEvent} event */
      const move = (event) => {
        if (picked || Math.abs(event.clientX - press.clientX) > SLIP_PX) picked = pick(event, picked);
      };
      /** @param {PointerEvent} event */
      const lift = (event) => {
        if (!picked) pick(event, false);
        held.abort();
      };
      addEventListener("pointermove", move, { signal });
      addEventListener("pointerup", lift, { signal });
      addEventListener("pointercancel", () => held.abort(), { signal });
    });
  }
}

/** @typedef {Plot} PlotElement */

customElements.define("rs-plot", Plot);

/** @param {string} label Says what it shows, to those who cannot see it. @param {Figure} figure */
export function plot(label, figure) {
  return Object.assign(new Plot(), { role: "figure", ariaLabel: label, figure });
}

/** plotly.js reads some HTML in names and labels. This keeps a user's text as it is. @param {string} text */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** @param {string} title @param {object} [more] */
export const axis = (title, more = {}) => ({
  title: { text: plain(title), standoff: 8, font: { size: 12, color: MUTED } },
  tickfont: { size: 11, color: MUTED },
  gridcolor: GRID,
  linecolor: AXIS,
  zerolinecolor: AXIS,
  showline: true,
  mirror: true,
  automargin: true,
  exponentformat: "power",
  minexponent: 6,
  ...more,
});

export const speedAxis = (more = {}) => axis("Speed (rpm)", more);

/** A log axis that holds these values, with a little room above them. @param {number} least @param {number} most */
export const logScale = (least, most) => ({
  type: "log",
  range: [Math.log10(least), Math.log10(most) + 0.06 * Math.max(1, Math.log10(most / least))],
  dtick: most / least > 300 ? 1 : "D2",
  minorloglabels: "complete",
  exponentformat: most / least > 1e6 || least < 1e-6 ? "power" : "none",
});

/** For a run at one speed, a range that does not blow its jitter up to the plot's width. @param {number[]} speeds */
export const aboutOneSpeed = (speeds) => (isOneSpeed(speeds) ? { range: [0.9 * speeds[0], 1.1 * speeds[0]] } : {});

/**
 * @param {string} name
 * @param {(number | string | null)[]} x
 * @param {(number | null)[]} y
 * @param {string} color
 * @param {{dash?: string, width?: number} & Record<string, unknown>} [more]
 */
export function line(name, x, y, color, { dash, width = 1.8, ...more } = {}) {
  const style = { line: { color, dash, width }, marker: { color, size: 4 }, yhoverformat: ".4~r" };
  return { type: "scatter", mode: "lines", name: plain(name), x, y, ...style, ...more };
}

/** Shaded ranges of speed, with one entry in the legend. @param {(number | string)[][]} ranges @param {string} name @param {string} fillcolor */
export function bands(ranges, name, fillcolor) {
  const style = { type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, fillcolor, line: { width: 0 } };
  return ranges.map(([x0, x1], index) => ({ ...style, x0, x1, name, legendgroup: name, showlegend: index === 0 }));
}

/** A level across the plot. @param {number} y @param {string} text @param {string} color */
export function level(y, text, color) {
  const label = { text, textposition: "start", yanchor: "bottom", font: { color, size: 11 } };
  return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color, width: 1, dash: "dash" }, label };
}

/** A labelled line up the plot. @param {number} x @param {string} text */
export function upright(x, text) {
  const label = {
    text,
    textposition: "end",
    textangle: 0,
    yanchor: "top",
    xanchor: "left",
    font: { color: MUTED, size: 11 },
  };
  const line = { color: AXIS, width: 1, dash: "dash" };
  return { type: "line", layer: "below", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line, label };
}

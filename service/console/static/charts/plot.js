// A plotly.js figure that follows its box and frees itself. The library loads at first use, so Live never waits for it.

import { fill, h } from "../core/dom.js";
import { failure } from "../ui/panels.js";
import { isOneSpeed } from "./curves.js";
import { AXIS, FONT, GRID, INK, MUTED, PAPER } from "./palette.js";

/** @typedef {{traces: object[], layout: Record<string, unknown>}} Figure */

const CONFIG = {
  displaylogo: false,
  // Named one by one: the default set has a button that uploads the chart to another host.
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  showTips: false,
  toImageButtonOptions: { filename: "rotorscope", scale: 2 },
};

const LAYOUT = {
  paper_bgcolor: PAPER,
  plot_bgcolor: PAPER,
  font: { family: FONT, size: 12, color: INK },
  margin: { l: 60, r: 16, t: 28, b: 44 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", bgcolor: "rgba(0,0,0,0)" },
  hovermode: "closest",
  hoverlabel: { namelength: 40 },
  modebar: { bgcolor: PAPER, color: MUTED, activecolor: INK },
};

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
  #target = h("div");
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
    if (!this.#target.isConnected) fill(this, this.#target);
    const layout = { ...LAYOUT, ...this.figure.layout, width: this.clientWidth, height: this.clientHeight };
    await Plotly.react(this.#target, this.figure.traces, layout, CONFIG);
    const events = /** @type {any} */ (this.#target);
    events.removeListener?.("plotly_relayout", this.#relayout);
    events.on?.("plotly_relayout", this.#relayout);
    this.dataset.drawn = "";
  }
}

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

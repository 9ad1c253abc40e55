// The speed cursor: one point of a run, which every plot of it follows. Its place holds from tab to tab.

import { placeOfLeast } from "../../charts/curves.js";
import { get } from "../../core/api.js";
import { fill, h, setText } from "../../core/dom.js";
import { fixed } from "../../core/format.js";
import { button } from "../../ui/controls.js";
import { box, failure } from "../../ui/panels.js";

/** @typedef {import("./toolbar.js").Choices} Choices */
/** @typedef {import("../../charts/overlay.js").Spot} Spot */

const LONG_STEP = 10;
/** Where two legs lie on each other, a click stays on the cursor's own. */
const OTHER_LEG_PX = 5;
const WAYS = { up: "rising", down: "falling", steady: "" };

export class Cursor {
  /** @type {(() => void)[]} */
  #followers = [];

  /** @param {Api.VectorsPlot} points @param {Choices} choices */
  constructor(points, choices) {
    this.points = points;
    this.choices = choices;
    const { rpm, start_s, end_s, legs } = points;
    this.times = start_s.map((start, at) => (start === null ? NaN : (start + Number(end_s[at] ?? start)) / 2));
    this.isTimed = this.times.every(Number.isFinite);
    /** A run at one speed is drawn against time. */
    this.byTime = this.isTimed && rpm.length > 1 && legs[0].direction === "steady";
    this.along = this.byTime ? this.times : rpm;
    this.legAt = legs.flatMap((leg, index) => Array(leg.point_count).fill(index));
    const { place } = choices;
    /** @type {number} */
    this.at = !place ? this.peak() : this.nearest(place.time_s, place.rpm, place.point);
  }

  get rpm() {
    return this.points.rpm[this.at];
  }

  /** Inside a long point, this is the very moment that was chosen in the trend. */
  get time_s() {
    const [chosen, { start_s, end_s }] = [this.choices.place?.time_s ?? NaN, this.points];
    return chosen >= Number(start_s[this.at]) && chosen <= Number(end_s[this.at]) ? chosen : this.times[this.at];
  }

  get leg() {
    return this.legAt[this.at];
  }

  get channel() {
    const { channels } = this.points;
    return channels.find((each) => each.name === this.choices.channel) ?? channels[0];
  }

  /** Such as "rising". Nothing says which way a table without times was measured. @param {number} at */
  wayAt(at) {
    const { legs } = this.points;
    return this.isTimed || legs.length === 2 ? WAYS[legs[this.legAt[at]].direction] : "";
  }

  /** The point at which the chosen probe vibrates most. */
  peak() {
    const { orders } = this.channel;
    const { amplitude_pp } = orders.find((each) => each.order === this.choices.order) ?? orders[0];
    return Math.max(0, placeOfLeast(amplitude_pp.map((size) => -(size ?? NaN))));
  }

  /** The point at a moment; without times, the one at a speed. @param {number | null | undefined} time_s @param {number} rpm @param {number} point @returns {number} */
  nearest(time_s, rpm, point = this.at) {
    const { rpm: speeds, start_s, end_s } = this.points;
    if (time_s == null || !this.isTimed)
      return speeds[point] === rpm ? point : placeOfLeast(speeds.map((each) => Math.abs(each - rpm)));
    if (this.times[point] === time_s) return point;
    return placeOfLeast(this.times.map((_, at) => Math.max(Number(start_s[at]) - time_s, time_s - Number(end_s[at]))));
  }

  /** @param {number} at */
  moveTo(at) {
    if (!(at in this.times)) return;
    const moved = at !== this.at || this.time_s !== this.times[at];
    this.at = at;
    this.choices.place = { rpm: this.rpm, time_s: this.isTimed ? this.times[at] : null, point: at };
    if (moved) for (const follower of this.#followers) follower();
  }

  /** To the nearest point of the cursor's leg, or of another leg if that speed lies outside its own. @param {number} rpm */
  moveToSpeed(rpm) {
    const own = this.points.rpm.filter((_, at) => this.legAt[at] === this.leg);
    const inside = rpm >= Math.min(...own) && rpm <= Math.max(...own);
    const gaps = this.points.rpm.map((each, at) =>
      inside && this.legAt[at] !== this.leg ? NaN : Math.abs(each - rpm),
    );
    this.moveTo(placeOfLeast(gaps));
  }

  /** Call now, and after each move. @param {() => void} follower */
  follow(follower) {
    this.#followers.push(follower);
    follower();
  }

  /**
   * Content that follows with data from the service. One request is under way at a time, and the last is for the
   * place where the cursor came to rest.
   * @param {() => Promise<unknown>} update
   * @param {HTMLElement} content
   */
  followSlowly(update, content) {
    const problem = box("problem");
    const element = box("follower stack grow", problem, content);
    let behind = false;
    const catchUp = async () => {
      behind = true;
      if (element.ariaBusy === "true") return;
      element.ariaBusy = "true";
      while (behind) {
        behind = false;
        const refusal = await update().then(
          () => null,
          (error) => failure(error, catchUp),
        );
        // What is drawn belongs to another speed, so it must not look current.
        content.classList.toggle("outdated", Boolean(refusal));
        fill(problem, refusal);
      }
      element.ariaBusy = "false";
    };
    this.follow(catchUp);
    return element;
  }

  /**
   * Show the cursor on a plot, and let a click, a drag or a touch there move it.
   * @param {import("../../charts/plot.js").PlotElement} plot
   * @param {"x" | "y" | null} side The axis that the cursor runs along. Without one, it goes to the nearest spot.
   * @param {(at: number) => Spot[]} spotsAt Where a point lies, on each curve. Spots without a colour are not drawn.
   * @param {boolean} [ownLeg] The plot shows only the cursor's leg.
   */
  attach(plot, side, spotsAt, ownLeg = false) {
    this.follow(() => {
      const spots = spotsAt(this.at);
      plot.mark({ ...(side && { [side]: spots[0]?.[side] }), spots: spots.filter((spot) => spot.colour) });
    });
    plot.onPick((pixel, { place }, dragging) => {
      const offsets = this.times.map((_, at) =>
        spotsAt(at).map((spot) => place(spot).map((each, axis) => Math.abs(each - pixel[axis]))),
      );
      const apart = offsets.map((spots) =>
        Math.min(...spots.map(([x, y]) => Math.hypot(x, y)).filter(Number.isFinite)),
      );
      const gaps = side ? offsets.map(([first]) => first?.[side === "x" ? 0 : 1]) : apart;
      const best = this.points.legs.map(({ first_point, point_count }) => {
        const inLeg = placeOfLeast(gaps.slice(first_point, first_point + point_count));
        return inLeg < 0 ? -1 : first_point + inLeg;
      });
      const own = best[this.leg];
      const stays = ownLeg || (dragging && side && gaps[own] < 20);
      const misses = best.map(
        (at) => 4 * gaps[at] + (Number.isFinite(apart[at]) ? apart[at] : 0) + (at === own ? 0 : OTHER_LEG_PX),
      );
      this.moveTo(stays ? own : best[placeOfLeast(misses)]);
    });
    return plot;
  }
}

/** @param {Api.Run} run @param {Choices} choices @param {{whole_run?: boolean, compensated?: boolean}} [query] */
export async function loadCursor(run, choices, query = {}) {
  const asked = { whole_run: choices.wholeRun, compensated: choices.compensated, ...query };
  /** @type {Api.VectorsPlot} */
  const points = await get(`/runs/${run.id}/plots/vectors`, asked);
  if (!points.rpm.length) throw new Error("This run has no points: the keyphasor showed no complete revolution.");
  const cursor = new Cursor(points, choices);
  if (!choices.place) cursor.moveTo(cursor.at);
  return cursor;
}

/** Listens to the arrow keys for as long as it is on the page. */
class CursorBar extends HTMLElement {
  /** @type {(event: KeyboardEvent) => void} */
  press = () => {};

  connectedCallback() {
    addEventListener("keydown", this.press);
  }

  disconnectedCallback() {
    removeEventListener("keydown", this.press);
  }
}

customElements.define("rs-cursor", CursorBar);

/** On a run that goes one way, right is faster. On any other run, right is later. @param {Cursor} cursor */
export function cursorBar(cursor, inTime = false) {
  const { legs, rpm } = cursor.points;
  const bySpeed = !inTime && legs.length === 1 && legs[0].direction !== "steady";
  const last = rpm.length - 1;
  const turned = (/** @type {number} */ at) => (bySpeed && legs[0].direction === "down" ? last - at : at);
  const step = (/** @type {number} */ count) =>
    cursor.moveTo(turned(Math.max(0, Math.min(last, turned(cursor.at) + count))));
  const [back, forth] = (bySpeed ? ["Slower", "Faster"] : ["Earlier", "Later"]).map((name, side) =>
    button(side ? "▶\ufe0e" : "◀\ufe0e", () => step(side ? 1 : -1), {
      "aria-label": name,
      "data-key": name,
      title: `${name}: the ${side ? "right" : "left"} arrow key. With Shift, ${LONG_STEP} points.`,
    }),
  );
  const slider = h("input", {
    type: "range",
    min: 0,
    max: last,
    "aria-label": "Cursor",
    "data-key": "Cursor",
    input: () => cursor.moveTo(turned(slider.valueAsNumber)),
  });
  const speed = h("input", {
    inputmode: "decimal",
    autocomplete: "off",
    "aria-label": "Cursor speed (rpm)",
    title: "Type a speed to go there",
    focus: () => speed.select(),
    change: () => {
      const typed = parseFloat(speed.value.replace(",", "."));
      if (Number.isFinite(typed)) cursor.moveToSpeed(typed);
      speed.value = fixed(cursor.rpm);
      speed.blur();
    },
  });
  const moment = h("output", { class: "hint" });
  cursor.follow(() => {
    const about = [cursor.wayAt(cursor.at), cursor.isTimed && `at ${fixed(cursor.time_s, 2)} s`]
      .filter(Boolean)
      .join(", ");
    speed.value = fixed(cursor.rpm);
    slider.valueAsNumber = turned(cursor.at);
    slider.ariaValueText = `${speed.value} rpm ${about}`;
    setText(moment, about);
  });
  const bar = Object.assign(new CursorBar(), { role: "group", ariaLabel: "Speed cursor" });
  bar.press = (event) => {
    const { key, target, shiftKey, altKey, ctrlKey, metaKey } = event;
    const typing =
      target instanceof Element && target.matches("select, textarea, input:not([type=checkbox], [type=range])");
    if (typing || altKey || ctrlKey || metaKey || !["ArrowLeft", "ArrowRight"].includes(key)) return;
    event.preventDefault();
    step((key === "ArrowLeft" ? -1 : 1) * (shiftKey ? LONG_STEP : 1));
  };
  const peak = button("Peak", () => cursor.moveTo(cursor.peak()), {
    title: "Go to the largest amplitude of this probe",
  });
  fill(bar, h("label", {}, speed, "rpm"), moment, back, slider, forth, peak);
  return bar;
}

// A disc as seen from the motor, turned so that the keyphasor mark is at the top.

import { clockwiseDeg, holeAngles, recounted } from "../core/conventions.js";
import { h, svg } from "../core/dom.js";
import { grams, rotorAngle } from "../core/format.js";

/** @typedef {Api.MountedWeight & {state: "on" | "new" | "wanted" | "unwanted"}} Shown */

const RIM = 132;
const HOLES = 112;
const MOST_NUMBERS = 36;
const SIGNS = { on: "", new: "✓", wanted: "+", unwanted: "−" };
const TO_DO = { on: "", new: "", wanted: " to do", unwanted: " to undo" };

/**
 * @param {Api.Plane | {name: string}} plane Only the name is known of another rotor's plane.
 * @param {string} rotation
 * @param {Shown[]} weights
 * @param {(hole: number) => void} [click] Makes the holes buttons.
 */
export function disc(plane, rotation, weights, click) {
  /** @param {number} radius @param {number} angleDeg Against rotation. */
  const at = (radius, angleDeg) => {
    const angle = (clockwiseDeg(angleDeg, rotation) * Math.PI) / 180;
    return { x: radius * Math.sin(angle), y: -radius * Math.cos(angle) };
  };
  const built = "holes" in plane ? plane : null;
  const [angles, blockedHoles] = built ? [holeAngles(built), built.blocked_holes] : [[], []];
  const firstFree = angles.findIndex((_, index) => !blockedHoles.includes(index + 1));
  const size = Math.min(12, (0.85 * Math.PI * HOLES) / angles.length);
  const mark = (/** @type {number} */ angleDeg, /** @type {Shown[]} */ held) => {
    const { x, y } = at(HOLES, angleDeg);
    const state = (held.find((each) => each.state === "wanted") ?? held[0])?.state;
    const circle = svg("circle", { class: state, cx: x, cy: y, r: size });
    return [circle, state && size > 7 && svg("text", { class: `sign ${state}`, x, y }, SIGNS[state])];
  };
  const holes = angles.map((angleDeg, index) => {
    const [hole, blocked] = [index + 1, blockedHoles.includes(index + 1)];
    const held = weights.filter((each) => each.hole === hole);
    const numbered = index % Math.ceil(angles.length / MOST_NUMBERS) === 0;
    const contents = blocked ? "blocked" : held.map((each) => caption(each) + TO_DO[each.state]).join(", ") || "empty";
    const label = `Hole ${hole} of ${plane.name}, ${rotorAngle(angleDeg)}: ${contents}`;
    const operable = click && !blocked && holeButton(`${plane.name} ${hole}`, index === firstFree, () => click(hole));
    return svg(
      "g",
      { class: `hole${blocked ? " blocked" : ""}`, "aria-label": label, ...operable },
      svg("title", {}, label),
      mark(angleDeg, held),
      blocked && svg("text", at(HOLES, angleDeg), "×"),
      numbered &&
        svg(
          "text",
          {
            class: held.length && angles.length <= MOST_NUMBERS ? "number held" : "number",
            ...at(HOLES - size - 12, angleDeg),
          },
          hole,
        ),
    );
  });
  const loose = weights
    .filter((each) => !each.hole)
    .map((each) => svg("g", { class: "hole" }, mark(each.angle_deg, [each])));
  const quarters = [0, 90, 180, 270].map((deg) =>
    svg("text", { class: "degrees", ...at(57, recounted(deg)) }, `${deg}°`),
  );
  const drawing = svg(
    "svg",
    { viewBox: "-230 -180 460 352", role: "group", "aria-label": `Plane ${plane.name}` },
    svg("circle", { class: "rim", r: RIM }),
    svg("path", { class: "keyphasor", d: `M -7 ${-RIM - 9} h 14 l -7 13 z` }),
    svg("path", { class: "keyphasor", d: "M -3 -19 h 6 v 8 h -6 z M -0.5 -48 h 1 v 29 h -1 z" }),
    svg("circle", { class: "shaft", r: 14 }),
    svg("path", {
      class: "arrow",
      d: "M 12 -28 A 30 30 0 1 1 -18 -24 m -11 1 l 11 -1 l -3 11",
      transform: rotation === "cw" ? null : "scale(-1 1)",
    }),
    quarters,
    holes,
    loose,
    callouts(weights, at, angles.length > MOST_NUMBERS),
  );
  return h(
    "figure",
    { class: "disc" },
    h("figcaption", {}, h("strong", {}, `Plane ${plane.name}`), built && ` · radius ${built.radius_mm} mm`),
    drawing,
  );
}

/** Only the mass: what to do with it is said once, beside the disc. @param {Shown} weight */
const caption = ({ mass_g }) => (mass_g < 0 ? `${grams(-mass_g)} drilled` : grams(mass_g));

/** Each weight's mass, outside the rim, moved apart where neighbours would collide. @param {Shown[]} weights @param {(radius: number, angleDeg: number) => {x: number, y: number}} at @param {boolean} nameHoles */
function callouts(weights, at, nameHoles) {
  const spots = weights.map((weight) => ({ weight, ...at(RIM + 20, weight.angle_deg) }));
  spots.sort((a, b) => Math.abs(a.y) - Math.abs(b.y));
  return spots.map((spot, index) => {
    const collides = () =>
      spots.slice(0, index).some((other) => Math.abs(other.y - spot.y) < 16 && other.x < -1 === spot.x < -1);
    while (collides()) spot.y += spot.y < 0 ? -4 : 4;
    const { weight, x, y } = spot;
    const from = at(HOLES + 12, weight.angle_deg);

    return svg(
      "g",
      { class: `callout ${weight.state}` },
      svg("line", { x1: from.x, y1: from.y, x2: x, y2: y }),
      svg(
        "text",
        { x: x + (x < -1 ? -3 : 3), y, style: `text-anchor: ${x < -1 ? "end" : "start"}` },
        caption(weight),
        nameHoles && weight.hole && ` (hole ${weight.hole})`,
      ),
    );
  });
}

/** Tab reaches a disc once; the arrow keys go round it. @param {string} key @param {boolean} first @param {() => void} click */
function holeButton(key, first, click) {
  /** @param {KeyboardEvent & {currentTarget: SVGElement}} event */
  const keydown = (event) => {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    const all = [...(event.currentTarget.parentElement?.querySelectorAll("g[role=button]") ?? [])];
    if (step) /** @type {SVGElement} */ (all.at((all.indexOf(event.currentTarget) + step) % all.length)).focus();
    else if (event.key === "Enter" || event.key === " ") click();
    else return;
    event.preventDefault();
  };
  return { role: "button", tabindex: first ? 0 : -1, "data-key": `hole ${key}`, click, keydown };
}
